//! The rig that runs a test in a process of its own, on chosen drivers.
