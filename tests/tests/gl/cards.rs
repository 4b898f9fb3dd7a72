//! The paths that GL blits take on the simulator's likenesses of real drivers.

use tandem_tests::{
    Driver,
    Profile::{self, *},
    Rig, Stack,
    gl::{self, Blit, Context, Framebuffer, Setup},
    on_each_setup, simulator,
};

use crate::blit::{BLUE, GREEN, RED};

const SIZE: [i32; 2] = [100, 70];

fn rig(setup: Setup, pair: [Profile; 2]) -> Rig {
    let rig = setup.rig().profiles(&pair);
    match setup.stack {
        // Under validation Zink 22.3 gets CPU devices, which take other paths.
        Stack::Zink22 => rig.without_validation(),
        Stack::Zink25 | Stack::Zink26 => rig.validated(),
        Stack::Angle => rig.drivers(&[Driver::Lavapipe25; 2]).validated(),
    }
}

/// How many passes `job` takes on both GPUs. The destination is left current.
fn passes_of(source: &Context, destination: &Context, job: impl FnOnce()) -> u64 {
    let finish = || {
        for context in [source, destination] {
            context.with(gl::finish);
        }
        simulator::passes(0) + simulator::passes(1)
    };
    let before = finish();
    source.with(job);
    finish() - before
}

/// The passes of a blit whose staging exists, once its pixels are checked.
fn passes_of_a_blit(source: &Context, destination: &Context) -> u64 {
    let target = destination.with(|| Framebuffer::solid(SIZE, BLUE));
    let mut passes = 0;
    for color in [RED, GREEN] {
        source.with(|| Framebuffer::solid(SIZE, color));
        passes = passes_of(source, destination, || Blit::whole(SIZE).to(destination));
        assert_eq!(target.color(), color);
    }
    passes
}

fn expect_passes(setup: Setup, rig: Rig, expected: [u64; 2]) {
    rig.run(|| {
        let [a, b] = setup.contexts();
        assert_eq!([passes_of_a_blit(&a, &b), passes_of_a_blit(&b, &a)], expected);
    });
}

fn a_colour_blit_takes_two_passes(setup: Setup) {
    for pair in [[Radv, Anv], [Nvidia, Radv]] {
        expect_passes(setup, rig(setup, pair), [2, 2]);
    }
}

fn radv_shares_dma_buf_images_by_their_modifier(setup: Setup) {
    expect_passes(setup, rig(setup, [Radv, Radv]).transport("dma-buf"), [2, 2]);
}
on_each_setup!([zink22_egl, zink25_egl, zink26_egl, angle] a_colour_blit_takes_two_passes, radv_shares_dma_buf_images_by_their_modifier);

fn an_image_in_video_memory_is_copied_and_not_exported(setup: Setup) {
    expect_passes(setup, rig(setup, [VideoMemoryImages, Anv]), [3, 3]);
}
on_each_setup!([zink25_egl, zink26_egl] an_image_in_video_memory_is_copied_and_not_exported);
