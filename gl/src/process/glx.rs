//! What the process knows of GLX and its X connections.

use std::{
    collections::BTreeMap,
    ffi::{CString, c_int},
    sync::OnceLock,
};

use parking_lot::Mutex;
use tandem_bindgen::glx_abi::__GLXapiImports;
use tandem_core::gpu::GpuId;
use x11_dl::xlib::Xlib;

use crate::{Result, ffi::imports, sys::Library};

#[derive(Default)]
pub(crate) struct State {
    pub mesa: OnceLock<Mesa>,
    pub public: OnceLock<Option<Public>>,
    pub xlib: OnceLock<Option<(Library, Xlib)>>,
    /// Whether associated contexts are GLX's, and not EGL's.
    pub is_home: OnceLock<bool>,
    /// The program's open connections on which it has used GLX, the latest last.
    pub programs_connections: Mutex<Vec<usize>>,
    /// The name of the first of them.
    pub programs_server: Mutex<Option<CString>>,
    pub private_connections: Mutex<Vec<usize>>,
    /// By the server's name, where `None` stands for `DISPLAY`.
    pub servers: Mutex<BTreeMap<Option<CString>, Result<Server>>>,
    pub screens: Mutex<BTreeMap<GpuId, Screen>>,
}

imports! {
    /// Mesa's own functions.
    pub(crate) struct Functions from glx {
        glXCreateContext, glXCreateNewContext, glXCreateContextAttribsARB, glXQueryContext, glXChooseFBConfig,
        glXDestroyContext, glXMakeCurrent, glXMakeContextCurrent, glXCopyContext, glXSwapBuffers, glXWaitGL,
        glXQueryDrawable, glXGetClientString, glXQueryExtensionsString,
    }
}

imports! {
    /// libglvnd's functions, which keep its idea of the current context right.
    pub(crate) struct Public from glx {
        glXGetProcAddress, glXChooseFBConfig, glXCreateContextAttribsARB, glXDestroyContext, glXMakeContextCurrent,
    }
}

pub(crate) struct Mesa {
    pub imports: __GLXapiImports,
    pub functions: Functions,
}

/// An X server, and a connection to it that stays open and idle.
#[derive(Clone, Copy)]
pub(crate) struct Server {
    pub display: usize,
    /// The major opcode and the first error code, if it has GLX.
    pub glx_codes: Option<(c_int, c_int)>,
}

/// Tandem's own display on a GPU.
#[derive(Clone, Copy)]
pub(crate) struct Screen {
    pub display: usize,
    pub config: usize,
}
