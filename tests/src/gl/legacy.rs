//! Parts of the compatibility profile, which the `gl` crate lacks.

use std::ffi::c_void;

pub const MATRIX_MODE: u32 = 0x0BA0;
pub const MODELVIEW_STACK_DEPTH: u32 = 0x0BA3;
pub const MODELVIEW_MATRIX: u32 = 0x0BA6;
pub const PROJECTION_MATRIX: u32 = 0x0BA7;
pub const COMPILE: u32 = 0x1300;
pub const PROJECTION: u32 = 0x1701;
pub const COLOR_ARRAY: u32 = 0x8076;

functions! {
    super::address;
    fn glMatrixMode(mode: u32);
    fn glLoadIdentity();
    fn glPushMatrix();
    fn glPopMatrix();
    fn glTranslatef(x: f32, y: f32, z: f32);
    fn glScalef(x: f32, y: f32, z: f32);
    fn glRotatef(degrees: f32, x: f32, y: f32, z: f32);
    fn glOrtho(left: f64, right: f64, bottom: f64, top: f64, near: f64, far: f64);
    fn glFrustum(left: f64, right: f64, bottom: f64, top: f64, near: f64, far: f64);
    fn glMultMatrixf(matrix: *const f32);
    fn glEnableClientState(array: u32);
    fn glVertexPointer(size: i32, kind: u32, stride: i32, data: *const c_void);
    fn glColorPointer(size: i32, kind: u32, stride: i32, data: *const c_void);
    fn glArrayElement(index: i32);
    fn glGenLists(count: i32) -> u32;
    fn glNewList(list: u32, mode: u32);
    fn glEndList();
    fn glCallLists(count: i32, kind: u32, lists: *const c_void);
}
