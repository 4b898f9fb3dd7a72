//! Under the validation layer, of which there is no build for Windows, and through dma-bufs.

use std::ops::Range;

use tandem_tests::{Driver, Profile, Validation, gl::Setup, on_each_setup};

use super::{TRANSPORT, rig, run};

pub const VALIDATED: Range<u64> = 5000..5040;

fn validated(setup: Setup) {
    run(setup, rig(setup).validation(Validation::Recent), VALIDATED);
}
on_each_setup!([zink22_glx, zink25_egl, zink26_egl, angle] validated);

/// Only on cards do staging images change their layout and their owner.
fn validated_on_cards(setup: Setup) {
    for profile in [Profile::DmaBuf, Profile::Discrete] {
        run(setup, rig(setup).profile(profile).validation(Validation::Recent), VALIDATED);
    }
}
on_each_setup!([zink25_egl, angle] validated_on_cards);

/// Radv converts 24-bit depth, and shares an image by its modifier.
fn validated_on_real_drivers_likenesses(setup: Setup) {
    let rig = rig(setup).drivers(&[Driver::Lavapipe25; 2]).validation(Validation::Recent);
    let Range { start, end } = VALIDATED;
    run(setup, rig.clone().profiles(&[Profile::Anv, Profile::Nvidia]), start..start.midpoint(end));
    run(setup, rig.profiles(&[Profile::Radv, Profile::Anv]).env(TRANSPORT, "dma-buf"), start.midpoint(end)..end);
}
on_each_setup!([zink25_egl] validated_on_real_drivers_likenesses);

#[test]
#[ignore = "boots a kernel"]
fn through_a_real_dma_buf() {
    let setup = Setup::ZINK25_EGL;
    let rig = rig(setup).profiles(&[]).without_validation().on_real_kernel();
    run(setup, rig.env(TRANSPORT, "dma-buf"), 6000..6024);
}

#[test]
fn validated_by_debians_layer() {
    let setup = Setup::ZINK22_EGL;
    run(setup, rig(setup).validation(Validation::Debian), VALIDATED.start..VALIDATED.start + 10);
}
