//! What `GetGPUIDsAMD` and `GetGPUInfoAMD` report.

use std::{collections::BTreeMap, ffi::c_void};

use parking_lot::Mutex;
use tandem_core::{
    context_request::ContextRequest,
    gpu::{Gpu, GpuId},
};

use super::Home;
use crate::{Error, ErrorKind, Result, backend, gl, process::PROCESS};

const FASTEST_TARGET_GPUS: i32 = 0x21A2;
const RAM: i32 = 0x21A3;
const CLOCK: i32 = 0x21A4;
const NUM_SPI: i32 = 0x21A8;

enum Value {
    Text(String),
    Numbers(Vec<u32>),
}

/// Returns how many GPUs there are.
///
/// # Safety
/// `ids` is NULL or has room for `room` ids.
pub(crate) unsafe fn write_ids(room: u32, ids: *mut u32) -> Result<u32> {
    let gpus = super::offered_gpus()?;
    if !ids.is_null() {
        // SAFETY: the caller's contract.
        unsafe { fill(gpus.iter().map(|gpu| gpu.id.get()), room, ids) };
    }
    Ok(gpus.len() as u32)
}

/// Writes only as many values as there are, because real callers give a size in bytes for one value.
///
/// # Safety
/// `out` has room for `room` values, or for all of them.
unsafe fn fill<T>(values: impl IntoIterator<Item = T>, room: u32, out: *mut T) -> i32 {
    values.into_iter().take(room as usize).fold(0, |written, value| {
        // SAFETY: the caller's contract.
        unsafe { out.add(written as usize).write_unaligned(value) };
        written + 1
    })
}

/// Returns how many values it wrote.
///
/// # Safety
/// `data` is NULL, or has room for `room` values of `data_type` or for all that there are.
pub(crate) unsafe fn write(
    home: &Home,
    id: u32,
    property: i32,
    data_type: u32,
    room: u32,
    data: *mut c_void,
) -> Result<i32> {
    let bad_value = |reason| Err(Error::new(ErrorKind::BadValue, reason));
    let value = value(home, super::gpu(id)?, property)?;
    // SAFETY: the caller's contract.
    unsafe {
        match (value, data_type) {
            _ if data.is_null() => bad_value("the buffer is NULL"),
            (Value::Text(text), gl::UNSIGNED_BYTE) => {
                let text = &text.as_bytes()[..text.len().min(room.saturating_sub(1) as usize)];
                Ok(fill(text.iter().copied().chain([0]), room, data.cast()))
            }
            (Value::Numbers(numbers), gl::INT | gl::UNSIGNED_INT) => Ok(fill(numbers, room, data.cast())),
            (Value::Numbers(numbers), gl::FLOAT) => Ok(fill(numbers.into_iter().map(|n| n as f32), room, data.cast())),
            _ => bad_value("the data type does not suit the property"),
        }
    }
}

fn value(home: &Home, gpu: &'static Gpu, property: i32) -> Result<Value> {
    Ok(match (property, property as u32) {
        (_, gl::VENDOR) => Value::Text(gpu.facts.vendor()),
        (_, gl::RENDERER) => Value::Text(gpu.facts.name.clone()),
        (_, gl::VERSION) => Value::Text(asked_once(&PROCESS.gl_versions, gpu, || version(home, gpu))?),
        (FASTEST_TARGET_GPUS, _) => {
            Value::Numbers(asked_once(&PROCESS.fastest_targets, gpu, || fastest_targets(home, gpu))?)
        }
        (RAM, _) => Value::Numbers(vec![(gpu.facts.memory_bytes >> 20) as u32]),
        // Vulkan tells none of these.
        (CLOCK..=NUM_SPI, _) => Value::Numbers(vec![0]),
        _ => return Err(Error::new(ErrorKind::BadValue, format!("{property:#x} is no property of a GPU"))),
    })
}

/// The answer to a question that takes a display.
fn asked_once<T: Clone>(answers: &Mutex<BTreeMap<GpuId, T>>, gpu: &Gpu, ask: impl FnOnce() -> Result<T>) -> Result<T> {
    if let Some(answer) = answers.lock().get(&gpu.id) {
        return Ok(answer.clone());
    }
    tandem_layer::fork::check()?;
    let answer = backend::for_question(ask)?;
    answers.lock().insert(gpu.id, answer.clone());
    Ok(answer)
}

/// Only a context can tell.
fn version(home: &Home, gpu: &'static Gpu) -> Result<String> {
    let context = (home.create)(gpu, None, &ContextRequest::default())?;
    let version = crate::stream::borrow(&context, || gl::string(gl::VERSION));
    (home.delete)(&context);
    version.ok_or_else(|| backend::no_gl_on(gpu, "the stack made a context, and could not make it current"))
}

/// The other GPUs that blits can reach, by their transport. A GPU that can reach none is its own best target.
fn fastest_targets(home: &Home, gpu: &'static Gpu) -> Result<Vec<u32>> {
    let source = (home.device)(gpu)?;
    let rank = |other: &'static Gpu| {
        Some((tandem_layer::transport(&source, &(home.device)(other).ok()?).ok()?, other.id.get()))
    };
    let mut targets: Vec<_> =
        super::offered_gpus()?.into_iter().filter(|other| other.id != gpu.id).filter_map(rank).collect();
    targets.sort();
    Ok(if targets.is_empty() { vec![gpu.id.get()] } else { targets.into_iter().map(|(_, id)| id).collect() })
}
