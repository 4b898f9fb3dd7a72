//! Until a context has drawn with a pipeline, Zink 25 and later may blit with the pipeline of another format.

use tandem_tests::{
    Profile, Rig, Validation,
    gl::{self, Api, Blit, Format, Framebuffer, Image, ImageSpec, Setup},
    on_each_setup,
};

use super::rig;
use crate::blit::{RED, idle::Rest};

const SIZE: [i32; 2] = [16, 16];
/// A target and a width. A scaled blit takes another shader, so the hashes of the last two cancel, and the third gets the
/// first one's pipeline.
const BLITS: [(usize, i32); 3] = [(0, 15), (1, 16), (1, 15)];
/// On a card, a blit's shader gets a pipeline only at its second use.
const ROUNDS: usize = 4;

fn rigs(setup: Setup) -> [Rig; 2] {
    let rig = rig(setup).validation(Validation::Recent);
    // Plain Zink takes only a CPU device here, on which it would inline uniforms and so make no shader objects. With no
    // compiles in the background, their pipelines are ready at once.
    let card = rig.clone().profile(Profile::Radv).env("ZINK_INLINE_UNIFORMS", "0").env("ZINK_DEBUG", "nobgc");
    [rig.profiles(&[]), card]
}

/// With the scissor, each blit into them needs a shader.
fn scissored_targets() -> [Framebuffer; 2] {
    let target = |format| Framebuffer::of(&[Image::new(ImageSpec::texture(format, SIZE))]);
    let targets = [Format::RGBA16F, Format::RGB10_A2].map(target);
    gl::enable(gl::SCISSOR_TEST);
    gl::scissor(1, 1, 9, 9);
    targets
}

fn blit(width: i32) -> Blit {
    Blit { dst: [0, 0, width, SIZE[1]], ..Blit::whole(SIZE) }
}

/// The ground for `gl::draw_once`.
fn without_tandem_a_draw_ends_the_fault(setup: Setup) {
    for rig in rigs(setup) {
        for has_drawn in [false, true] {
            let outcome = rig.clone().without_tandem().try_run(|| {
                let context = setup.ordinary_context();
                context.make_current();
                if has_drawn {
                    gl::draw_once();
                }
                let (source, targets) = (Framebuffer::solid(SIZE, RED), scissored_targets());
                for (target, width) in BLITS.repeat(ROUNDS) {
                    gl::finish();
                    gl::bind_framebuffer(gl::READ_FRAMEBUFFER, source.name);
                    gl::bind_framebuffer(gl::DRAW_FRAMEBUFFER, targets[target].name);
                    blit(width).locally();
                }
                gl::finish();
            });
            assert!(outcome.status.success(), "{outcome}");
            let is_confused = outcome.validation.iter().any(|message| message.id.ends_with("08911"));
            assert_eq!(is_confused, !has_drawn, "{rig:?}: {outcome}");
        }
    }
}

/// The destination is current on a thread that sleeps, so its companion lands the blits.
fn a_companion_blits_with_the_right_pipeline(setup: Setup) {
    for rig in rigs(setup) {
        rig.run(|| {
            let [source, destination] = setup.contexts();
            let reader = setup.context_sharing(1, Some(&destination));
            source.with(|| Framebuffer::solid(SIZE, RED));
            let targets = destination.with(scissored_targets);
            for (target, width) in BLITS.repeat(ROUNDS) {
                destination.with(|| targets[target].bind());
                Rest::OnAnotherThread.during(&destination, || {
                    source.with(|| blit(width).to(&destination));
                    gl::finish();
                });
            }
            reader.make_current();
            for target in targets {
                let inside = (2 * SIZE[0] + 2) as usize;
                assert_eq!(target.images[0].read()[inside], [1.0, 0.0, 0.0, 1.0]);
            }
        });
    }
}

on_each_setup!([zink25_egl, zink26_egl] without_tandem_a_draw_ends_the_fault, a_companion_blits_with_the_right_pipeline);

#[test]
fn so_does_a_companion_of_opengl_es() {
    a_companion_blits_with_the_right_pipeline(Setup { api: Api::Gles, ..Setup::ZINK25_EGL });
}
