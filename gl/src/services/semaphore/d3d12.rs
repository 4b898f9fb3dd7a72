//! `HANDLE_TYPE_D3D12_FENCE_EXT` of GL_EXT_semaphore_win32.
//!
//! Zink (22.3 to 26.1) lists the extension and refuses that type. Tandem imports the fence itself, and from then on the
//! stack's name stands for a progress fence in that share group.

use std::{collections::BTreeMap, sync::Arc};

use parking_lot::Mutex;
use tandem_core::progress::Fence;
use tandem_layer::fence::{D3d12Fence, D3d12Source};

use crate::{Error, Result, context, gl, stream};

/// The imported fences of a share group, by name.
#[derive(Default)]
struct Imports(Mutex<BTreeMap<u32, Import>>);

struct Import {
    fence: D3d12Fence,
    /// `D3D12_FENCE_VALUE_EXT`: what `glWaitSemaphoreEXT` waits for and `glSignalSemaphoreEXT` signals.
    value: u64,
}

fn with_imports<T>(action: impl FnOnce(&mut BTreeMap<u32, Import>) -> Option<T>) -> Option<T> {
    context::with_current(|context| action(&mut context.share_group().get::<Imports>().0.lock()))?
}

pub(crate) fn find(name: u32) -> Option<Arc<Fence>> {
    with_imports(|imports| Some(imports.get(&name)?.fence.fence().clone()))
}

/// `None` if the name is not that of an imported fence.
pub(crate) fn value(name: u32) -> Option<u64> {
    with_imports(|imports| Some(imports.get(&name)?.value))
}

/// Returns whether the name is that of an imported fence.
pub(crate) fn set_value(name: u32, value: u64) -> bool {
    with_imports(|imports| imports.get_mut(&name).map(|import| import.value = value)).is_some()
}

pub(crate) fn forget(name: u32) {
    with_imports(|imports| imports.remove(&name));
}

/// # Safety
/// `source` is NULL, an open handle, or a string that ends with a NUL.
pub(crate) unsafe fn import(name: u32, source: D3d12Source) -> Result<()> {
    let context = stream::executing_context()?;
    let device = context.device()?;
    if !D3d12Fence::is_supported(device) {
        let reason = format!("the driver of GPU {} imports no D3D12 fence", device.gpu().id);
        return Err(Error::gl(gl::INVALID_ENUM, reason));
    }
    if !super::is_the_stacks(name) || super::is_semaphore(name) == 0 {
        return Err(Error::gl(gl::INVALID_VALUE, format!("{name} is no name from glGenSemaphoresEXT")));
    }
    if matches!(source, D3d12Source::Handle(0)) || matches!(source, D3d12Source::Name(name) if name.is_null()) {
        return Err(Error::gl(gl::INVALID_VALUE, "the handle or name is NULL"));
    }
    // SAFETY: the driver supports it, and the source is valid and not NULL.
    let fence = unsafe { D3d12Fence::import(device, source, name) }.map_err(|error| {
        let code = if error.is_shortage() { gl::OUT_OF_MEMORY } else { gl::INVALID_VALUE };
        Error::gl(code, format!("the driver does not import the fence: {error}"))
    })?;
    with_imports(|imports| imports.insert(name, Import { fence, value: 0 }));
    Ok(())
}
