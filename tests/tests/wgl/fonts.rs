//! `wglUseFontBitmaps` and `wglUseFontOutlines`, against what GDI itself draws.

use std::{
    mem::transmute,
    ptr::{null_mut, without_provenance_mut},
};

use tandem_tests::gl::{
    self, Handle,
    wgl::{self, Dc},
};
use windows_sys::Win32::Graphics::Gdi::{
    CreateBitmap, CreateCompatibleDC, CreateFontIndirectA, GetCharWidth32A, GetPixel, GetStockObject, HGDIOBJ,
    LOGFONTA, NONANTIALIASED_QUALITY, PatBlt, SYSTEM_FONT, SelectObject, SetBkMode, SetTextAlign, TA_BASELINE,
    TRANSPARENT, TextOutA, WHITENESS,
};

use crate::{drop_in::on_window, rig};

const SIDE: i32 = 200;
/// Of the text's baseline, from the bottom left.
const START: [i32; 2] = [10, 50];
const TEXT: &str = "Bg j8";
const BASE: u32 = 1000;

type UseBitmaps = extern "system" fn(Dc, u32, u32, u32) -> i32;
type UseOutlines = extern "system" fn(Dc, u32, u32, u32, f32, f32, i32, *mut [f32; 6]) -> i32;

/// A function that the `gl` crate lacks.
fn function<T: Copy>(name: &str) -> T {
    // SAFETY: each caller names the function's type.
    unsafe { std::mem::transmute_copy::<Handle, T>(&wgl::address(name)) }
}

fn tahoma(pixels: i32) -> HGDIOBJ {
    let mut font = LOGFONTA { lfHeight: -pixels, lfQuality: NONANTIALIASED_QUALITY, ..Default::default() };
    font.lfFaceName[..6].copy_from_slice(&b"Tahoma".map(|byte| byte as i8));
    // SAFETY: the structure is valid.
    unsafe { CreateFontIndirectA(&font) }
}

/// Whether each pixel has ink, in GL's order.
fn drawn_by_gdi(font: HGDIOBJ) -> Vec<bool> {
    // SAFETY: GDI checks the handles, and the text is as long as is stated.
    unsafe {
        let dc = CreateCompatibleDC(null_mut());
        SelectObject(dc, CreateBitmap(SIDE, SIDE, 1, 1, null_mut()));
        PatBlt(dc, 0, 0, SIDE, SIDE, WHITENESS);
        SelectObject(dc, font);
        SetBkMode(dc, TRANSPARENT as i32);
        SetTextAlign(dc, TA_BASELINE);
        // In a text, Wine spaces a raster font more tightly than the widths that it states.
        let (mut x, mut width) = (START[0], 0);
        for character in TEXT.bytes() {
            TextOutA(dc, x, SIDE - START[1], &character, 1);
            GetCharWidth32A(dc, character.into(), character.into(), &mut width);
            x += width;
        }
        (0..SIDE * SIDE).map(|at| GetPixel(dc, at % SIDE, SIDE - 1 - at / SIDE) == 0).collect()
    }
}

fn select(dc: Dc, font: HGDIOBJ) {
    // SAFETY: GDI checks the handles.
    assert!(!unsafe { SelectObject(without_provenance_mut(dc.0), font) }.is_null());
}

fn drawn_by_lists() -> Vec<bool> {
    gl::clear_to([0, 0, 0, 255]);
    for character in TEXT.bytes() {
        function::<extern "system" fn(u32)>("glCallList")(BASE + u32::from(character) - 32);
    }
    gl::assert_no_error();
    gl::read_rgba8([SIDE; 2]).iter().map(|pixel| pixel[0] != 0).collect()
}

/// The rows that have ink, for a failure's message.
fn picture(ink: &[bool]) -> String {
    let rows = ink.chunks(SIDE as usize).enumerate().rev().filter(|(_, row)| row.contains(&true));
    let text = |row: &[bool]| row.iter().map(|&is_set| if is_set { '#' } else { ' ' }).collect::<String>();
    rows.map(|(y, row)| format!("{y:3} {}\n", text(row).trim_end())).collect()
}

