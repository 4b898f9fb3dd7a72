//! Drivers that run out of memory or lose their device, at every point of the main job.

use std::{collections::BTreeSet, mem::ManuallyDrop, time::Duration};

use tandem_tests::{
    Profile, Rig, eventually,
    gl::{self, Blit, Context, Fence, Format, Framebuffer, ImageSpec, Setup, egl},
    on_each_setup, open_descriptors,
    simulator::{self, Fault},
    thread_names,
};

use crate::{
    blit::{BLUE, GREEN, Pair, RED, SIZE},
    fences::Waiter,
    load::report,
};

/// Takes the context's error, and returns whether there was none.
#[track_caller]
fn succeeded(fault: Fault) -> bool {
    let (error, allowed) = match fault {
        Fault::OutOfMemory => (gl::error(), &[gl::OUT_OF_MEMORY][..]),
        Fault::DeviceLost => (gl::error(), &[gl::OUT_OF_MEMORY, gl::CONTEXT_LOST, gl::INVALID_OPERATION][..]),
    };
    assert!(error == gl::NO_ERROR || allowed.contains(&error), "GL error {error:#x}");
    error == gl::NO_ERROR
}

/// Two frames, each with its fence, by a program that goes on whatever happens. Returns the command that failed.
fn main_job([source, destination]: &[Context; 2], fault: Fault, calls_before: u64) -> Option<&'static str> {
    let specs = [Format::RGBA8, Format::DEPTH_COMPONENT16].map(|format| ImageSpec::texture(format, SIZE));
    let [_, target] = [source, destination].map(|context| context.with(|| Framebuffer::new(&specs)));
    let (fence, mut value) = (Fence::create(), 0);
    let waiter = Waiter::start(&[(fence, 1)]);
    // Zink can hang if a program goes on drawing with a lost context, and ANGLE refuses to make one current.
    let mut crosses = |color, mask| {
        value += 1;
        (!simulator::is_lost(0) && source.try_make_current()).then_some(())?;
        gl::clear_to(color);
        Blit::whole(SIZE).mask(mask).to(destination);
        let is_sent = succeeded(fault);
        // A shortage strikes once, so the call must work when it is made again.
        let is_signalled = (0..2).any(|_| (fence.signal(value), succeeded(fault)).1);
        assert!(is_signalled || fault == Fault::DeviceLost);
        (!simulator::is_lost(1) && destination.try_make_current()).then_some(())?;
        fence.server_wait(value);
        gl::flush();
        let has_arrived = succeeded(fault) && is_sent;
        let pixels = (!simulator::is_lost(1)).then(|| target.pixels())?;
        (succeeded(fault) && has_arrived).then(|| pixels.iter().all(|pixel| *pixel == color))
    };

    simulator::arm(fault, calls_before);
    for (color, mask) in [(RED, gl::COLOR_BUFFER_BIT), (GREEN, gl::ALL_BUFFERS)] {
        let is_right = crosses(color, mask).or_else(|| crosses(color, mask));
        assert!(is_right == Some(true) || fault == Fault::DeviceLost, "{is_right:?}");
    }
    waiter.join();
    let command = simulator::disarm();
    fence.delete();
    command.map(|command| command.to_str().unwrap())
}

fn rig(setup: Setup, profile: Profile) -> Rig {
    // SwiftShader leaks a descriptor each time that it is loaded.
    setup.rig().drivers(&[setup.drivers[0]; 2]).profile(profile).without_validation().env("GALLIVM_PERF", "nopt")
}

/// `faults` are the commands that have failed.
fn summary(faults: &[&str], expected: &[&str]) -> String {
    let commands: BTreeSet<&str> = faults.iter().copied().collect();
    let usual = ["vkAllocateMemory", "vkCreateSemaphore", "vkQueueSubmit"];
    assert!(usual.iter().chain(expected).all(|command| commands.contains(command)), "{commands:?}");
    format!("survived {} faults in {} commands", faults.len(), commands.len())
}

