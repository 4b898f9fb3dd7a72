//! Destroying a device that still has the layer's work in its queues.

use tandem_api::ProgressPoint;
use tandem_tests::{
    Rig,
    simulator::{self, Profile},
    vulkan::Instance,
};

#[test]
fn a_queues_semaphore_outlives_the_waits_of_the_other_queues() {
    Rig::new().gpus(1).profile(Profile::QueueFamilies).validated().run(|| {
        let [device] = Instance::new().devices();
        let (tandem, hold) = (device.tandem(), simulator::hold(0));
        // SAFETY: the device is live, and only this thread uses its queues.
        unsafe {
            let points = [ProgressPoint { fence: tandem.create_progress_fence().unwrap(), value: 1 }];
            tandem.queue_signal_progress_fences(device.queues[0].handle, &points).unwrap();
            tandem.queue_wait_progress_fences(device.queues[1].handle, &points).unwrap();
        }
        drop(hold);
    });
}
