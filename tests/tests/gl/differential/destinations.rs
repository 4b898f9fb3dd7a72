//! The same random blits into destinations that run no command, or that go on to another drawable.

use tandem_tests::{
    gl::{self, Context, Format, ImageSpec, Setup},
    on_each_setup,
};

use super::{
    case::Case,
    compare_by, conclude,
    oracle::{self, Contents},
    rig,
    route::Route,
};
use crate::blit::{BLUE, idle::Rest, windows::with_drawable};

/// The destination sets its framebuffer up, and a context that shares its images reads them.
fn idle_and_shared_destinations(setup: Setup) {
    rig(setup).run(|| {
        let [source, destination] = setup.contexts();
        let (reader, route) = (setup.context_sharing(1, Some(&destination)), Route::new([&source, &destination]));
        let blit = |case: &Case| {
            let target = destination.with(|| case.make_destination());
            case.set_state(case.scissor);
            let contents = Rest::ALL[case.seed as usize / 8 % 2].during(&destination, || {
                route.send(case, || reader.make_current())?;
                Ok(oracle::read(case, &target))
            });
            destination.with(|| target.delete());
            contents
        };
        conclude(compare_by(blit, [&source, &reader], (8000..8040).map(|seed| Case::new(seed, setup))));
    });
}
on_each_setup!([zink22_glx, zink25_egl, angle] idle_and_shared_destinations);

const DRAWABLE: [i32; 2] = [37, 29];

/// The same blit of colour into an image like a drawable's, if it is still valid.
fn into_drawable(mut case: Case) -> Option<Case> {
    let read = case.source[case.read_buffer?];
    case.destination = vec![ImageSpec::texture(Format::RGBA8, DRAWABLE)];
    case.draw_buffers = vec![true];
    case.blit.mask = gl::COLOR_BUFFER_BIT;
    // A drawable may or may not be able to encode sRGB.
    case.srgb = case.srgb.map(|_| false);
    (read.samples == 0 && !read.format.class.is_integer()).then_some(case)
}

/// Gives the drawable the contents with which the case's destination starts.
fn fill_drawable(case: &Case) {
    let background = case.make_destination();
    gl::bind_framebuffer(gl::DRAW_FRAMEBUFFER, 0);
    gl::Blit::whole(DRAWABLE).locally();
    background.delete();
}

fn read_drawable(case: &Case) -> Contents {
    case.reset_state();
    gl::bind_framebuffer(gl::FRAMEBUFFER, 0);
    vec![gl::read_texels(Format::RGBA8, DRAWABLE)]
}

/// One context takes turns on two drawables. It is next seen on the one that the blit was not for.
fn changes_of_drawable(setup: Setup) {
    rig(setup).x11().run(|| {
        let drawables: [Context; 2] = [(); 2].map(|()| with_drawable(setup, DRAWABLE));
        let (destination, source) = (&drawables[0], setup.context(1));
        destination.with(gl::draw_once);
        source.with(gl::draw_once);
        let route = Route::new([&source, destination]);
        let blit = |case: &Case| {
            let [target, other] = [0, 1].map(|turn| &drawables[(case.seed as usize / 8 + turn) % 2]);
            destination.make_current_on(other);
            case.reset_state();
            gl::bind_framebuffer(gl::FRAMEBUFFER, 0);
            gl::clear_to(BLUE);
            destination.make_current_on(target);
            fill_drawable(case);
            case.set_state(case.scissor);
            route.send(case, || destination.make_current_on(other))?;
            if gl::read_rgba8(DRAWABLE).iter().any(|&pixel| pixel != BLUE) {
                return Err("the other drawable has changed".into());
            }
            destination.make_current_on(target);
            Ok(read_drawable(case))
        };
        let cases = (9000..9060).filter_map(|seed| into_drawable(Case::new(seed, setup)));
        conclude(compare_by(blit, [&source, destination], cases));
    });
}
on_each_setup!([zink22_glx, zink26_glx, zink25_egl, angle] changes_of_drawable);
