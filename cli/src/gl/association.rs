//! AMD_gpu_association, in GLX or WGL, and GL_NVX_progress_fence, which need no display.

use std::{
    ffi::{CString, c_void},
    ptr,
};

use anyhow::{Context as _, Result, ensure};

use super::{Gl, Rectangle};
use crate::{library::Library, sys::WINDOW_SYSTEM};

type Handle = *mut c_void;

/// The functions of both extensions.
pub struct Association {
    library: Library,
    get_gpu_ids: unsafe extern "C" fn(u32, *mut u32) -> u32,
    create: unsafe extern "C" fn(u32, Handle) -> Handle,
    delete: unsafe extern "C" fn(Handle) -> i32,
    make_current: unsafe extern "C" fn(Handle) -> i32,
    get_current: unsafe extern "C" fn() -> Handle,
    get_context_gpu: unsafe extern "C" fn(Handle) -> u32,
    blit: unsafe extern "C" fn(Handle, i32, i32, i32, i32, i32, i32, i32, i32, u32, u32),
    create_fence: unsafe extern "C" fn() -> u32,
    delete_fences: unsafe extern "C" fn(i32, *const u32),
    signal: unsafe extern "C" fn(u32, i32, *const u32, *const u64),
    wait: unsafe extern "C" fn(u32, i32, *const u32, *const u64),
    client_wait: unsafe extern "C" fn(i32, *const u32, *const u64),
}

impl Association {
    pub fn load() -> Result<Self> {
        let library = Library::open()?;
        let native = |name| CString::new(format!("{WINDOW_SYSTEM}{name}"));
        // SAFETY: each field has the type that the specs give its function.
        unsafe {
            Ok(Self {
                get_gpu_ids: library.function(&native("GetGPUIDsAMD")?)?,
                create: library.function(&native("CreateAssociatedContextAMD")?)?,
                delete: library.function(&native("DeleteAssociatedContextAMD")?)?,
                make_current: library.function(&native("MakeAssociatedContextCurrentAMD")?)?,
                get_current: library.function(&native("GetCurrentAssociatedContextAMD")?)?,
                get_context_gpu: library.function(&native("GetContextGPUIDAMD")?)?,
                blit: library.function(&native("BlitContextFramebufferAMD")?)?,
                create_fence: library.function(c"glCreateProgressFenceNVX")?,
                delete_fences: library.function(c"glDeleteSemaphoresEXT")?,
                signal: library.function(c"glSignalSemaphoreui64NVX")?,
                wait: library.function(c"glWaitSemaphoreui64NVX")?,
                client_wait: library.function(c"glClientWaitSemaphoreui64NVX")?,
                library,
            })
        }
    }

    pub fn gpus(&self) -> Vec<u32> {
        // SAFETY: the first call writes nothing, and the second no more than the length that it is given.
        unsafe {
            let mut gpus = vec![0; (self.get_gpu_ids)(0, ptr::null_mut()) as usize];
            (self.get_gpu_ids)(gpus.len() as u32, gpus.as_mut_ptr());
            gpus
        }
    }

