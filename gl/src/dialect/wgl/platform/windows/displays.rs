//! The display devices that `EnumDisplayDevices` lists.

use std::ptr::null;

use tandem_core::wgl::outputs::{AdapterOutput, DisplayDevice};
use windows_sys::{
    Wdk::Graphics::Direct3D::{
        D3DKMT_CLOSEADAPTER, D3DKMT_OPENADAPTERFROMGDIDISPLAYNAME, D3DKMTCloseAdapter,
        D3DKMTOpenAdapterFromGdiDisplayName,
    },
    Win32::Graphics::Gdi::{
        DEVMODEW, DISPLAY_DEVICE_ATTACHED_TO_DESKTOP, DISPLAY_DEVICE_MIRRORING_DRIVER, DISPLAY_DEVICE_PRIMARY_DEVICE,
        DISPLAY_DEVICEW, ENUM_CURRENT_SETTINGS, EnumDisplayDevicesW, EnumDisplaySettingsW,
    },
};

pub fn all() -> Vec<AdapterOutput> {
    let nth = |index| {
        let mut device = DISPLAY_DEVICEW { cb: size_of::<DISPLAY_DEVICEW>() as u32, ..Default::default() };
        // SAFETY: the structure is as large as it says.
        (unsafe { EnumDisplayDevicesW(null(), index, &mut device, 0) } != 0).then_some(device)
    };
    let real = (0..).map_while(nth).filter(|device| device.StateFlags & DISPLAY_DEVICE_MIRRORING_DRIVER == 0);
    real.map(|device| AdapterOutput { luid: luid(&device), device: describe(&device) }).collect()
}

fn text(units: &[u16]) -> String {
    String::from_utf16_lossy(units.split(|&unit| unit == 0).next().unwrap_or_default())
}

fn describe(device: &DISPLAY_DEVICEW) -> DisplayDevice {
    let is_attached = device.StateFlags & DISPLAY_DEVICE_ATTACHED_TO_DESKTOP != 0;
    DisplayDevice {
        name: text(&device.DeviceName),
        description: Some(text(&device.DeviceString)),
        rectangle: if is_attached { rectangle(device) } else { None },
        primary: device.StateFlags & DISPLAY_DEVICE_PRIMARY_DEVICE != 0,
    }
}

fn rectangle(device: &DISPLAY_DEVICEW) -> Option<[i32; 4]> {
    let mut mode = DEVMODEW { dmSize: size_of::<DEVMODEW>() as u16, ..Default::default() };
    // SAFETY: the name ends with a NUL, and the structure is as large as it says.
    if unsafe { EnumDisplaySettingsW(device.DeviceName.as_ptr(), ENUM_CURRENT_SETTINGS, &mut mode) } == 0 {
        return None;
    }
    // SAFETY: a display's mode has a position where a printer's has a paper size.
    let corner = unsafe { mode.Anonymous1.Anonymous2.dmPosition };
    Some([corner.x, corner.y, corner.x + mode.dmPelsWidth as i32, corner.y + mode.dmPelsHeight as i32])
}

/// Of the device's adapter, in Vulkan's order of bytes.
fn luid(device: &DISPLAY_DEVICEW) -> Option<[u8; 8]> {
    let mut adapter = D3DKMT_OPENADAPTERFROMGDIDISPLAYNAME { DeviceName: device.DeviceName, ..Default::default() };
    // SAFETY: the structure is valid, and the adapter is closed only if it was opened.
    unsafe {
        if D3DKMTOpenAdapterFromGdiDisplayName(&mut adapter) != 0 {
            return None;
        }
        D3DKMTCloseAdapter(&D3DKMT_CLOSEADAPTER { hAdapter: adapter.hAdapter });
    }
    Some((i64::from(adapter.AdapterLuid.HighPart) << 32 | i64::from(adapter.AdapterLuid.LowPart)).to_le_bytes())
}