#[test]
fn bitmaps_have_the_pixels_of_gdis_text() {
    rig().run(|| {
        let [ansi, wide] = ["wglUseFontBitmapsA", "wglUseFontBitmapsW"].map(function::<UseBitmaps>);
        assert_eq!(wgl::done(ansi(crate::window_dc(), 32, 96, BASE)), Err(wgl::INVALID_OPERATION));
        let (_, dc, _) = on_window([SIDE; 2], true);
        gl::pixel_store(gl::UNPACK_ROW_LENGTH, 3);
        // SAFETY: the call has no preconditions.
        for (font, use_font) in [(unsafe { GetStockObject(SYSTEM_FONT) }, ansi), (tahoma(40), wide)] {
            select(dc, font);
            wgl::done(use_font(dc, 32, 96, BASE)).unwrap();
            function::<extern "system" fn(i32, i32)>("glWindowPos2i")(START[0], START[1]);
            let expected = drawn_by_gdi(font);
            let drawn = drawn_by_lists();
            assert!(expected.contains(&true) && drawn == expected, "{}\n{}", picture(&drawn), picture(&expected));
        }
        assert_eq!(gl::integer(gl::UNPACK_ROW_LENGTH), 3);
        assert_eq!(wgl::done(ansi(Dc(77), 32, 1, BASE)), Err(wgl::INVALID_HANDLE));
    });
}

#[test]
fn outlines_cover_gdis_text_and_face_outwards() {
    const EM: i32 = 70;
    const POLYGONS: i32 = 1;
    rig().run(|| {
        let (_, dc, _) = on_window([SIDE; 2], true);
        let (use_font, mut metrics) = (function::<UseOutlines>("wglUseFontOutlinesA"), [[0.0; 6]; 96]);
        // The lists are in ems, whatever the font's size.
        select(dc, tahoma(12));
        assert_eq!(wgl::done(use_font(dc, 32, 96, BASE, 0.0, 0.0, 2, null_mut())), Err(wgl::INVALID_PARAMETER));
        let mut draw = |format| {
            wgl::done(use_font(dc, 32, 96, BASE, 0.0, 0.2, format, metrics.as_mut_ptr())).unwrap();
            let [left, bottom] = START.map(|start| f64::from(-start) / f64::from(EM));
            let side = f64::from(SIDE) / f64::from(EM);
            function::<extern "system" fn()>("glLoadIdentity")();
            // SAFETY: the type is the registry's.
            let ortho: extern "system" fn(f64, f64, f64, f64, f64, f64) = unsafe { transmute(wgl::address("glOrtho")) };
            // The back faces are beyond the far plane.
            ortho(left, left + side, bottom, bottom + side, -1.0, 0.1);
            drawn_by_lists()
        };
        gl::enable(gl::CULL_FACE);
        let (expected, filled, wire) = (drawn_by_gdi(tahoma(EM)), draw(POLYGONS), draw(0));

        // Hinting moves GDI's edges by up to a pixel, and its advances by half a pixel each.
        let is_near = |ink: &[bool], at: i32| {
            (-2..=2).any(|dy| (-2..=2).any(|dx| ink.get((at + dy * SIDE + dx) as usize) == Some(&true)))
        };
        let is_within =
            |one: &[bool], other: &[bool]| (0..SIDE * SIDE).all(|at| !one[at as usize] || is_near(other, at));
        assert!(is_within(&expected, &filled) && is_within(&filled, &expected) && is_within(&wire, &expected));
        let count = |ink: &[bool]| ink.iter().filter(|&&is_set| is_set).count();
        assert!((1..count(&filled)).contains(&count(&wire)));
        let [width, height, left, top, advance, _] = metrics[usize::from(b'B' - 32)];
        assert!((0.6..0.8).contains(&height) && top == height && left > 0.0 && left + width < advance);
    });
}