    /// A context on each of the first `limit` GPUs that can draw, of which there must be two. Warns of the others.
    pub fn contexts(&self, limit: usize) -> Result<Vec<Context<'_>>> {
        let usable = |gpu| {
            self.context(gpu).inspect_err(|error| eprintln!("tandem: warning: leaving out GPU {gpu}: {error:#}")).ok()
        };
        let contexts: Vec<_> = self.gpus().into_iter().filter_map(usable).take(limit).collect();
        ensure!(contexts.len() >= 2, "GL works on fewer than two GPUs; run `tandem doctor`, or use --software-gpus 2");
        Ok(contexts)
    }

    pub fn context(&self, gpu: u32) -> Result<Context<'_>> {
        // SAFETY: the context is current when its functions are loaded, and is deleted only if it never was.
        let context = unsafe {
            let handle = (self.create)(gpu, ptr::null_mut());
            ensure!(!handle.is_null(), "{WINDOW_SYSTEM}CreateAssociatedContextAMD failed");
            self.make_current(handle).inspect_err(|_| _ = (self.delete)(handle))?;
            let gl = Gl::load(|name| self.library.address(name));
            Context { association: self, handle, gpu, renderer: gl.string(glow::RENDERER), gl }
        };
        context.gl.prepare()?;
        ensure!(context.gl.has_progress_fences(), "it has no GL_NVX_progress_fence");
        Ok(context)
    }

    fn make_current(&self, handle: Handle) -> Result<()> {
        // SAFETY: the function checks its handle.
        ensure!(unsafe { (self.make_current)(handle) } != 0, "{WINDOW_SYSTEM}MakeAssociatedContextCurrentAMD failed");
        Ok(())
    }

    /// Leaves this thread with no context, so that another can take the one it had.
    pub fn release(&self) -> Result<()> {
        self.make_current(ptr::null_mut())
    }

    /// The GPU of this thread's context.
    pub fn current_gpu(&self) -> u32 {
        // SAFETY: the function checks its handle.
        unsafe { (self.get_context_gpu)((self.get_current)()) }
    }

    /// Copies `area` from the current context's read framebuffer to the same place in the destination's draw framebuffer.
    pub fn blit(&self, destination: &Context<'_>, area: Rectangle, buffers: u32) {
        self.blit_between(destination, [area.corners(); 2], buffers, glow::NEAREST);
    }

    /// Like [`Self::blit`], from the first pair of corners to the second.
    pub fn blit_between(&self, destination: &Context<'_>, corners: [[i32; 4]; 2], buffers: u32, filter: u32) {
        let [[u0, v0, u1, v1], [x0, y0, x1, y1]] = corners;
        // SAFETY: the function checks its handle.
        unsafe { (self.blit)(destination.handle, u0, v0, u1, v1, x0, y0, x1, y1, buffers, filter) };
    }

    /// Needs a current context, here and when the fence is dropped.
    pub fn fence(&self) -> Result<Fence<'_>> {
        // SAFETY: it takes no arguments.
        let name = unsafe { (self.create_fence)() };
        ensure!(name != 0, "glCreateProgressFenceNVX failed");
        Ok(Fence { association: self, name })
    }
}

pub struct Context<'a> {
    association: &'a Association,
    handle: Handle,
    pub gpu: u32,
    pub renderer: String,
    gl: Gl,
}

// SAFETY: a handle is only a name. A context that is current on one thread cannot be made current on another.
unsafe impl Sync for Context<'_> {}

impl Context<'_> {
    pub fn make_current(&self) -> Result<&Gl> {
        self.association.make_current(self.handle).with_context(|| format!("GPU {}", self.gpu))?;
        Ok(&self.gl)
    }
}

impl Drop for Context<'_> {
    fn drop(&mut self) {
        // SAFETY: the functions check their handles.
        unsafe {
            if (self.association.get_current)() == self.handle {
                let _ = self.association.release();
            }
            (self.association.delete)(self.handle);
        }
    }
}

pub struct Fence<'a> {
    association: &'a Association,
    name: u32,
}

impl Fence<'_> {
    /// Raises the fence once the current context's work so far is done.
    pub fn signal(&self, value: u64) {
        // SAFETY: each array has the one element that the count says.
        unsafe { (self.association.signal)(0, 1, &self.name, &value) };
    }

    /// Holds the current context's GPU, and not the caller.
    pub fn server_wait(&self, value: u64) {
        // SAFETY: each array has the one element that the count says.
        unsafe { (self.association.wait)(0, 1, &self.name, &value) };
    }

    pub fn client_wait(&self, value: u64) {
        // SAFETY: each array has the one element that the count says.
        unsafe { (self.association.client_wait)(1, &self.name, &value) };
    }
}

impl Drop for Fence<'_> {
    fn drop(&mut self) {
        // SAFETY: the array has the one element that the count says.
        unsafe { (self.association.delete_fences)(1, &self.name) };
    }
}
