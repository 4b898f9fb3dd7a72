//! Drivers that run out of memory or lose their device, at every point of the main job.

use std::{collections::BTreeSet, mem::ManuallyDrop, time::Duration};

use tandem_tests::{
    Profile, Rig, Stack, eventually,
    gl::{self, Blit, Context, CopyEnd, Fence, Format, Framebuffer, ImageSpec, Setup, egl},
    on_each_setup, open_descriptors,
    simulator::{self, Fault},
    thread_names,
};

use crate::{
    blit::{BLUE, GREEN, Pair, RED, SIZE},
    common::report,
    fences::Waiter,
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

/// The most calls that one shortage of a sweep fails.
const IN_A_ROW: u64 = 3;

/// How the pixels of a frame travel, and how the program learns that they have.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Frame {
    ServerWait,
    /// With depth.
    ClientWait,
    /// Scaled.
    Finish,
    Copy,
}

/// A program that goes on whatever happens. Zink can hang if it draws with a lost context, and ANGLE refuses to make one
/// current, so it does neither.
struct Job<'a> {
    contexts: &'a [Context; 2],
    framebuffers: [Framebuffer; 2],
    fault: Fault,
    fence: Fence,
    value: u64,
    /// Whether a signal behind a blit has been accepted.
    has_signalled: bool,
}

impl Job<'_> {
    fn enter(&self, end: usize) -> Option<()> {
        (!simulator::is_lost(end) && self.contexts[end].try_make_current()).then_some(())
    }

    /// Whether the destination has the frame's pixels, or `None` if a call has reported a failure.
    fn cross(&mut self, frame: Frame) -> Option<bool> {
        self.value += 1;
        let Self { contexts: [_, destination], fault, fence, value, .. } = *self;
        let (color, depth) = ([value as u8, 1, 2, 255], (value % 2) as f32);
        self.enter(0)?;
        gl::clear_to(color);
        // SAFETY: a depth is one value.
        unsafe { gl::ClearBufferfv(gl::DEPTH, 0, &depth) };
        let [from, to] = [0, 1].map(|end| CopyEnd::new(&self.contexts[end], self.framebuffers[end].images[0], [0, 0]));
        match frame {
            Frame::ServerWait => Blit::whole(SIZE).to(destination),
            Frame::ClientWait => Blit::whole(SIZE).mask(gl::ALL_BUFFERS).to(destination),
            Frame::Finish => {
                Blit { src: [1, 1, 5, 5], ..Blit::whole(SIZE) }.to(destination);
                gl::finish();
            }
            Frame::Copy => from.copy_to(to, [SIZE[0], SIZE[1], 1]),
        }
        let is_sent = succeeded(fault);
        // A shortage ends, so the call must work when it is made again.
        let is_signalled = (0..=IN_A_ROW).any(|_| {
            fence.signal(value);
            succeeded(fault)
        });
        assert!(is_signalled || fault == Fault::DeviceLost);
        self.has_signalled |= is_signalled;

        self.enter(1)?;
        match frame {
            Frame::ServerWait => fence.server_wait(value),
            Frame::ClientWait => fence.client_wait(value),
            Frame::Finish | Frame::Copy => {}
        }
        gl::flush();
        let has_arrived = succeeded(fault) && is_sent;
        if simulator::is_lost(1) {
            return None;
        }
        let has_depth = || gl::read_texels(DEPTH, SIZE).iter().all(|texel| texel[0] == f64::from(depth));
        let is_right = self.framebuffers[1].pixels().iter().all(|pixel| *pixel == color)
            && (frame != Frame::ClientWait || has_depth());
        // The relay may meet the fault while the pixels are read, and a lost context reads nothing.
        (succeeded(fault) && has_arrived && !simulator::is_lost(1)).then_some(is_right)
    }
}

const DEPTH: Format = Format::DEPTH_COMPONENT16;
const STALE: &str = "a frame is stale";

/// Sends each kind of frame until it gets through. `arm` sets the fault. Returns the first command that failed.
fn main_job(contexts: &[Context; 2], fault: Fault, frames: &[Frame], arm: impl FnOnce()) -> Option<&'static str> {
    let specs = [Format::RGBA8, DEPTH].map(|format| ImageSpec::texture(format, SIZE));
    let framebuffers = contexts.each_ref().map(|context| context.with(|| Framebuffer::new(&specs)));
    let mut job = Job { contexts, framebuffers, fault, fence: Fence::create(), value: 1, has_signalled: false };
    let [first_waiter, behind_blit] = [1, 2].map(|value| Waiter::start(&[(job.fence, value)]));
    arm();
    // A queue's first signal is a submission of Tandem's own. Later ones go with the stack's.
    if job.enter(0).is_some() {
        job.fence.signal(job.value);
        succeeded(fault);
    }
    for &frame in frames {
        match (0..=IN_A_ROW).find_map(|_| job.cross(frame)) {
            Some(true) => {}
            None if fault == Fault::DeviceLost => {}
            // GL has no error for the contexts that outlive another GPU, so only the log can tell.
            Some(false) if simulator::is_lost(0) => eprintln!("{STALE}"),
            outcome => panic!("{frame:?} after {:?} failed: {outcome:?}", simulator::disarm()),
        }
    }
    first_waiter.join();
    // The source's GPU was lost before it could issue that signal.
    if !job.has_signalled && job.enter(1).is_some() {
        job.fence.signal(2);
    }
    behind_blit.join();
    let command = simulator::disarm();
    job.fence.delete();
    command.map(|command| command.to_str().unwrap())
}

