//! The trait that the upper floors see.

use std::ffi::{CStr, c_void};

use crate::{
    ffi::Handle,
    group_lock::{self, GroupLock},
};

/// The draw and the read drawable, as the window system names them. Zeros stand for none.
pub(crate) type Drawables = [usize; 2];

/// A context as its stack knows it.
pub(crate) struct StackContext {
    display: usize,
    handle: usize,
    /// The pairs that it was created with.
    pub attributes: Vec<[i32; 2]>,
    /// Present if the stack may lack its own.
    pub group_lock: Option<GroupLock>,
}

impl StackContext {
    pub fn new(display: Handle, handle: Handle, attributes: Vec<[i32; 2]>, group_lock: Option<GroupLock>) -> Self {
        Self { display: display.expose_provenance(), handle: handle.expose_provenance(), attributes, group_lock }
    }

    /// Makes a call of the stack's that acts on this context, and perhaps on the thread's.
    pub fn locked<T>(&self, call: impl FnOnce() -> T) -> T {
        group_lock::hold_with(self.group_lock.as_ref(), call)
    }

    pub fn handle(&self) -> Handle {
        std::ptr::with_exposed_provenance_mut(self.handle)
    }

    pub fn display(&self) -> Handle {
        std::ptr::with_exposed_provenance_mut(self.display)
    }
}

/// One GL stack behind one window system. Each `context` is a live one of this back end.
///
/// A method "in the stack" bypasses libglvnd and Tandem's hooks, so the program cannot tell that it was called.
pub(crate) trait Backend: Sync {
    fn name(&self) -> &'static str;
    /// The stack's own GL function for this context, or NULL.
    #[cfg_attr(unix, expect(dead_code))]
    fn function(&self, context: &StackContext, name: &CStr) -> *mut c_void;
    /// Makes the context current with no drawable, or none current, as the program would.
    fn make_current(&self, context: &StackContext, on: bool) -> bool;
    /// Destroys the context as the program would.
    fn destroy(&self, context: &StackContext);
    /// Makes the context current on this thread in the stack.
    fn bind_in_stack(&self, context: &StackContext, drawables: Drawables) -> bool;
    /// Flushes this thread's context and frees it for other threads in the stack. Its drawables keep their pixels.
    fn unbind_in_stack(&self, context: &StackContext);
    /// Makes a context like this one that shares its objects, in the stack. NULL if the stack refuses.
    fn create_sharing(&self, context: &StackContext) -> Handle;
    fn destroy_in_stack(&self, context: &StackContext);
    fn drawable_size(&self, context: &StackContext, drawable: usize) -> [i32; 2];
    /// Whether contexts on two threads may be bound to one drawable.
    fn shares_drawables(&self) -> bool;
    /// Whether the stack is sure to let threads use contexts of one share group at once.
    fn is_thread_safe(&self) -> bool {
        true
    }
}
