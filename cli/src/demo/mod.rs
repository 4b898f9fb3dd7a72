//! `tandem demo`: one scene, shared among the GPUs in two ways, and checked against one GPU's rendering.

mod frame;
mod layers;
mod picture;
mod regions;
mod renderer;
mod scene;

use std::{path::PathBuf, process::ExitCode};

use anyhow::{Context as _, Result, ensure};
use clap::ValueHint;
use frame::Frame;
use renderer::Renderer;

use crate::{
    gl::Association,
    launch::{self, GlOptions, GpuOptions},
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    gpus: GpuOptions,
    #[command(flatten)]
    gl: GlOptions,
    /// Where to write the picture
    #[arg(long, short, value_name = "FILE", default_value = "tandem-demo.png", value_hint = ValueHint::FilePath)]
    output: PathBuf,
    /// The picture's width in pixels
    #[arg(long, value_name = "N", default_value_t = 1440, value_parser = clap::value_parser!(u32).range(480..=5760))]
    width: u32,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    launch::enter_with_two_gpus(&args.gpus, &args.gl)?;
    let association = Association::load()?;
    let contexts = association.contexts(usize::MAX)?;
    contexts.iter().for_each(|context| println!("GPU {}: {}", context.gpu, context.renderer));

    let size = picture::frame_size(args.width);
    let renderers = contexts.iter().map(|context| Renderer::new(&association, context, size));
    let renderers = renderers.collect::<Result<Vec<_>>>()?;
    let reference = renderers[0].draw_alone()?;
    let regions = regions::draw(&association, &renderers).context("screen regions")?;
    let layers = layers::draw(&association, &renderers).context("depth compositing")?;

    let gpus: Vec<u32> = contexts.iter().map(|context| context.gpu).collect();
    let must_be_exact = renderers.iter().all(|renderer| renderer.driver == renderers[0].driver);
    let views = [("Screen regions", &regions), ("Depth compositing", &layers)];
    let verdicts = views.map(|(title, frame)| judge(title, frame, &reference, &gpus, must_be_exact));
    // A wrong picture is worth seeing too.
    picture::write(&args.output, views, &gpus).with_context(|| format!("cannot write {}", args.output.display()))?;
    println!("Wrote {}", args.output.display());
    ensure!(verdicts == [true; 2], "the GPUs together drew another picture than one alone; run `tandem doctor`");
    Ok(ExitCode::SUCCESS)
}

/// Prints who drew how much, and whether the frame is right.
fn judge(title: &str, frame: &Frame, reference: &Frame, gpus: &[u32], must_be_exact: bool) -> bool {
    let shares: Vec<_> = gpus.iter().map(|&gpu| format!("GPU {gpu} {:.0}%", 100.0 * frame.share_of(gpu))).collect();
    let difference = frame.difference(reference);
    let is_right = difference.is_none() || !must_be_exact && difference.is_slight();
    let verdict = match (is_right, difference.is_none()) {
        (true, true) => "the same as on one GPU, bit for bit".into(),
        (true, false) => format!("as close to one GPU's as different drivers come ({difference})"),
        (false, _) => format!("WRONG ({difference})"),
    };
    println!("{title} ({}): {verdict}", shares.join(", "));
    is_right
}
