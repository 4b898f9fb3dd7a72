//! Random blits between contexts against the stack's own `glBlitFramebuffer`.
//!
//! `TANDEM_TEST_SEED` explores other cases, and `TANDEM_TEST_CASE` runs one alone.

mod case;
mod contexts;
mod destinations;
mod formats;
mod oracle;
#[cfg(unix)]
mod own_messages;
#[cfg(unix)]
mod pipelines;
#[cfg(unix)]
mod rare_messages;
mod route;
#[cfg(unix)]
mod validated;

use std::{env, fs, ops::Range, time::Duration};

use case::Case;
use oracle::{Contents, Verdict};
use route::Route;
use tandem_tests::{
    Driver, Profile, Rig, Stack,
    gl::{self, Context, Setup},
    on_each_setup, scratch,
};

fn drivers(setup: Setup) -> [Driver; 2] {
    // Even without Tandem, lavapipe 22.3 reads freed memory after some thirty of ANGLE's blits.
    if setup.stack == Stack::Angle { [Driver::Lavapipe25, Driver::SwiftShader] } else { setup.drivers }
}

fn rig(setup: Setup) -> Rig {
    // Most of the time goes into compiling a shader for each pair of formats, which then draws a few pixels.
    setup.rig().drivers(&drivers(setup)).env("GALLIVM_PERF", "nopt").timeout(Duration::from_secs(900))
}

/// Drivers round differently, and either may do a part of the work, so each is an oracle.
fn judge(case: &Case, actual: &Contents, contexts: [&Context; 2]) -> Result<Verdict, String> {
    let mut own = Vec::new();
    let mut ask = |context: &Context| {
        own.extend(context.with(|| oracle::stacks_own(case)));
        oracle::judge(case, actual, &own)
    };
    ask(contexts[1]).or_else(|_| ask(contexts[0]))
}

fn compare(setup: Setup, contexts: [&Context; 2], seeds: Range<u64>) -> Vec<Option<Verdict>> {
    compare_cases(contexts, seeds.map(|seed| Case::new(seed, setup)))
}

/// The seeds rise.
fn compare_cases(contexts: [&Context; 2], cases: impl IntoIterator<Item = Case>) -> Vec<Option<Verdict>> {
    for context in contexts {
        context.with(gl::draw_once);
    }
    let route = Route::new(contexts);
    compare_by(|case| route.blit(case), contexts, cases)
}

/// A blit that is wrong has no verdict.
fn compare_by(
    blit: impl Fn(&Case) -> Result<Contents, String>,
    contexts: [&Context; 2],
    cases: impl IntoIterator<Item = Case>,
) -> Vec<Option<Verdict>> {
    let chosen = env::var("TANDEM_TEST_CASE").ok().map(|seed| seed.parse::<u64>().unwrap());
    let verdict = |case: Case| {
        // So that a crash leaves its case behind.
        fs::write(scratch().join("case"), format!("{case:?}\n")).unwrap();
        let verdict = blit(&case).and_then(|actual| judge(&case, &actual, contexts));
        verdict.inspect_err(|reason| println!("{reason}\n    {case:?}")).ok()
    };
    cases.into_iter().filter(|case| chosen.is_none_or(|chosen| chosen == case.seed)).map(verdict).collect()
}

fn conclude(verdicts: Vec<Option<Verdict>>) {
    let count = |wanted| verdicts.iter().filter(|verdict| **verdict == wanted).count();
    let [all, as_the_stack, wrong] = [verdicts.len(), count(Some(Verdict::AsTheStack)), count(None)];
    println!("{all} blits: {as_the_stack} as the stack's own, {wrong} wrong");
    assert_eq!(wrong, 0, "TANDEM_TEST_SEED is {:?}", env::var("TANDEM_TEST_SEED").ok());
    assert!(all < 100 || as_the_stack > all * 3 / 4, "too many results needed the spec's arithmetic to excuse them");
}

/// Half of the blits go each way.
fn run(setup: Setup, rig: Rig, Range { start, end }: Range<u64>) {
    let outcome = rig.run(|| {
        let [first, second] = setup.contexts();
        let halves = [([&first, &second], start..start.midpoint(end)), ([&second, &first], start.midpoint(end)..end)];
        conclude(halves.into_iter().flat_map(|(contexts, seeds)| compare(setup, contexts, seeds)).collect());
    });
    crate::common::report(&outcome.stdout);
}

