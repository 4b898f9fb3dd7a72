//! Windows of Win32, with the functions that `x11` has for its own.

use std::ptr::{self, null, null_mut};

use windows_sys::Win32::{
    Foundation::{CloseHandle, ERROR_ALREADY_EXISTS, GetLastError, HWND, POINT},
    Graphics::Gdi::{ClientToScreen, GetDC, GetPixel, ReleaseDC, UpdateWindow},
    System::Threading::CreateEventA,
    UI::WindowsAndMessaging::{
        CreateWindowExA, DestroyWindow, SWP_NOMOVE, SWP_NOZORDER, SetWindowPos, WS_POPUP, WS_VISIBLE,
    },
};

/// The side of the part of the screen that one process has.
const CELL: i32 = 256;

pub fn handle(window: u64) -> HWND {
    ptr::without_provenance_mut(window as usize)
}

/// The tests share a desktop, so each process takes a place where no other covers its windows. The C programs have 0, 0.
fn corner() -> [i32; 2] {
    static CORNER: std::sync::LazyLock<[i32; 2]> = std::sync::LazyLock::new(|| {
        // SAFETY: the name ends with a NUL. A new event stays open for as long as the process lives.
        let is_taken = |cell: &i32| unsafe {
            let event = CreateEventA(null(), 0, 0, format!("tandem-test-cell-{cell}\0").as_ptr());
            GetLastError() == ERROR_ALREADY_EXISTS && CloseHandle(event) != 0
        };
        let cell = (1..20).find(|cell| !is_taken(cell)).expect("too many tests with windows run at once");
        [cell % 5 * CELL, cell / 5 * CELL]
    });
    *CORNER
}

/// A visible window with no frame, which lives as long as the thread.
pub fn plain_window([width, height]: [i32; 2]) -> u64 {
    let ([x, y], class, style) = (corner(), c"static".as_ptr().cast(), WS_POPUP | WS_VISIBLE);
    // SAFETY: the class's name is a C string.
    unsafe {
        let window =
            CreateWindowExA(0, class, null(), style, x, y, width, height, null_mut(), null_mut(), null_mut(), null());
        assert_ne!(UpdateWindow(window), 0, "no window");
        window.addr() as u64
    }
}

/// The red, green and blue that the screen shows at a place counted from the window's top left.
pub fn shown(window: u64, [x, y]: [i32; 2]) -> [u8; 3] {
    let mut point = POINT { x, y };
    // SAFETY: the system checks the handles, and the point is writable.
    let color = unsafe {
        ClientToScreen(handle(window), &mut point);
        let screen = GetDC(null_mut());
        let color = GetPixel(screen, point.x, point.y);
        ReleaseDC(null_mut(), screen);
        color
    };
    [0, 8, 16].map(|shift| (color >> shift) as u8)
}

pub fn resize(window: u64, [width, height]: [i32; 2]) {
    // SAFETY: the system checks the handle.
    unsafe {
        assert_ne!(SetWindowPos(handle(window), null_mut(), 0, 0, width, height, SWP_NOMOVE | SWP_NOZORDER), 0);
        UpdateWindow(handle(window));
    }
}

pub fn destroy(window: u64) {
    // SAFETY: the system checks the handle.
    assert_ne!(unsafe { DestroyWindow(handle(window)) }, 0);
}
