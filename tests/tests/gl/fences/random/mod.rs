//! Random programs against a plain model of GL's order. `TANDEM_TEST_SEED` gives other programs.

mod model;
mod program;
mod real;

use model::Pixels;
use program::{Program, WITH_DRAWABLE};
use tandem_tests::{Random, Stack, gl::Setup, on_each_setup};

use super::scene::{GRACE, await_shown};

/// For each set-up, whose programs differ from the others'.
const PROGRAMS: usize = 64;

fn check(setup: Setup) {
    let pool = real::Pool::new(setup);
    let first_seed = ((setup.stack as u64) << 40) + ((setup.api as u64) << 32);
    let finishing = (first_seed..).filter_map(|seed| {
        let mut random = Random::new(seed);
        let program = Program::random(&mut random);
        let [expected, again] = [(); 2].map(|()| model::run(&program, |count| random.bits() as usize % count));
        assert_eq!(expected, again, "the program has a race:\n{program}");
        Some((seed, program, expected?))
    });
    for (seed, program, expected) in finishing.take(PROGRAMS) {
        // It is the last of these that a hang leaves in the output.
        println!("seed {seed:#x}");
        for (&context, pixels) in program.contexts.iter().zip(pool.run(&program)) {
            let expected = Pixels { shown: None, ..expected[context].clone() };
            assert_eq!(pixels, expected, "context {context} of\n{program}");
        }
        if let Some((window, color)) = pool.window().zip(expected[WITH_DRAWABLE].shown) {
            await_shown(window, [1, 1], color);
        }
    }
}

fn programs_give_the_models_pixels(setup: Setup) {
    let rig = setup.rig().drivers(&[setup.drivers[0], setup.drivers[1], setup.drivers[0]]);
    let rig = if setup.stack == Stack::Angle { rig } else { rig.x11() };
    rig.run(|| check(setup));
    rig.env(GRACE, "0").run(|| check(setup));
}
on_each_setup!(programs_give_the_models_pixels);
