//! Under the validation layer, of which there is no build for Windows, and through dma-bufs.

use std::ops::Range;

use tandem_tests::{Driver, Profile, Validation, gl::Setup, on_each_setup};

use super::{compare, conclude, rig, run};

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
    run(setup, rig.profiles(&[Profile::Radv, Profile::Anv]).transport("dma-buf"), start.midpoint(end)..end);
}
on_each_setup!([zink25_egl] validated_on_real_drivers_likenesses);

#[test]
#[ignore = "boots a kernel"]
fn through_a_real_dma_buf() {
    let setup = Setup::ZINK25_EGL;
    let rig = rig(setup).profiles(&[]).without_validation().on_real_kernel();
    run(setup, rig.transport("dma-buf"), 6000..6024);
}

#[test]
fn validated_by_debians_layer() {
    let setup = Setup::ZINK22_EGL;
    run(setup, rig(setup).validation(Validation::Debian), VALIDATED.start..VALIDATED.start + 10);
}

/// A companion draws the samples into the staging, and its Zink changes that image's layout as it draws into the next.
#[test]
fn staging_keeps_its_layout_while_the_other_gpu_has_it() {
    let setup = Setup::ZINK25_EGL;
    rig(setup).drivers(&[Driver::Lavapipe25]).profile(Profile::Radv).validation(Validation::Recent).run(|| {
        let first = setup.context(0);
        conclude(compare(setup, [&first, &setup.context_sharing(0, Some(&first))], 3030..3054));
    });
}
