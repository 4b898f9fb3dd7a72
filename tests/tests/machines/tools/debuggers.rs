//! Validation and capture layers, above and below Tandem.

use std::{
    fs,
    path::{Path, PathBuf},
};

use ash::vk;
use serde_json::{Value, json};
use tandem_api::BlitInfo;
use tandem_tests::{
    Rig, Stack, Validation,
    gl::{Setup, egl},
    paths, scratch,
    vulkan::{Image, ImageSpec, Instance, PATIENCE},
};

use crate::main_job;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Place {
    Above,
    Below,
}

fn tools() -> PathBuf {
    paths::download("capture_tools")
}

fn layer(name: &str, library: &Path) -> Value {
    json!({
        "name": name, "type": "GLOBAL", "library_path": library, "description": name, "api_version": "1.3.0",
        "implementation_version": "1", "disable_environment": { "TANDEM_TEST_NO_TOOL": "1" },
    })
}

fn validation() -> Value {
    layer("VK_LAYER_KHRONOS_validation", &Validation::Debian.library())
}

fn gfxreconstruct() -> Value {
    layer("VK_LAYER_LUNARG_gfxreconstruct", &tools().join("libVkLayer_gfxreconstruct.so"))
}

/// RenderDoc's own manifest, which has it hide the instance extensions that it cannot record.
fn renderdoc() -> Value {
    let manifest: Value = serde_json::from_slice(&fs::read(tools().join("renderdoc_capture.json")).unwrap()).unwrap();
    let mut layer = manifest["layer"].clone();
    layer["library_path"] = json!(tools().join("librenderdoc.so"));
    layer
}

/// The loader finds implicit layers in `XDG_CONFIG_HOME` before Tandem's, and those in `XDG_DATA_HOME` after it.
fn with_tool(rig: Rig, layer: &Value, place: Place) -> Rig {
    let root = scratch().join(format!("{}-{place:?}", layer["name"].as_str().unwrap()));
    fs::create_dir_all(root.join("vulkan/implicit_layer.d")).unwrap();
    let manifest = json!({ "file_format_version": "1.1.2", "layer": layer });
    fs::write(root.join("vulkan/implicit_layer.d/tool.json"), manifest.to_string()).unwrap();
    let rig = rig.env(if place == Place::Above { "XDG_CONFIG_HOME" } else { "XDG_DATA_HOME" }, root);
    // The machine's own copy of a tool stays out.
    let rig = rig.env("XDG_DATA_DIRS", scratch()).env("ENABLE_VULKAN_RENDERDOC_CAPTURE", "1").env("HOME", scratch());
    rig.without_validation().profiles(&[]).env("VK_LOADER_DEBUG", "layer")
}

fn gl_works(setup: Setup, layer: &Value, place: Place) {
    let outcome = with_tool(setup.rig(), layer, place).libraries(tools()).run(|| main_job::run(setup));
    let inserted = format!("Insert instance layer \"{}\"", layer["name"].as_str().unwrap());
    assert!(outcome.stderr.contains(&inserted) && !outcome.stderr.contains("tandem:"), "{outcome}");
}

fn a_vulkan_blit_arrives_or_is_refused(layer: &Value, place: Place) {
    let outcome = with_tool(Rig::new(), layer, place).run(|| {
        let [source, destination] = Instance::new().devices();
        let (spec, pixels) = (ImageSpec::rgba8(8, 8), Vec::from_iter(0..=255));
        let (from, to) = (Image::filled(&source, spec, &pixels), Image::filled(&destination, spec, &[0; 256]));
        let info =
            BlitInfo { dst_queue: destination.queue.handle, src: from.whole(), dst: to.whole(), ..Default::default() };
        // SAFETY: the images describe themselves, and only this thread uses the queues.
        let blit = unsafe { source.tandem().queue_blit_image(source.queue.handle, &info) };
        if place == Place::Below {
            assert_eq!((blit, to.colors()), (Ok(()), pixels));
            return;
        }
        assert!(blit.is_err());
        assert_eq!(Image::shareable(&source, &destination, spec).err(), Some(vk::Result::ERROR_FEATURE_NOT_PRESENT));
        let fence = source.new_fence();
        if source.gpu_signal(&[(fence, 1)]).is_ok() {
            destination.host_wait(&[(fence, 1)], PATIENCE).unwrap();
        } else {
            assert_ne!(layer["name"], "VK_LAYER_KHRONOS_validation", "that layer wraps no queue");
        }
    });
    assert_eq!(outcome.stderr.contains("a layer above Tandem wraps"), place == Place::Above, "{outcome}");
}

#[test]
fn a_layer_above_that_wraps_handles_is_found_out() {
    a_vulkan_blit_arrives_or_is_refused(&validation(), Place::Above);
    a_vulkan_blit_arrives_or_is_refused(&validation(), Place::Below);
}

#[test]
fn gl_works_under_a_layer_that_wraps_handles() {
    let setup = Setup::ZINK22_EGL;
    let outcome = with_tool(setup.rig(), &validation(), Place::Above).try_run(|| main_job::run(setup));
    assert!(outcome.status.success() && !outcome.stderr.contains("tandem:"), "{outcome}");
}

#[test]
#[ignore = "downloads gfxreconstruct"]
fn gfxreconstruct_loses_no_pixel() {
    for place in [Place::Below, Place::Above] {
        gl_works(Setup::ZINK22_GLX, &gfxreconstruct(), place);
        gl_works(Setup::ZINK22_EGL, &gfxreconstruct(), place);
        a_vulkan_blit_arrives_or_is_refused(&gfxreconstruct(), place);
    }
}

#[test]
#[ignore = "downloads RenderDoc"]
fn renderdocs_layer_takes_no_extension_away() {
    for place in [Place::Below, Place::Above] {
        gl_works(Setup::ZINK22_GLX, &renderdoc(), place);
        gl_works(Setup::ZINK22_EGL, &renderdoc(), place);
        // On what RenderDoc leaves of a driver, ANGLE has only OpenGL ES 2.0.
        with_tool(Rig::new().gl(Stack::Angle), &renderdoc(), place).libraries(tools()).run(|| {
            egl::Display::surfaceless().unwrap();
            egl::Device::all()[1].display().unwrap();
        });
    }
}

#[test]
#[ignore = "downloads RenderDoc"]
fn gl_can_be_loaded_while_renderdoc_is_injected() {
    let script =
        "import ctypes; ctypes.CDLL('libGL.so.1'); ctypes.CDLL('libEGL.so.1').eglGetDisplay(None); print('loaded')";
    let preload = format!("LD_PRELOAD={}", tools().join("librenderdoc.so").display());
    let rig = Setup::ZINK22_GLX.rig().without_validation().libraries(tools()).env("HOME", scratch());
    assert_eq!(rig.program(["env", &preload, "/usr/bin/python3", "-c", script]).stdout, "loaded\n");
}
