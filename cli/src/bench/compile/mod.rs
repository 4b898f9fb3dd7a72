//! Background compilation of graphics pipelines, against a plain loop and against threads written by hand.

mod target;

use std::{
    slice,
    sync::Mutex,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow};
use ash::vk;
use tandem_api::{COMPILER_THREADS_ALL, CompileFlags};
use target::{Info, Target};

use super::{
    harness::Bench,
    samples::{Goal, Samples},
};
use crate::vulkan::{Device, Vulkan};

/// The drivers' caches are off. The setting acts only on a call with several pipelines.
pub const VARIABLES: &[(&str, &str)] = &[
    ("MESA_SHADER_CACHE_DISABLE", "true"),
    ("__GL_SHADER_DISK_CACHE", "0"),
    ("VK_TANDEM_AFFINITY_PARALLEL_PIPELINES", "true"),
];

/// Of six vector instructions each.
const SHADER_STEPS: u32 = 32;

type Pipelines = Result<Vec<vk::Pipeline>>;

pub fn run(bench: &Bench) -> Result<()> {
    let vulkan = Vulkan::open()?;
    let device = vulkan.device(&vulkan.gpus[0])?;
    // SAFETY: the device is live.
    unsafe { device.tandem.set_max_compiler_threads(COMPILER_THREADS_ALL) }?;
    let target = Target::new(&device, bench.amount(SHADER_STEPS, 2))?;
    creation(bench, &target)?;
    first_draw(bench, &target)
}

fn creation(bench: &Bench, target: &Target<'_>) -> Result<()> {
    let (device, count) = (target.device, bench.amount(200, 4));
    let cores = thread::available_parallelism()?.get();
    let (case, threads) = (format!("{count} pipelines"), format!("{cores} threads by hand"));
    let time = |create: &mut dyn FnMut(&[Info<'_>]) -> Pipelines| target.with_pipelines(count, create, |_, it| Ok(it));
    let mut held = Vec::new();
    let [serial, by_hand, jobs, batch] = bench.race(
        &case,
        8,
        [
            ("serial", &mut || time(&mut |infos| one_by_one(&device.raw, infos.iter()))),
            (&threads, &mut || time(&mut |infos| on_threads(&device.raw, infos, cores))),
            ("jobs", &mut || time(&mut |infos| as_jobs(device, infos, |time| held.push(time)))),
            ("one batch", &mut || time(&mut |infos| in_one_call(&device.raw, infos))),
        ],
    )?;
    let held = Samples::times("starting the jobs", &held[held.len() - jobs.values.len()..]);
    bench.compare(&case, &jobs, &serial, Goal::Speedup((cores > 1).then_some(1.7)));
    bench.compare(&case, &jobs, &by_hand, Goal::Speedup(Some(0.95)));
    bench.compare(&case, &held, &serial, Goal::Cost(Some(0.05)));
    bench.compare(&case, &batch, &serial, Goal::Speedup(None));
    Ok(())
}

/// Some drivers compile part of a pipeline only when it is first used, where no job can help.
fn first_draw(bench: &Bench, target: &Target<'_>) -> Result<()> {
    let (device, case) = (target.device, "first draw");
    let draw = |pipelines: &[vk::Pipeline], _| target.draw(pipelines[0]);
    let direct = |infos: &[Info<'_>]| in_one_call(&device.raw, infos);
    let [after_job, after_call, second] = bench.race(
        case,
        6,
        [
            ("after a job", &mut || target.with_pipelines(1, |infos| as_jobs(device, infos, drop), draw)),
            ("after a plain call", &mut || target.with_pipelines(1, direct, draw)),
            ("second draw", &mut || target.with_pipelines(1, direct, |it, time| draw(it, time).and(draw(it, time)))),
        ],
    )?;
    bench.compare(case, &after_job, &after_call, Goal::Cost(None));
    bench.compare(case, &after_job, &second, Goal::Cost(None));
    Ok(())
}

fn in_one_call(device: &ash::Device, infos: &[Info<'_>]) -> Pipelines {
    // SAFETY: the create-infos are valid.
    Ok(unsafe { device.create_graphics_pipelines(vk::PipelineCache::null(), infos, None) }.map_err(|(_, code)| code)?)
}

fn one_by_one<'a>(device: &ash::Device, infos: impl Iterator<Item = &'a Info<'a>>) -> Pipelines {
    infos.map(|info| Ok(in_one_call(device, slice::from_ref(info))?[0])).collect()
}

/// Each thread takes the next pipeline when it is free.
fn on_threads(device: &ash::Device, infos: &[Info<'_>], count: usize) -> Pipelines {
    let queue = Mutex::new(infos.iter());
    let work = || one_by_one(device, std::iter::from_fn(|| queue.lock().ok()?.next()));
    thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|_| scope.spawn(work)).collect();
        let shares = threads.into_iter().map(|thread| thread.join().map_err(|_| anyhow!("a thread panicked"))?);
        Ok(shares.collect::<Result<Vec<_>>>()?.concat())
    })
}

/// Tells `held` how long it took to start them all.
fn as_jobs(device: &Device<'_>, infos: &[Info<'_>], held: impl FnOnce(Duration)) -> Pipelines {
    let (tandem, flags, cache) = (&device.tandem, CompileFlags::default(), vk::PipelineCache::null());
    // SAFETY: the create-infos are valid, and their objects outlive the jobs.
    unsafe {
        let start = Instant::now();
        let jobs = infos.iter().map(|info| tandem.compile_graphics_pipeline(flags, cache, info));
        let jobs = jobs.collect::<Result<Vec<_>, _>>()?;
        held(start.elapsed());
        let finish = |job| {
            let pipeline = tandem.compile_job_result(job)?.pipeline;
            tandem.destroy_compile_job(job)?;
            Ok(pipeline)
        };
        jobs.into_iter().map(finish).collect()
    }
}
