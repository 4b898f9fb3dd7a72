//! A test-only Vulkan layer that makes lavapipe look like other hardware.
