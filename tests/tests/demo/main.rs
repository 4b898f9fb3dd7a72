//! `tandem demo`, `tandem bench` and the example scripts.

mod bench;
mod picture;
mod python;
