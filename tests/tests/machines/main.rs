//! Tandem on the machines that users have. The ignored tests are slow or not free, and `make test-machines` runs them.

mod launchers;
mod main_job;
mod real_kernel;
mod software_gpus;
mod tools;
