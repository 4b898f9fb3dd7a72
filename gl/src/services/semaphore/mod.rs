//! GL_EXT_semaphore, which GL_NVX_progress_fence requires. Tandem supplies it where the stack lacks it.
//!
//! The extension has no way to import a handle, and only an import gives a semaphore its state. So on such a stack a
//! semaphore is a name and no more. Progress fences are semaphores on every stack.

#[cfg(windows)]
pub(crate) mod d3d12;
pub(crate) mod uuid;

use std::collections::BTreeSet;

use parking_lot::Mutex;
use tandem_layer::fence;

use crate::{
    Error, Result,
    context::{self, Context, gl_errors::report},
    ffi::functions,
    gl, stream,
};

functions! {
    /// They also serve a thread that has no context.
    pub(crate) fn fence_function {
        "glDeleteSemaphoresEXT" => delete,
        "glIsSemaphoreEXT" => is_semaphore,
    }
}

gl::replacements! {
    /// They stand in for the stack's own, whether or not it has them.
    GenSemaphoresEXT => generate,
    SemaphoreParameterui64vEXT => set_parameter,
    GetSemaphoreParameterui64vEXT => get_parameter,
    WaitSemaphoreEXT => wait,
    SignalSemaphoreEXT => signal,
    GetUnsignedBytevEXT => uuid::get_bytes,
    GetUnsignedBytei_vEXT => uuid::get_indexed_bytes,
}

/// The names that `glGenSemaphoresEXT` has given out in a share group, where Tandem supplies it.
#[derive(Default)]
struct Names(Mutex<BTreeSet<u32>>);

fn names_of(context: &Context) -> &Mutex<BTreeSet<u32>> {
    &context.share_group().get::<Names>().0
}

/// Whether Tandem lists the extension in a context, which is current.
pub(crate) fn is_supplied(context: &Context) -> bool {
    context.has_progress_fences() && !context.stack_features().has_semaphores
}

/// Runs `action` on the current context, if Tandem supplies its semaphores.
fn if_supplied<T>(action: impl FnOnce(&Context) -> T) -> Option<T> {
    context::current().filter(|context| is_supplied(context)).map(|context| action(&context))
}

/// Progress fences have names far above the stack's, and a stack that has no semaphores must not be asked about any.
fn is_the_stacks(name: u32) -> bool {
    !fence::NAMES.contains(&name)
        && stream::ahead(|| context::with_current(|context| context.stack_features().has_semaphores)) == Some(true)
}

/// The length of an array of names. As in the stacks, NULL is an empty one.
fn length(count: i32, names: *const u32) -> Result<usize> {
    let count = usize::try_from(count).map_err(|_| Error::gl(gl::INVALID_VALUE, "the count is negative"))?;
    Ok(if names.is_null() { 0 } else { count })
}

unsafe extern "system" fn generate(count: i32, names: *mut u32) {
    let supply = |context: &Context| {
        let length = length(count, names)?;
        let mut used = names_of(context).lock();
        let next = used.last().map_or(1, |last| last + 1);
        let unused: Vec<u32> =
            (next..fence::NAMES.start).chain(1..next).filter(|name| !used.contains(name)).take(length).collect();
        if unused.len() < length {
            return Err(Error::gl(gl::OUT_OF_MEMORY, "there are not that many unused names"));
        }
        for (index, name) in unused.into_iter().enumerate() {
            used.insert(name);
            // SAFETY: the array is not NULL, and the program has made room for `count` names.
            unsafe { names.add(index).write(name) };
        }
        Ok(())
    };
    report("glGenSemaphoresEXT", || {
        if_supplied(supply).unwrap_or_else(|| {
            // SAFETY: these are the program's arguments to this very function.
            unsafe { gl::GenSemaphoresEXT(count, names) };
            Ok(())
        })
    })
}

unsafe extern "system" fn delete(count: i32, names: *const u32) {
    report("glDeleteSemaphoresEXT", || {
        for index in 0..length(count, names)? {
            // SAFETY: the array is not NULL, and the program has put `count` names in it.
            let name = unsafe { names.add(index).read() };
            if is_the_stacks(name) {
                #[cfg(windows)]
                d3d12::forget(name);
                // SAFETY: it reads one name.
                stream::ahead(|| unsafe { gl::DeleteSemaphoresEXT(1, &name) });
            } else if fence::destroy(name.into()).is_err() {
                // A name that is not in use is ignored.
                context::with_current(|context| names_of(context).lock().remove(&name));
            }
        }
        Ok(())
    })
}

fn is_generated(name: u32) -> bool {
    context::with_current(|context| names_of(context).lock().contains(&name)) == Some(true)
}

extern "system" fn is_semaphore(name: u32) -> u8 {
    report("glIsSemaphoreEXT", || {
        if is_the_stacks(name) {
            // SAFETY: it takes no pointer.
            return Ok(stream::ahead(|| unsafe { gl::IsSemaphoreEXT(name) }));
        }
        Ok((fence::find(name.into()).is_ok() || is_generated(name)).into())
    })
}

/// Parameters come with the kinds of handle that can be imported.
fn check_parameter(name: u32, parameter: u32) -> Result<()> {
    if is_the_stacks(name) {
        return Ok(());
    }
    Err(Error::gl(gl::INVALID_ENUM, format!("semaphore {name} has no parameter {parameter:#x}")))
}

unsafe extern "system" fn set_parameter(name: u32, parameter: u32, values: *const u64) {
    report("glSemaphoreParameterui64vEXT", || {
        // SAFETY: these are the program's arguments to this very function.
        check_parameter(name, parameter).map(|()| unsafe { gl::SemaphoreParameterui64vEXT(name, parameter, values) })
    })
}

unsafe extern "system" fn get_parameter(name: u32, parameter: u32, values: *mut u64) {
    report("glGetSemaphoreParameterui64vEXT", || {
        // SAFETY: these are the program's arguments to this very function.
        check_parameter(name, parameter).map(|()| unsafe { gl::GetSemaphoreParameterui64vEXT(name, parameter, values) })
    })
}

/// A wait or a signal that orders nothing must not pass in silence.
fn check_state(name: u32) -> Result<()> {
    if is_the_stacks(name) {
        Ok(())
    } else if fence::find(name.into()).is_ok() {
        let reason = format!("{name} is a progress fence, which takes a value: use the function of NVX_progress_fence");
        Err(Error::gl(gl::INVALID_OPERATION, reason))
    } else if is_generated(name) {
        Err(Error::gl(gl::INVALID_OPERATION, format!("no handle has been imported into semaphore {name}")))
    } else {
        Err(Error::gl(gl::INVALID_VALUE, format!("{name} is no semaphore")))
    }
}

macro_rules! operation {
    ($name:ident, $stacks:ident) => {
        unsafe extern "system" fn $name(
            name: u32,
            buffer_count: u32,
            buffers: *const u32,
            texture_count: u32,
            textures: *const u32,
            layouts: *const u32,
        ) {
            report(concat!("gl", stringify!($stacks)), || {
                check_state(name)?;
                // SAFETY: these are the program's arguments to this very function.
                unsafe { gl::$stacks(name, buffer_count, buffers, texture_count, textures, layouts) };
                Ok(())
            })
        }
    };
}
operation!(wait, WaitSemaphoreEXT);
operation!(signal, SignalSemaphoreEXT);
