//! The queries of a context's device and driver that GL_EXT_semaphore adds, for a stack that does not answer them.

use smallvec::{SmallVec, smallvec};
use tandem_core::gpu::Uuid;

use crate::{
    Error, Result,
    context::{self, gl_errors::report},
    gl,
};

const NUM_DEVICE_UUIDS: u32 = 0x9596;
const DEVICE_UUID: u32 = 0x9597;
const DRIVER_UUID: u32 = 0x9598;

gl::replacements! {
    /// Wrappers of the stack's getters. `extensions` wraps the other four.
    GetBooleanv => get_booleans,
    GetBooleani_v => get_indexed_booleans,
    GetIntegeri_v => get_indexed_integers,
    GetInteger64i_v => get_indexed_integers64,
    GetFloati_v => get_indexed_floats,
    GetDoublei_v => get_indexed_doubles,
}

/// The current context's device and driver, if it is Tandem that answers for them.
fn identity() -> Option<[Uuid; 2]> {
    let context = context::current().filter(|context| context.has_progress_fences())?;
    let facts = &context.device().ok()?.gpu().facts;
    (!context.stack_features().has_uuids).then_some([facts.device_uuid, facts.driver_uuid])
}

/// The UUID that a query asks for, or `None` for the count of devices, which is 1.
fn select([device, driver]: [Uuid; 2], name: u32, index: u32) -> Result<Option<Uuid>> {
    let uuid = match name {
        NUM_DEVICE_UUIDS => None,
        DEVICE_UUID => Some(device),
        DRIVER_UUID => Some(driver),
        _ => return Err(Error::gl(gl::INVALID_ENUM, format!("{name:#x} names no state of bytes"))),
    };
    if index > 0 {
        return Err(Error::gl(gl::INVALID_VALUE, "the index is not 0, and a context has one device"));
    }
    Ok(uuid)
}

/// Answers a query if that is Tandem's to do, and returns whether it is.
///
/// # Safety
/// `out` is NULL or has room for what `convert` makes of the state.
unsafe fn answer<T>(
    function: &str,
    [name, index]: [u32; 2],
    out: *mut T,
    convert: impl FnOnce(Option<Uuid>) -> SmallVec<[T; 16]>,
) -> bool {
    let Some(identity) = tandem_layer::guard(None, identity) else { return false };
    report(function, || {
        let values = convert(select(identity, name, index)?);
        if !out.is_null() {
            // SAFETY: the program has made room for the state, and the values are on this stack.
            unsafe { out.copy_from_nonoverlapping(values.as_ptr(), values.len()) };
        }
        Ok(())
    });
    true
}

/// The same for a getter of numbers, which gets a UUID as four words, as it does from Mesa.
///
/// # Safety
/// `out` is NULL or has room for the state.
#[inline]
pub(crate) unsafe fn answer_numbers<T>(function: &str, query: [u32; 2], out: *mut T, cast: fn(i32) -> T) -> bool {
    let convert = |uuid: Option<Uuid>| match uuid {
        Some(uuid) => {
            uuid.chunks(4).filter_map(|word| word.try_into().ok()).map(i32::from_ne_bytes).map(cast).collect()
        }
        None => smallvec![cast(1)],
    };
    // SAFETY: `convert` makes as many numbers as the state has.
    (NUM_DEVICE_UUIDS..=DRIVER_UUID).contains(&query[0]) && unsafe { answer(function, query, out, convert) }
}

fn bytes(uuid: Option<Uuid>) -> SmallVec<[u8; 16]> {
    uuid.map_or(smallvec![1], SmallVec::from)
}

pub(super) unsafe extern "system" fn get_bytes(name: u32, out: *mut u8) {
    // SAFETY: the program has made room for the state, which both write.
    unsafe {
        if !answer("glGetUnsignedBytevEXT", [name, 0], out, bytes) {
            gl::GetUnsignedBytevEXT(name, out);
        }
    }
}

pub(super) unsafe extern "system" fn get_indexed_bytes(name: u32, index: u32, out: *mut u8) {
    // SAFETY: the program has made room for the state, which both write.
    unsafe {
        if !answer("glGetUnsignedBytei_vEXT", [name, index], out, bytes) {
            gl::GetUnsignedBytei_vEXT(name, index, out);
        }
    }
}

fn boolean(value: i32) -> u8 {
    (value != 0).into()
}

unsafe extern "system" fn get_booleans(name: u32, out: *mut u8) {
    // SAFETY: the program has made room for the state, which both write.
    unsafe {
        if !answer_numbers("glGetBooleanv", [name, 0], out, boolean) {
            gl::GetBooleanv(name, out);
        }
    }
}

macro_rules! indexed_getter {
    ($name:ident, $stacks:ident, $type:ty, $cast:expr) => {
        unsafe extern "system" fn $name(name: u32, index: u32, out: *mut $type) {
            // SAFETY: the program has made room for the state, which both write.
            unsafe {
                if !answer_numbers(concat!("gl", stringify!($stacks)), [name, index], out, $cast) {
                    gl::$stacks(name, index, out);
                }
            }
        }
    };
}
indexed_getter!(get_indexed_booleans, GetBooleani_v, u8, boolean);
indexed_getter!(get_indexed_integers, GetIntegeri_v, i32, i32::from);
indexed_getter!(get_indexed_integers64, GetInteger64i_v, i64, i64::from);
indexed_getter!(get_indexed_floats, GetFloati_v, f32, |value| value as f32);
indexed_getter!(get_indexed_doubles, GetDoublei_v, f64, f64::from);
