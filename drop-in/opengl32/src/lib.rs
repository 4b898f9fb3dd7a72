//! The exports of Windows' `opengl32.dll`. OpenGL and WGL are in `tandem.dll`; fonts are made here, of OpenGL calls.

#![cfg(windows)]
#![allow(non_snake_case)]

mod fonts;
mod gl;
mod planes;
mod unsupported;
mod wgl;
