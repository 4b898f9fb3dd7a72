//! Adds Tandem's extensions to a context's lists, and corrects the state that depends on them.

use std::ffi::CStr;

use tandem_layer::guard;

use crate::{
    context, gl,
    process::PROCESS,
    services::{
        compile::{self, MAX_SHADER_COMPILER_THREADS},
        semaphore::{self, uuid},
    },
};

gl::replacements! {
    GetString => get_string,
    GetStringi => get_indexed_string,
    GetIntegerv => get_integer,
    GetInteger64v => get_integer64,
    GetFloatv => get_float,
    GetDoublev => get_double,
}

fn added() -> &'static [&'static CStr] {
    const ALL: [&CStr; 2] = [c"GL_NVX_progress_fence", c"GL_EXT_semaphore"];
    match context::current() {
        Some(context) if semaphore::is_supplied(&context) => &ALL,
        Some(context) if context.has_progress_fences() => &ALL[..1],
        _ => &[],
    }
}

unsafe extern "system" fn get_string(name: u32) -> *const u8 {
    // SAFETY: it takes no pointer, and returns NULL or a C string.
    unsafe {
        let text = gl::GetString(name);
        if name == gl::EXTENSIONS {
            guard(text, || PROCESS.extension_lists.edited(text.cast(), added(), &[]).cast())
        } else {
            text
        }
    }
}

unsafe extern "system" fn get_indexed_string(name: u32, index: u32) -> *const u8 {
    let ours = || added().get(index.checked_sub(gl::integer(gl::NUM_EXTENSIONS) as u32)? as usize);
    match (name == gl::EXTENSIONS).then(ours).flatten() {
        Some(extension) => extension.as_ptr().cast(),
        // SAFETY: it takes no pointer.
        None => unsafe { gl::GetStringi(name, index) },
    }
}

macro_rules! getter {
    ($name:ident, $next:ident, $type:ty) => {
        unsafe extern "system" fn $name(name: u32, out: *mut $type) {
            // In a GLint, programs expect the limit's own bits.
            let widens_limit = name == MAX_SHADER_COMPILER_THREADS && <$type>::MAX as u64 >= u32::MAX.into();
            // SAFETY: `out` is the program's argument to this very function, and has room for the state.
            unsafe {
                if uuid::answer_numbers(concat!("gl", stringify!($next)), [name, 0], out, |value| value as $type) {
                    return;
                }
                if name != gl::NUM_EXTENSIONS && !widens_limit || out.is_null() {
                    return gl::$next(name, out);
                }
                // A context that is too old for the query leaves it untouched.
                let mut value = <$type>::MIN;
                gl::$next(name, &mut value);
                if value > <$type>::MIN {
                    *out = if widens_limit { compile::limit() as $type } else { value + added().len() as $type };
                }
            }
        }
    };
}
getter!(get_integer, GetIntegerv, i32);
getter!(get_integer64, GetInteger64v, i64);
getter!(get_float, GetFloatv, f32);
getter!(get_double, GetDoublev, f64);
