//! Tests of WGL_NV_gpu_affinity, WGL_AMD_gpu_association, WGL_NV_copy_image and the WGL that they lean on.

mod affinity;
mod association;
mod contexts;
#[cfg(windows)]
mod d3d12;
mod drawables;
#[cfg(windows)]
mod drop_in;
mod examples;
#[cfg(windows)]
mod fonts;
mod habits;
mod model;
#[cfg(unix)]
mod stacks;
mod windows;

use tandem_tests::{
    Driver, Rig, Stack,
    gl::{self, wgl},
};

const SIZE: [i32; 2] = [8, 8];
const RED: [u8; 4] = [255, 0, 0, 255];
const GREEN: [u8; 4] = [0, 255, 0, 255];

/// Two GPUs that the GL stack's own UUID tells apart, and on Linux no X server.
fn rig() -> Rig {
    Rig::new()
        .gl(if cfg!(windows) { Stack::Zink25 } else { Stack::Zink22 })
        .drivers(&[Driver::Lavapipe22, Driver::Lavapipe25])
        // The tests know each GPU by its driver, and a simulated card's address would decide their order.
        .profiles(&[])
}

fn both_zinks() -> Vec<Rig> {
    if cfg!(windows) { vec![rig()] } else { vec![rig(), rig().gl(Stack::Zink25)] }
}

/// Runs `body` with an X server and without one, since contexts are then on another EGL platform.
fn with_and_without_x(body: impl Fn()) {
    for rig in both_zinks() {
        if cfg!(unix) {
            rig.run(&body);
        }
        rig.x11().run(&body);
    }
}

fn has_windows() -> bool {
    cfg!(windows) || std::env::var_os("DISPLAY").is_some()
}

/// The index of the GPU on which the GL stack says that the current context is.
fn current_gpu() -> usize {
    let uuid = gl::device_uuid();
    [b"mesa22", b"mesa25"].iter().position(|start| uuid.starts_with(*start)).unwrap()
}

/// An affinity DC of the GPUs with these indexes.
fn dc_of(indexes: &[usize]) -> wgl::Dc {
    let gpus = wgl::gpus();
    wgl::affinity_dc(&indexes.iter().map(|&index| gpus[index]).collect::<Vec<_>>()).unwrap()
}

/// A new affinity context on one GPU, which is left current.
fn current_on(gpu: usize) -> (wgl::Dc, wgl::Context) {
    let dc = dc_of(&[gpu]);
    let context = wgl::context(dc).unwrap();
    wgl::make_current(dc, context).unwrap();
    (dc, context)
}

fn window_dc() -> wgl::Dc {
    wgl::window_dc(gl::desktop::plain_window(SIZE)).unwrap()
}

fn usual_format(dc: wgl::Dc) -> i32 {
    wgl::choose_format(dc, true, [24, 8])
}

fn pbuffer_dc(parent: wgl::Dc) -> wgl::Dc {
    wgl::pbuffer_dc(wgl::pbuffer(parent, usual_format(parent), SIZE).unwrap()).unwrap()
}

#[track_caller]
fn assert_no_default_framebuffer() {
    assert_ne!(gl::framebuffer_status(gl::FRAMEBUFFER), gl::FRAMEBUFFER_COMPLETE);
    gl::clear(gl::COLOR_BUFFER_BIT);
    gl::assert_error(gl::INVALID_FRAMEBUFFER_OPERATION);
}

/// Presentation is asynchronous. The rig's time-out ends a wait in vain.
fn await_shown(window: u64, color: [u8; 3]) {
    while gl::desktop::shown(window, [4, 4]) != color {
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
}

/// Clears the default framebuffer, and reads it back.
#[track_caller]
fn paint(color: [u8; 4]) {
    gl::clear_to(color);
    assert_eq!(gl::read_rgba8(SIZE), [color; 64]);
    gl::assert_no_error();
}