/// Destroys the stack's Vulkan devices.
fn terminate_displays() {
    for device in egl::Device::all() {
        // SAFETY: the display has no context left.
        assert_eq!(unsafe { egl::eglTerminate(device.display().unwrap().0) }, 1);
    }
}

fn run_out_of_memory(setup: Setup, profile: Profile, expected: &[&str]) {
    let outcome = rig(setup, profile).timeout(Duration::from_secs(600)).run(|| {
        let job = |calls_before| {
            eprintln!("out of memory after {calls_before} calls");
            let command = main_job(&setup.contexts(), Fault::OutOfMemory, calls_before);
            terminate_displays();
            eventually("the relays end", || !thread_names().iter().any(|name| name.starts_with("tandem")));
            (command, (simulator::census(), open_descriptors()))
        };
        let (_, before) = job(u64::MAX);
        let attempt = |calls_before| {
            let (command, after) = job(calls_before);
            assert_eq!(after, before, "something leaked after {command:?} failed");
            command
        };
        println!("{}", summary(&(0..).map_while(attempt).collect::<Vec<_>>(), expected));
    });
    report(&outcome.stdout);
}

fn out_of_memory_with_shared_memory(setup: Setup) {
    run_out_of_memory(setup, Profile::Plain, &[]);
}
on_each_setup!([zink25_egl, angle] out_of_memory_with_shared_memory);

fn out_of_memory_with_staging(setup: Setup) {
    run_out_of_memory(setup, Profile::NoExternalMemory, &["vkMapMemory"]);
}
on_each_setup!([zink22_egl] out_of_memory_with_staging);

/// Zink hangs or crashes when it destroys a context whose device is lost, so each fault gets a process that just exits.
fn device_lost(setup: Setup) {
    let attempt = |calls_before| {
        let outcome = rig(setup, Profile::Plain).run(|| {
            let contexts = ManuallyDrop::new(setup.contexts());
            let command = main_job(&contexts, Fault::DeviceLost, calls_before);
            contexts[usize::from(simulator::is_lost(0))].make_current();
            gl::finish();
            assert_eq!(Framebuffer::solid(SIZE, BLUE).color(), BLUE, "the other GPU does not carry on");
            println!("\n{}", command.unwrap_or_default());
        });
        Some(outcome.stdout.lines().last()?.to_owned()).filter(|command| !command.is_empty())
    };
    let faults: Vec<String> = (0..).map_while(attempt).collect();
    report(&summary(&faults.iter().map(String::as_str).collect::<Vec<_>>(), &[]));
}
on_each_setup!([zink22_egl, zink25_egl, angle] device_lost);

fn a_lost_gpu_wakes_its_waiters_and_the_others_carry_on(setup: Setup) {
    setup.rig().drivers(&[setup.drivers[0]; 3]).profile(Profile::Plain).without_validation().run(|| {
        let [doomed, source, destination] = setup.contexts();
        let (doomed, pair) = (ManuallyDrop::new(doomed), Pair::of(source, destination));
        let fence = doomed.with(Fence::create);
        Framebuffer::solid(SIZE, BLUE);
        // The first blit tries the transport, which takes a GPU that runs.
        Blit::whole(SIZE).to(&pair.destination);
        gl::finish();

        let _hold = simulator::hold(0);
        Blit::whole(SIZE).to(&pair.destination);
        fence.signal(1);
        let waiter = Waiter::start(&[(fence, 1)]);
        pair.destination.with(|| fence.server_wait(1));
        gl::clear_to(GREEN);
        simulator::lose(0);
        waiter.join();
        assert_eq!(pair.target.color(), GREEN);

        pair.send();
        assert_eq!(pair.target.color(), RED);
        gl::assert_no_error();
    });
}
on_each_setup!([zink22_glx, zink25_egl, angle] a_lost_gpu_wakes_its_waiters_and_the_others_carry_on);
