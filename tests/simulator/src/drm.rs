//! The part of libdrm by which Mesa finds render nodes. It takes effect only when the simulator is preloaded.

use std::{
    ffi::{c_char, c_int},
    ptr::{self, null},
    sync::LazyLock,
};

use crate::interface::RENDER_NODES;

const NODE_RENDER: c_int = 2;
const BUS_PCI: c_int = 0;

/// `drmDevice`
#[repr(C)]
struct Device {
    nodes: &'static [*const c_char; 3],
    available_nodes: c_int,
    bus_type: c_int,
    /// The domain, then the bus, device and function as bytes.
    bus: &'static [u16; 3],
    /// The vendor, device, subvendor, subdevice and revision.
    ids: &'static [u16; 5],
}

// SAFETY: nothing writes to a device, and its names are static.
unsafe impl Sync for Device {}
// SAFETY: its names are static.
unsafe impl Send for Device {}

static DEVICES: LazyLock<Vec<Device>> = LazyLock::new(|| {
    let device = |(bus, (path, _)): (u16, (&std::ffi::CStr, i64))| Device {
        nodes: Box::leak(Box::new([null(), null(), path.as_ptr()])),
        available_nodes: 1 << NODE_RENDER,
        bus_type: BUS_PCI,
        bus: Box::leak(Box::new([0, bus, 0])),
        ids: &[0x1234, 0x1111, 0, 0, 0],
    };
    (1..).zip(RENDER_NODES).map(device).collect()
});

fn numbered(number: libc::dev_t) -> Option<&'static Device> {
    Some(&DEVICES[RENDER_NODES.iter().position(|&(_, minor)| libc::makedev(1, minor as u32) == number)?])
}

fn opened(descriptor: c_int) -> Option<&'static Device> {
    // SAFETY: zeros are a valid `stat`, and `fstat` checks the descriptor.
    unsafe {
        let mut status: libc::stat = std::mem::zeroed();
        libc::fstat(descriptor, &mut status);
        numbered(status.st_rdev)
    }
}

fn give(device: Option<&'static Device>, out: &mut Option<&'static Device>) -> c_int {
    *out = device;
    device.map_or(-libc::ENODEV, |_| 0)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn drmGetDevices2(_: u32, out: *mut &'static Device, room: c_int) -> c_int {
    if out.is_null() {
        return DEVICES.len() as c_int;
    }
    for (index, device) in DEVICES.iter().take(room as usize).enumerate() {
        // SAFETY: the array has that much room.
        unsafe { out.add(index).write(device) };
    }
    room.min(DEVICES.len() as c_int)
}

#[unsafe(no_mangle)]
extern "C" fn drmGetDevice2(descriptor: c_int, _: u32, out: &mut Option<&'static Device>) -> c_int {
    give(opened(descriptor), out)
}

#[unsafe(no_mangle)]
extern "C" fn drmGetDeviceFromDevId(number: libc::dev_t, _: u32, out: &mut Option<&'static Device>) -> c_int {
    give(numbered(number), out)
}

#[unsafe(no_mangle)]
extern "C" fn drmDevicesEqual(one: *const Device, other: *const Device) -> c_int {
    ptr::eq(one, other).into()
}

#[unsafe(no_mangle)]
extern "C" fn drmFreeDevice(_: *mut *const Device) {}

#[unsafe(no_mangle)]
extern "C" fn drmFreeDevices(_: *mut *const Device, _: c_int) {}

#[unsafe(no_mangle)]
extern "C" fn drmGetNodeTypeFromFd(descriptor: c_int) -> c_int {
    opened(descriptor).map_or(-1, |_| NODE_RENDER)
}

#[unsafe(no_mangle)]
extern "C" fn drmGetRenderDeviceNameFromFd(descriptor: c_int) -> *mut c_char {
    // SAFETY: the render node's name is a C string.
    opened(descriptor).map_or(ptr::null_mut(), |device| unsafe { libc::strdup(device.nodes[NODE_RENDER as usize]) })
}

#[unsafe(no_mangle)]
extern "C" fn drmGetDeviceNameFromFd2(descriptor: c_int) -> *mut c_char {
    drmGetRenderDeviceNameFromFd(descriptor)
}
