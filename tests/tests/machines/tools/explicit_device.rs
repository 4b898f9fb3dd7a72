//! EGL_EXT_explicit_device.

use std::ptr::null_mut;

use tandem_tests::{
    Driver, Stack,
    gl::{
        self, Context, Framebuffer, Handle, Setup,
        egl::{self, Device, Display},
        x11,
    },
    on_each_setup,
};

const PLATFORM_GBM: u32 = 0x31D7;
const BAD_MATCH: i32 = 0x3009;

fn is_listed() -> bool {
    // SAFETY: with no display the result is the client extensions.
    unsafe { gl::text(egl::eglQueryString(null_mut(), egl::EXTENSIONS)) }.contains("EGL_EXT_explicit_device")
}

fn open(platform: u32, native: Handle, device: Device) -> Result<Display, i32> {
    // SAFETY: each caller passes NULL or a native display of the platform.
    unsafe { Display::on_device(platform, native, device) }
}

fn a_display_of_any_platform_is_on_the_device_that_it_names(setup: Setup) {
    let newer = if setup.stack == Stack::Zink26 { Driver::Lavapipe26 } else { Driver::Lavapipe25 };
    setup.rig().drivers(&[Driver::Lavapipe22, newer]).x11().run(|| {
        assert!(is_listed());
        for (platform, native) in [(egl::PLATFORM_SURFACELESS, null_mut()), (egl::PLATFORM_X11, x11::display())] {
            let devices = Device::all();
            let displays: Vec<_> = devices.iter().map(|&device| open(platform, native, device).unwrap()).collect();
            assert_ne!(displays[0], displays[1]);
            // SAFETY: it is the platform's native display.
            assert!(!displays.contains(&unsafe { Display::on_platform(platform, native) }.unwrap()));
            for (&device, &display) in devices.iter().zip(&displays) {
                assert_eq!(open(platform, native, device), Ok(display));
                let mut owner = 0;
                // SAFETY: the display is initialised.
                unsafe { egl::eglQueryDisplayAttribEXT(display.0, egl::DEVICE, &mut owner) };
                assert_eq!(owner as Handle, device.0);
                Context::egl(display, false, None).unwrap().with(|| {
                    assert_eq!(gl::device_uuid(), device.uuid(egl::DEVICE_UUID));
                    assert_eq!(Framebuffer::solid([4, 4], [1, 2, 3, 4]).color(), [1, 2, 3, 4]);
                });
                assert_eq!(display.config(false, egl::WINDOW_BIT).is_null(), native.is_null());
            }
            assert_eq!(open(platform, native, Device(0x1234 as Handle)), Err(egl::BAD_DEVICE));
            assert_eq!(egl::error(), egl::SUCCESS);
        }
        let device = Device::all()[0];
        assert_eq!(open(egl::PLATFORM_DEVICE, device.0, device), Err(egl::BAD_ATTRIBUTE));
        assert_eq!(open(PLATFORM_GBM, null_mut(), device), Err(BAD_MATCH));
    });
}
on_each_setup!([zink25_egl, zink26_egl] a_display_of_any_platform_is_on_the_device_that_it_names);

#[test]
fn a_mesa_without_the_extension_refuses_the_attribute() {
    Setup::ZINK22_EGL.rig().run(|| {
        assert!(!is_listed());
        assert_eq!(open(egl::PLATFORM_SURFACELESS, null_mut(), Device::all()[0]), Err(egl::BAD_ATTRIBUTE));
    });
}