fn random_blits(setup: Setup) {
    run(setup, rig(setup), 0..500);
}
on_each_setup!(random_blits);

#[cfg(unix)]
#[test]
fn random_blits_on_opengl_es() {
    run(Setup::ZINK22_GLES, rig(Setup::ZINK22_GLES), 0..100);
}

fn other_transports(setup: Setup) {
    // `random_blits` has the transport that these drivers get by themselves.
    let transports: &[&str] =
        if setup.stack == Stack::Angle || cfg!(windows) { &["staging"] } else { &["opaque-fd", "staging"] };
    for (transport, start) in transports.iter().zip((10_000..).step_by(1000)) {
        run(setup, rig(setup).transport(transport), start..start + 500);
    }
}
on_each_setup!([zink22_egl, angle] other_transports);

fn different_drivers(setup: Setup) {
    let setup = setup.on_both_lavapipes();
    run(setup, rig(setup), 2000..2500);
}
on_each_setup!([zink22_glx] different_drivers);

#[test]
#[cfg(unix)]
#[ignore = "repeats slow tests on a second stack"]
fn other_transports_and_different_drivers_on_zink25() {
    other_transports(Setup::ZINK25_EGL);
    different_drivers(Setup::ZINK25_EGL);
}

fn one_gpu(setup: Setup) {
    rig(setup).run(|| {
        for gpu in 0..if setup.stack == Stack::Angle { 2 } else { 1 } {
            let first = setup.context(gpu);
            conclude(compare(setup, [&first, &setup.context(gpu)], 3000..3030));
            conclude(compare(setup, [&first, &setup.context_sharing(gpu, Some(&first))], 3030..3060));
        }
    });
}
on_each_setup!([zink22_glx, zink25_egl, zink26_egl, angle] one_gpu);

fn simulated_hardware(setup: Setup) {
    for (profile, start) in crate::common::PROFILES.into_iter().zip((4000..).step_by(100)) {
        run(setup, rig(setup).profile(profile), start..start + 16);
    }
    run(setup, rig(setup).profiles(&[Profile::Discrete, Profile::NoExternalMemory]), 3900..3916);
}
on_each_setup!([zink22_egl, angle] simulated_hardware);

/// These cards come in the reverse order, so ANGLE opens SwiftShader first, which lacks the commands with which it uploads
/// to lavapipe 25.0. The fifth case has such an upload.
#[test]
fn angle_keeps_the_commands_that_only_its_later_gpu_has() {
    let setup = Setup::ANGLE;
    rig(setup).profile(Profile::IdenticalCards).run(|| {
        for _ in 0..4 {
            let [first, second] = setup.contexts();
            conclude(compare(setup, [&first, &second], 4400..4406));
        }
    });
}

/// Without Tandem. A judge that passed everything, or cases that moved nothing, would make the rest worthless.
fn the_oracle_tells_right_from_wrong(setup: Setup) {
    rig(setup).without_tandem().without_validation().run(|| {
        let context = setup.ordinary_context();
        context.make_current();
        let [mut compared, mut as_the_spec, mut caught] = [0; 3];
        for case in (0..60).map(|seed| Case::new(seed, setup)).filter(|case| case.source[0].samples == 0) {
            let Some(own) = oracle::stacks_own(&case) else { continue };
            let mut shifted = case.clone();
            shifted.blit.src = case.blit.src.map(|edge| edge + 1);
            let shifted = oracle::stacks_own(&shifted).unwrap();
            compared += 1;
            as_the_spec += u32::from(oracle::judge(&case, &own, &[]).is_ok());
            caught += u32::from(oracle::judge(&case, &shifted, &[own]).is_err());
            assert_eq!(gl::error(), 0, "{case:?}");
        }
        assert!(
            compared > 40 && as_the_spec > compared * 4 / 5 && caught > compared / 2,
            "{compared} {as_the_spec} {caught}"
        );
    });
}
on_each_setup!([zink22_egl, angle] the_oracle_tells_right_from_wrong);
