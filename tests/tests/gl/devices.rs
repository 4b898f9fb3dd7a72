//! GPUs as EGL devices.

use std::ptr::null_mut;

use tandem_tests::{
    Driver, Stack,
    gl::{
        self, Blit, Context, Framebuffer, Handle, Setup,
        egl::{self, Device},
    },
    on_each_setup,
    vulkan::Instance,
};

use crate::blit::{BLUE, RED, SIZE};

fn each_gpu_is_a_device_with_a_display_on_it(setup: Setup) {
    let setup = if setup.stack == Stack::Angle { setup } else { setup.on_both_lavapipes() };
    setup.rig().run(|| {
        let (devices, instance) = (Device::all(), Instance::new());
        assert_eq!(devices.len(), 2);
        assert_eq!(devices, Device::all());
        for physical in instance.physical_devices() {
            let (gpu, properties) = (instance.gpu(physical), instance.properties(physical));
            let (device, name) = (devices[gpu.gpu_id as usize - 1], properties.device_name_as_c_str().unwrap());
            let extensions = device.string(egl::EXTENSIONS);
            for wanted in ["EGL_EXT_device_query_name", "EGL_EXT_device_persistent_id"] {
                assert!(extensions.split(' ').any(|name| name == wanted), "{extensions}");
            }
            assert_eq!(device.string(egl::RENDERER), name.to_str().unwrap());
            assert!(!device.string(egl::VENDOR).is_empty() && !device.string(egl::DRIVER_NAME).is_empty());
            assert_eq!(
                [egl::DEVICE_UUID, egl::DRIVER_UUID].map(|name| device.uuid(name)),
                [gpu.device_uuid, gpu.driver_uuid]
            );

            let (display, mut owner) = (device.display().unwrap(), 0);
            assert_eq!(device.display(), Ok(display));
            // SAFETY: the display is initialised.
            assert_eq!(unsafe { egl::eglQueryDisplayAttribEXT(display.0, egl::DEVICE, &mut owner) }, 1);
            assert_eq!(owner as Handle, device.0);

            let context = Context::egl(display, setup.is_es(), None).unwrap();
            let renderer = context.with(|| gl::string(gl::RENDERER));
            if setup.stack == Stack::Angle {
                let first_word = name.to_str().unwrap().split(' ').next().unwrap();
                assert!(renderer.contains("ANGLE") && renderer.contains(first_word), "{renderer}");
            } else {
                assert_eq!(gl::device_uuid(), gpu.device_uuid, "{renderer}");
            }
            // SAFETY: the call has no preconditions.
            assert_eq!(unsafe { egl::eglGetCurrentDisplay() }, display.0);
        }
    });
}

fn bad_devices_and_queries_are_errors(setup: Setup) {
    setup.rig().run(|| {
        let (device, mut count, mut bytes) = (Device::all()[0], 0, [0xAA; 16]);
        // SAFETY: each capacity is at most its array's, and bad handles must not crash.
        unsafe {
            assert_eq!((egl::eglQueryDevicesEXT(0, null_mut(), &mut count), count), (1, 2));
            assert_eq!(
                (egl::eglQueryDeviceStringEXT(device.0, 0x7777).is_null(), egl::error()),
                (true, egl::BAD_PARAMETER)
            );
            let made_up = Device(0x1234 as Handle);
            assert_eq!(
                (egl::eglQueryDeviceStringEXT(made_up.0, egl::RENDERER).is_null(), egl::error()),
                (true, egl::BAD_DEVICE)
            );
            assert!(made_up.display().is_err());

            let query = |device: Device, name, capacity, value, size| {
                (egl::eglQueryDeviceBinaryEXT(device.0, name, capacity, value, size), egl::error())
            };
            let (value, size) = (bytes.as_mut_ptr(), &raw mut count);
            assert_eq!(query(made_up, egl::DEVICE_UUID, 16, value, size), (0, egl::BAD_DEVICE));
            assert_eq!(query(device, 0x7777, 16, value, size), (0, egl::BAD_ATTRIBUTE));
            assert_eq!((query(device, egl::DEVICE_UUID, 0, null_mut(), size), *size), ((1, egl::SUCCESS), 16));
            query(device, egl::DEVICE_UUID, 4, value, size);
            query(device, egl::DEVICE_UUID, -1, value, size);
        }
        assert_eq!(bytes[4..], [0xAA; 12]);
    });
}

fn a_display_can_be_terminated_and_used_again(setup: Setup) {
    setup.rig().run(|| {
        let source = setup.context(0);
        source.with(|| Framebuffer::solid(SIZE, RED));
        for _ in 0..3 {
            let destination = std::mem::ManuallyDrop::new(setup.context(1));
            let target = destination.with(|| Framebuffer::solid(SIZE, BLUE));
            source.with(|| Blit::whole(SIZE).to(&destination));
            gl::finish();
            assert_eq!(destination.with(|| target.color()), RED);

            source.with(|| Blit::whole(SIZE).to(&destination));
            // SAFETY: the display's one context is not current, and goes with it.
            assert_eq!(unsafe { egl::eglTerminate(Device::all()[1].display().unwrap().0) }, 1);
            Blit::whole(SIZE).to(&destination);
            gl::assert_error(gl::INVALID_OPERATION);
        }
        // SAFETY: the call has no preconditions.
        assert_eq!(unsafe { egl::eglReleaseThread() }, 1);
        assert!(!source.is_current());
    });
}

// Zink has no EGL on Windows.
#[cfg(windows)]
on_each_setup!([angle]
    each_gpu_is_a_device_with_a_display_on_it,
    bad_devices_and_queries_are_errors,
    a_display_can_be_terminated_and_used_again,
);
#[cfg(unix)]
on_each_setup!([zink22_egl, zink25_egl, zink26_egl, angle]
    each_gpu_is_a_device_with_a_display_on_it,
    bad_devices_and_queries_are_errors,
    a_display_can_be_terminated_and_used_again,
);

/// Zink gives only OpenGL 2.1 on SwiftShader, if it starts there at all.
fn a_gpu_that_cannot_make_the_context_fails_that_call_alone(setup: Setup) {
    let outcome =
        setup.rig().drivers(&[setup.drivers[0], Driver::SwiftShader]).profiles(&[]).without_validation().run(|| {
            let instance = Instance::new();
            let is_weak = |&physical: &_| instance.properties(physical).vendor_id == 0x1AE0;
            let weak = instance.gpu(instance.physical_devices().into_iter().find(is_weak).unwrap()).gpu_id;
            let context = setup.context(2 - weak as usize);
            let framebuffer = context.with(|| Framebuffer::solid(SIZE, RED));
            if setup.api == gl::Api::Glx {
                let version = [gl::native::MAJOR_VERSION, 4];
                assert!(Context::associated(weak, None, Some(&version)).is_none());
            } else {
                let display = Device::all()[weak as usize - 1].display();
                assert!(display.and_then(|display| Context::egl(display, false, None)).is_err());
            }
            assert_eq!(framebuffer.color(), RED);
            assert_eq!(setup.context(2 - weak as usize).with(|| Framebuffer::solid(SIZE, BLUE).color()), BLUE);
        });
    assert!(
        outcome.stderr.lines().any(|line| line.starts_with("tandem:") && line.contains("SwiftShader")),
        "{outcome}"
    );
}
on_each_setup!([zink22_glx, zink22_egl, zink26_glx, zink25_egl] a_gpu_that_cannot_make_the_context_fails_that_call_alone);
