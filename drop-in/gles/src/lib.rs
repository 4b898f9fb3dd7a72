//! The exports of ANGLE's `libGLESv2.dll`. They are in `tandem.dll`, which loads ANGLE.

#![allow(non_snake_case, reason = "the crate has the name of the DLL")]
#![cfg(windows)]

include!(concat!(env!("OUT_DIR"), "/exports.rs"));
