//! GL_EXT_semaphore, from Tandem or from the stack.

use std::{collections::HashSet, ptr::null};

use tandem_tests::{
    Profile, Stack,
    gl::{self, Fence, Setup},
    on_each_setup,
    vulkan::Instance,
};

const NUM_DEVICE_UUIDS: u32 = 0x9596;
const DEVICE_UUID: u32 = 0x9597;
const DRIVER_UUID: u32 = 0x9598;

fn generate() -> [u32; 20] {
    let mut names = [0; 20];
    // SAFETY: the count is the array's.
    unsafe { gl::glGenSemaphoresEXT(names.len() as i32, names.as_mut_ptr()) };
    names
}

fn exists(name: &u32) -> bool {
    Fence(*name).exists()
}

fn check_names(setup: Setup) {
    let first = setup.context(0);
    let (shared, unshared) = (setup.context_sharing(0, Some(&first)), setup.context(0));
    let (mut names, fence) = first.with(|| (generate().to_vec(), Fence::create()));
    assert_eq!(gl::extensions().iter().filter(|name| *name == "GL_EXT_semaphore").count(), 1);
    names.extend(shared.with(generate));
    assert!(names.iter().all(exists) && !exists(&0));
    assert_eq!(names.iter().chain([&0, &fence.0]).collect::<HashSet<_>>().len(), 42);
    assert!(!unshared.with(|| names.iter().any(exists)));

    let doomed = [names[3], 0, fence.0, 4711, names[39], names[3]];
    first.make_current();
    // SAFETY: the count is the array's.
    unsafe { gl::glDeleteSemaphoresEXT(doomed.len() as i32, doomed.as_ptr()) };
    assert!(!fence.exists() && names.iter().all(|name| exists(name) != doomed.contains(name)));
    names.retain(exists);
    assert!(generate().iter().all(|name| !names.contains(name)));
    gl::assert_no_error();
    // SAFETY: a negative count is an error, which writes nothing.
    unsafe { gl::glGenSemaphoresEXT(-1, &mut 0) };
    gl::assert_error(gl::INVALID_VALUE);
}

fn names_belong_to_a_share_group(setup: Setup) {
    setup.rig().run(|| check_names(setup));
}

fn assert_operations_fail(name: u32, error: u32) {
    const D3D12_FENCE_VALUE: u32 = 0x9595;
    let mut value = 7;
    // SAFETY: the arrays are empty, and the parameter is one value.
    unsafe {
        for operation in [gl::glSignalSemaphoreEXT, gl::glWaitSemaphoreEXT] {
            operation(name, 0, null(), 0, null(), null());
            gl::assert_error(error);
        }
        gl::glSemaphoreParameterui64vEXT(name, D3D12_FENCE_VALUE, &1);
        gl::assert_error(gl::INVALID_ENUM);
        gl::glGetSemaphoreParameterui64vEXT(name, D3D12_FENCE_VALUE, &mut value);
        gl::assert_error(gl::INVALID_ENUM);
    }
    assert_eq!(value, 7);
}

fn a_semaphore_with_no_handle_can_do_nothing(setup: Setup) {
    setup.rig().profiles(&[]).run(|| {
        let context = setup.context(0);
        assert_operations_fail(context.with(Fence::create).0, gl::INVALID_OPERATION);
        // ANGLE always has the extension, and judges its own names.
        if setup.stack != Stack::Angle {
            assert_operations_fail(generate()[0], gl::INVALID_OPERATION);
            assert_operations_fail(4711, gl::INVALID_VALUE);
        }
    });
}

#[cfg(unix)]
fn the_stacks_semaphores_and_progress_fences_live_side_by_side(setup: Setup) {
    setup.rig().profile(Profile::SharedSemaphores).run(|| {
        check_names(setup);
        let context = setup.context(0);
        assert!(context.with(gl::extensions).iter().any(|name| name == "GL_EXT_semaphore_fd"));
        assert_operations_fail(Fence::create().0, gl::INVALID_OPERATION);
    });
}
#[cfg(unix)]
on_each_setup!([zink22_egl] the_stacks_semaphores_and_progress_fences_live_side_by_side);

fn check_uuids(setup: Setup) {
    let instance = Instance::new();
    for (context, physical) in setup.contexts::<2>().iter().zip(instance.physical_devices()) {
        let gpu = instance.gpu(physical);
        context.make_current();
        let (mut driver, mut counts, mut boolean, mut float) = ([0; 16], [0; 2], 0, 0.0);
        // SAFETY: a UUID has 16 bytes, the count is one value, and the last two calls are errors that write nothing.
        unsafe {
            gl::glGetUnsignedBytevEXT(DRIVER_UUID, driver.as_mut_ptr());
            gl::GetInteger64v(NUM_DEVICE_UUIDS, &mut counts[0]);
            gl::GetInteger64i_v(NUM_DEVICE_UUIDS, 0, &mut counts[1]);
            gl::GetBooleanv(NUM_DEVICE_UUIDS, &mut boolean);
            gl::GetFloatv(NUM_DEVICE_UUIDS, &mut float);
            assert_eq!((gl::integer(NUM_DEVICE_UUIDS), counts, boolean, float), (1, [1; 2], gl::TRUE, 1.0));
            assert_eq!([gl::device_uuid(), driver], [gpu.device_uuid, gpu.driver_uuid]);
            assert_eq!(gl::integers(DRIVER_UUID).map(i32::to_ne_bytes).concat(), gpu.driver_uuid);
            gl::assert_no_error();
            gl::glGetUnsignedBytei_vEXT(DEVICE_UUID, 1, driver.as_mut_ptr());
            gl::assert_error(gl::INVALID_VALUE);
            gl::glGetUnsignedBytevEXT(u32::MAX, driver.as_mut_ptr());
            gl::assert_error(gl::INVALID_ENUM);
        }
    }
}

/// With no external memory the stacks have no UUID queries of their own.
fn the_uuids_are_those_of_vulkan(setup: Setup) {
    setup.rig().run(|| check_uuids(setup));
    setup.rig().profile(Profile::NoExternalMemory).run(|| check_uuids(setup));
}

on_each_setup!([zink22_glx, zink25_egl, angle]
    names_belong_to_a_share_group,
    a_semaphore_with_no_handle_can_do_nothing,
    the_uuids_are_those_of_vulkan,
);

/// libepoxy ends the process if a function's extension is not listed.
#[cfg(unix)]
#[test]
fn libepoxy_deletes_a_progress_fence() {
    Setup::ZINK22_GLX.rig().run(|| {
        let context = gl::Context::glx_window([16, 16]);
        let fence = context.with(Fence::create);
        let delete = gl::symbol("libepoxy.so.0", "epoxy_glDeleteSemaphoresEXT");
        // SAFETY: the symbol is a pointer to a function of this type, and there is one name.
        unsafe { delete.cast::<extern "C" fn(i32, *const u32)>().read()(1, &fence.0) };
        assert!(!fence.exists());
    });
}
