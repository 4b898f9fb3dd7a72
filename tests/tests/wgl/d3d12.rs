//! Semaphores imported from a D3D12 fence. Wine shares none, so a simulated Vulkan timeline stands in for D3D12's end.

use ash::{khr, vk};
use tandem_tests::{
    Rig,
    gl::{self, Fence, Framebuffer, wgl},
    simulator::{self, Profile},
    vulkan::{Device, Instance},
};

use crate::{GREEN, SIZE, current_on, rig};

const D3D12_FENCE: u32 = 0x9594;
const FENCE_VALUE: u32 = 0x9595;

struct Direct3dFence {
    device: Device,
    semaphore: vk::Semaphore,
    handle: vk::HANDLE,
}

impl Direct3dFence {
    fn new(value: u64) -> Self {
        const TYPE: vk::ExternalSemaphoreHandleTypeFlags = vk::ExternalSemaphoreHandleTypeFlags::D3D12_FENCE;
        let instance = Instance::with_version(vk::API_VERSION_1_2);
        let extensions = [khr::external_semaphore_win32::NAME.as_ptr()];
        let mut features = vk::PhysicalDeviceTimelineSemaphoreFeatures::default().timeline_semaphore(true);
        let info = vk::DeviceCreateInfo::default().enabled_extension_names(&extensions).push_next(&mut features);
        let device = Device::create(&instance, instance.physical_devices()[0], info).unwrap();
        let mut kind =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE).initial_value(value);
        let mut export = vk::ExportSemaphoreCreateInfo::default().handle_types(TYPE);
        // SAFETY: the device has timelines and the extension.
        unsafe {
            let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind).push_next(&mut export);
            let semaphore = device.create_semaphore(&info, None).unwrap();
            let export = vk::SemaphoreGetWin32HandleInfoKHR::default().semaphore(semaphore).handle_type(TYPE);
            let commands = khr::external_semaphore_win32::Device::new(&instance, &device);
            Self { handle: commands.get_semaphore_win32_handle(&export).unwrap(), device, semaphore }
        }
    }

    fn signal(&self, value: u64) {
        let info = vk::SemaphoreSignalInfo::default().semaphore(self.semaphore).value(value);
        // SAFETY: the semaphore is a timeline below the value.
        unsafe { self.device.signal_semaphore(&info) }.unwrap();
    }

    /// Returns the value that it has then.
    fn wait(&self, value: u64) -> u64 {
        let (semaphores, values) = ([self.semaphore], [value]);
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        // SAFETY: the semaphore is a timeline of the device.
        unsafe {
            self.device.wait_semaphores(&info, u64::MAX).unwrap();
            self.device.get_semaphore_counter_value(self.semaphore).unwrap()
        }
    }
}

impl Drop for Direct3dFence {
    fn drop(&mut self) {
        // SAFETY: no queue uses it.
        unsafe { self.device.destroy_semaphore(self.semaphore, None) };
    }
}

fn sharing_rig() -> Rig {
    rig().profiles(&[Profile::SharedSemaphores])
}

fn generated() -> Fence {
    let mut name = 0;
    // SAFETY: there is room for one name.
    unsafe { gl::glGenSemaphoresEXT(1, &mut name) };
    Fence(name)
}

fn import(into: Fence, handle: vk::HANDLE) -> Fence {
    // SAFETY: the type is the registry's.
    let import: extern "system" fn(u32, u32, vk::HANDLE) =
        unsafe { std::mem::transmute(wgl::address("glImportSemaphoreWin32HandleEXT")) };
    import(into.0, D3D12_FENCE, handle);
    into
}

#[test]
fn work_waits_for_direct3d_and_direct3d_for_the_work() {
    sharing_rig().run(|| {
        let outside = Direct3dFence::new(3);
        current_on(1);
        let fence = import(generated(), outside.handle);
        fence.client_wait(3);
        let (_target, done) = (Framebuffer::solid(SIZE, [0; 4]), Fence::create());
        gl::finish();

        let passes = simulator::passes(1);
        fence.server_wait(5);
        gl::clear_to(GREEN);
        fence.signal(6);
        done.signal(1);
        gl::flush();
        outside.signal(4);
        fence.client_wait(4);
        assert_eq!((outside.wait(4), simulator::passes(1)), (4, passes));
        outside.signal(5);
        assert_eq!(outside.wait(6), 6);
        done.client_wait(1);
        assert_eq!(gl::read_rgba8(SIZE), [GREEN; 64]);
        gl::assert_no_error();
    });
}

#[test]
fn the_operations_of_ext_semaphore_use_the_fence_value_and_a_signal_outlives_the_name() {
    sharing_rig().run(|| {
        let outside = Direct3dFence::new(0);
        current_on(0);
        let (fence, none, mut value) = (import(generated(), outside.handle), std::ptr::null(), 0);
        // SAFETY: each pointer is to one value, and the lists are empty.
        unsafe {
            gl::glSemaphoreParameterui64vEXT(fence.0, FENCE_VALUE, &1);
            gl::glWaitSemaphoreEXT(fence.0, 0, none, 0, none, none);
            outside.signal(1);
            gl::glSemaphoreParameterui64vEXT(fence.0, FENCE_VALUE, &7);
            gl::glGetSemaphoreParameterui64vEXT(fence.0, FENCE_VALUE, &mut value);
            gl::glSignalSemaphoreEXT(fence.0, 0, none, 0, none, none);
        }
        fence.client_wait(1);
        assert!(fence.exists());
        fence.delete();
        gl::assert_no_error();
        assert_eq!((value, outside.wait(7), fence.exists()), (7, 7, false));
        fence.signal(8);
        gl::assert_error(gl::INVALID_VALUE);
    });
}

#[test]
fn only_a_generated_name_takes_a_handle_and_only_then_is_a_progress_fence() {
    sharing_rig().run(|| {
        let outside = Direct3dFence::new(0);
        current_on(0);
        import(Fence(77), outside.handle);
        gl::assert_error(gl::INVALID_VALUE);
        let empty = import(generated(), 0);
        gl::assert_error(gl::INVALID_VALUE);
        empty.signal(1);
        gl::assert_error(gl::INVALID_VALUE);
    });
}
