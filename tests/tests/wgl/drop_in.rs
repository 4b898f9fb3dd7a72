//! What only `opengl32.dll` on Windows has.

use std::{
    ffi::{CStr, CString},
    process::Command,
    ptr::null,
    sync::Barrier,
    thread,
};

use tandem_tests::{
    Rig,
    gl::{
        self, Framebuffer,
        wgl::{self, Context, Dc},
        win32,
    },
    paths::check,
    scratch,
};
use windows_sys::Win32::{
    Graphics::Gdi::{DISPLAY_DEVICEA, EnumDisplayDevicesA},
    System::{
        LibraryLoader::GetModuleHandleA,
        Registry::{HKEY_CURRENT_USER, HKEY_LOCAL_MACHINE, RegOpenKeyA, RegOverridePredefKey},
    },
    UI::WindowsAndMessaging::{GetSystemMetrics, SM_CXSCREEN, SM_CYSCREEN},
};

use crate::{GREEN, RED, SIZE, await_shown, current_on, dc_of, paint, pbuffer_dc, rig, usual_format, window_dc};

fn is_loaded(library: &str) -> bool {
    // SAFETY: the name is a C string.
    !unsafe { GetModuleHandleA(CString::new(library).unwrap().as_ptr().cast()) }.is_null()
}

/// A new context that is current on a new window.
pub fn on_window(size: [i32; 2], double_buffer: bool) -> (u64, Dc, Context) {
    let window = win32::plain_window(size);
    let dc = wgl::window_dc(window).unwrap();
    wgl::set_pixel_format(dc, wgl::choose_format(dc, double_buffer, [24, 8])).unwrap();
    let context = wgl::context(dc).unwrap();
    wgl::make_current(dc, context).unwrap();
    (window, dc, context)
}

#[test]
fn it_exports_all_that_the_systems_import_library_names() {
    let library = check(Command::new("x86_64-w64-mingw32-gcc-posix").arg("-print-file-name=libopengl32.a"));
    let symbols = check(Command::new("x86_64-w64-mingw32-nm").arg(library.trim()));
    let names: Vec<&str> = symbols.lines().filter_map(|line| Some(line.split_once(" I __imp_")?.1)).collect();
    assert!(names.len() >= 368, "{names:?}");
    rig().run(|| {
        for name in names {
            assert!(!gl::symbol("opengl32.dll", name).is_null());
        }
    });
}

/// Libraries ask so from `DllMain`.
#[test]
fn questions_about_the_current_context_start_nothing() {
    rig().run(|| {
        let dc = window_dc();
        // SAFETY: the type is the registry's.
        let get_error: extern "system" fn() -> u32 = unsafe { std::mem::transmute(wgl::address("glGetError")) };
        // SAFETY: the calls take no pointer.
        unsafe {
            assert_eq!((wgl::wglGetCurrentContext(), wgl::wglGetCurrentDC()), (Context::NULL, Dc::NULL));
            assert_eq!((get_error(), wgl::GetPixelFormat(dc)), (0, 0));
        }
        assert_eq!(["vulkan-1.dll", "tandem.dll", "libgallium_wgl.dll"].map(is_loaded), [false; 3]);
    });
}

#[test]
fn a_program_needs_no_launcher() {
    rig().without_tandem().run(|| {
        on_window(SIZE, true);
        paint(RED);
        current_on(1);
        assert_eq!(crate::current_gpu(), 1);
    });
}

/// Other tests share the registry, so this process gets another key in place of the machine's.
fn hide_installed_layers() {
    let mut other = std::ptr::null_mut();
    // SAFETY: the name ends with a NUL, and the system checks the keys.
    unsafe {
        assert_eq!(RegOpenKeyA(HKEY_CURRENT_USER, c"Control Panel".as_ptr().cast(), &mut other), 0);
        assert_eq!(RegOverridePredefKey(HKEY_LOCAL_MACHINE, other), 0);
    }
}

#[test]
fn without_zink_a_driver_or_the_layer_calls_fail_and_the_cause_is_told() {
    const NO_LAYER: &str = "does not know the Tandem layer";
    let cases: [(Rig, &str); 3] = [
        (rig().env("VK_TANDEM_AFFINITY_ZINK", scratch()), "no Zink: libgallium_wgl.dll is not in"),
        (rig().drivers(&[]), "no Vulkan driver"),
        (rig().without_tandem(), NO_LAYER),
    ];
    for (rig, cause) in cases {
        let outcome = rig.run(|| {
            let dc = window_dc();
            if cause == NO_LAYER {
                hide_installed_layers();
            }
            // SAFETY: the descriptors are NULL, which both calls allow.
            let results = unsafe {
                [
                    wgl::checked(wgl::DescribePixelFormat(dc, 1, 0, std::ptr::null_mut())).map(drop),
                    wgl::done(wgl::SetPixelFormat(dc, 1, null())),
                    wgl::checked(wgl::wglCreateContext(dc)).map(drop),
                ]
            };
            assert_eq!(results, [Err(wgl::NO_SYSTEM_RESOURCES); 3]);
        });
        assert!(outcome.stderr.contains(cause), "{outcome}");
    }
}

