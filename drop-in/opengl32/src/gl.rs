//! OpenGL 1.1.

include!(concat!(env!("OUT_DIR"), "/exports.rs"));
