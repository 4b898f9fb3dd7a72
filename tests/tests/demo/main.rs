//! `tandem demo`, `tandem bench` and the example scripts.

#![cfg(unix)]

mod bench;
mod picture;
mod python;
