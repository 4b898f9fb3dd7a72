//! Tandem on the machines that users have. The ignored tests are slow or not free, and `make test-machines` runs them.

#![cfg(unix)]

mod angle_windows;
mod drivers;
mod fork;
mod launchers;
mod main_job;
mod real_kernel;
mod render_nodes;
mod software_gpus;
mod tools;
mod validation_layers;
mod wayland;
mod x_server;