#[test]
fn the_primary_display_is_described_as_windows_describes_it() {
    rig().run(|| {
        let mut expected = DISPLAY_DEVICEA { cb: size_of::<DISPLAY_DEVICEA>() as u32, ..Default::default() };
        // SAFETY: the structure is as large as it says.
        let [width, height] = unsafe {
            assert_ne!(EnumDisplayDevicesA(null(), 0, &mut expected, 0), 0);
            [SM_CXSCREEN, SM_CYSCREEN].map(|index| GetSystemMetrics(index))
        };
        let text = |bytes: &[u8]| CStr::from_bytes_until_nul(bytes).unwrap().to_owned();
        let devices: Vec<_> = wgl::gpus().into_iter().flat_map(|gpu| wgl::devices(gpu).unwrap()).collect();
        let attached: Vec<_> = devices.iter().filter(|device| device.flags != 0).collect();
        assert_eq!((devices.len(), attached.len()), (2, 1));
        assert_eq!(text(&attached[0].name), text(&expected.DeviceName.map(|byte| byte as u8)));
        assert_eq!(text(&attached[0].description), text(&expected.DeviceString.map(|byte| byte as u8)));
        assert_eq!((attached[0].flags, attached[0].rectangle), (expected.StateFlags & 5, [0, 0, width, height]));
    });
}

#[test]
fn each_window_has_its_swap_interval() {
    rig().run(|| {
        // SAFETY: the types are the spec's.
        let (set, get) = unsafe {
            let set: extern "system" fn(i32) -> i32 = std::mem::transmute(wgl::address("wglSwapIntervalEXT"));
            let get: extern "system" fn() -> i32 = std::mem::transmute(wgl::address("wglGetSwapIntervalEXT"));
            (set, get)
        };
        assert_eq!(wgl::done(set(0)), Err(wgl::DC_NOT_FOUND));
        let (_, dc, context) = on_window(SIZE, true);
        assert_eq!([wgl::done(set(2)), wgl::done(set(-1))], [Ok(()), Err(wgl::INVALID_DATA)]);
        wgl::swap(dc).unwrap();
        wgl::make_current(window_dc(), context).unwrap();
        assert_eq!(get(), 1);
        wgl::make_current(dc, context).unwrap();
        assert_eq!(get(), 2);
    });
}

#[test]
fn a_single_buffered_window_shows_what_is_flushed() {
    rig().run(|| {
        let (window, ..) = on_window(SIZE, false);
        assert_eq!(gl::integer(gl::DRAW_BUFFER) as u32, gl::FRONT);
        gl::clear_to(RED);
        gl::flush();
        await_shown(window, [255, 0, 0]);
    });
}

#[test]
fn a_loader_thread_uses_the_windows_dc_too() {
    rig().run(|| {
        let (window, dc, main) = on_window(SIZE, true);
        let (loader, both_current) = (wgl::context_with(dc, main, &[]).unwrap(), Barrier::new(2));
        let texture = thread::scope(|scope| {
            let loading = scope.spawn(|| {
                wgl::make_current(dc, loader).unwrap();
                let texture = Framebuffer::solid(SIZE, GREEN).images[0];
                gl::finish();
                both_current.wait();
                texture
            });
            both_current.wait();
            loading.join().unwrap()
        });
        assert_eq!(texture.read(), [[0.0, 1.0, 0.0, 1.0]; 64]);
        gl::bind_framebuffer(gl::FRAMEBUFFER, 0);
        paint(RED);
        wgl::swap(dc).unwrap();
        await_shown(window, [255, 0, 0]);
    });
}

#[test]
fn a_pbuffer_outlives_the_thread_that_made_it() {
    rig().run(|| {
        let (parent, context) = current_on(1);
        let pbuffer = thread::spawn(move || wgl::pbuffer(parent, usual_format(parent), SIZE)).join().unwrap().unwrap();
        wgl::make_current(wgl::pbuffer_dc(pbuffer).unwrap(), context).unwrap();
        assert_eq!(gl::integers(gl::VIEWPORT), [0, 0, 8, 8]);
        paint(RED);
        wgl::destroy_pbuffer(pbuffer).unwrap();
    });
}

#[test]
fn a_context_with_no_format_takes_the_depth_of_its_first_window() {
    const DEPTH_BITS: i32 = 0x2022;
    rig().run(|| {
        let (dc, context) = (window_dc(), wgl::context(dc_of(&[1])).unwrap());
        let has_16_bits = |&format: &i32| crate::drawables::attributes(dc, format, [DEPTH_BITS]) == Ok([16]);
        wgl::set_pixel_format(dc, (1..100).find(has_16_bits).unwrap()).unwrap();
        wgl::make_current(dc, context).unwrap();
        paint(RED);
        // GL cannot go on to another depth, and the context stays where it is.
        assert_eq!(wgl::make_current(pbuffer_dc(dc_of(&[1])), context), Err(wgl::INVALID_PIXEL_FORMAT));
        assert_eq!(gl::read_rgba8(SIZE), [RED; 64]);
    });
}

#[test]
fn contexts_may_be_robust_and_opengl_es_is_listed_only_if_zink_has_it() {
    const ROBUST: [i32; 4] = [0x2094, 4, 0x8256, 0x8252];
    const ES_3: [i32; 4] = [0x2091, 3, 0x9126, 4];
    rig().run(|| {
        let dc = window_dc();
        wgl::make_current(dc, wgl::context_with(dc, Context::NULL, &ROBUST).unwrap()).unwrap();
        assert_eq!(gl::integer(gl::RESET_NOTIFICATION_STRATEGY) as u32, gl::LOSE_CONTEXT_ON_RESET);
        paint(GREEN);
        // SAFETY: the type is the spec's, and the result a C string.
        let listed = unsafe {
            let list: extern "system" fn() -> *const i8 =
                std::mem::transmute(wgl::address("wglGetExtensionsStringEXT"));
            CStr::from_ptr(list()).to_str().unwrap().contains("WGL_EXT_create_context_es_profile")
        };
        let es = wgl::context_with(dc, Context::NULL, &ES_3);
        assert_eq!(es.map(drop), if listed { Ok(()) } else { Err(wgl::INVALID_VERSION) });
    });
}