const FENCED: [Frame; 2] = [Frame::ServerWait, Frame::ClientWait];
const ALL_FRAMES: [Frame; 4] = [Frame::ServerWait, Frame::ClientWait, Frame::Finish, Frame::Copy];

fn rig(setup: Setup, profile: Profile) -> Rig {
    // SwiftShader leaks a descriptor each time that it is loaded.
    setup.rig().drivers(&[setup.drivers[0]; 2]).profile(profile).without_validation().env("GALLIVM_PERF", "nopt")
}

/// `faults` are the commands that have failed.
fn summary(faults: &[&str], expected: &[&str]) -> String {
    let commands: BTreeSet<&str> = faults.iter().copied().collect();
    let usual = ["vkAllocateMemory", "vkQueueSubmit"];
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
            let command = main_job(&setup.contexts(), Fault::OutOfMemory, &FENCED, || {
                simulator::arm(Fault::OutOfMemory, calls_before)
            });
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
    run_out_of_memory(setup, Profile::Plain, &["vkCreateSemaphore"]);
}
on_each_setup!([zink25_egl, angle] out_of_memory_with_shared_memory);

fn out_of_memory_with_staging(setup: Setup) {
    run_out_of_memory(setup, Profile::NoExternalMemory, &["vkCreateSemaphore", "vkMapMemory"]);
}
on_each_setup!([zink22_egl] out_of_memory_with_staging);

/// Each attempt has new contexts, and so new staging, on devices that have chosen their transport.
fn run_out_of_memory_repeatedly(setup: Setup, profile: Profile) {
    let outcome = rig(setup, profile).timeout(Duration::from_secs(600)).run(|| {
        let job = |calls_before| {
            // Neighbouring faults mostly end alike, so the lengths take turns.
            let in_a_row = [IN_A_ROW, 1, 2][calls_before as usize % 3];
            eprintln!("out of memory {in_a_row} times after {calls_before} calls");
            let arm = || simulator::arm_repeatedly(Fault::OutOfMemory, calls_before, in_a_row);
            main_job(&setup.contexts(), Fault::OutOfMemory, &ALL_FRAMES, arm)
        };
        job(u64::MAX);
        println!("{profile:?}: {}", summary(&(0..).map_while(job).collect::<Vec<_>>(), &[]));
    });
    report(&outcome.stdout);
}

fn repeated_shortages_on_cards(setup: Setup) {
    let profile = match setup.stack {
        Stack::Zink22 => Profile::Discrete,
        Stack::Angle => Profile::DmaBuf,
        _ => Profile::Radv,
    };
    run_out_of_memory_repeatedly(setup, profile);
}
on_each_setup!([zink22_egl, zink25_egl, angle] repeated_shortages_on_cards);

#[test]
#[ignore = "three more sweeps are slow"]
fn repeated_shortages_on_more_cards() {
    run_out_of_memory_repeatedly(Setup::ZINK22_EGL, Profile::NoExternalMemory);
    run_out_of_memory_repeatedly(Setup::ZINK25_EGL, Profile::Nvidia);
    run_out_of_memory_repeatedly(Setup::ANGLE, Profile::Anv);
}

/// Zink hangs or crashes when it destroys a context whose device is lost, so each fault gets a process that just exits.
fn device_lost(setup: Setup) {
    let attempt = |calls_before| {
        let outcome = rig(setup, Profile::Plain).run(|| {
            let contexts = ManuallyDrop::new(setup.contexts());
            let command =
                main_job(&contexts, Fault::DeviceLost, &FENCED, || simulator::arm(Fault::DeviceLost, calls_before));
            contexts[usize::from(simulator::is_lost(0))].make_current();
            gl::finish();
            assert_eq!(Framebuffer::solid(SIZE, BLUE).color(), BLUE, "the other GPU does not carry on");
            println!("\n{}", command.unwrap_or_default());
        });
        assert!(!outcome.stderr.contains(STALE) || outcome.stderr.contains("lost"), "{outcome}");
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
