//! Pixel formats and pbuffers.

use std::ptr::{null, null_mut};

use tandem_tests::gl::{
    self, Blit,
    wgl::{self, Dc, INVALID_DATA, INVALID_HANDLE, INVALID_PIXEL_FORMAT},
};

use crate::{
    GREEN, RED, SIZE, current_gpu, current_on, dc_of, has_windows, paint, pbuffer_dc, rig, usual_format, window_dc,
    with_and_without_x,
};

const NUMBER_PIXEL_FORMATS: i32 = 0x2000;
const DRAW_TO_WINDOW: i32 = 0x2001;
const DOUBLE_BUFFER: i32 = 0x2011;
const RED_BITS: i32 = 0x2015;
const ALPHA_BITS: i32 = 0x201B;
const DEPTH_BITS: i32 = 0x2022;
const STENCIL_BITS: i32 = 0x2023;
const MAX_PBUFFER_WIDTH: i32 = 0x202F;
const SAMPLES: i32 = 0x2042;

pub fn attributes<const N: usize>(dc: Dc, format: i32, names: [i32; N]) -> wgl::Result<[i32; N]> {
    let (mut integers, mut floats) = ([0; N], [0.0; N]);
    // SAFETY: the arrays are as long as the count.
    unsafe {
        wgl::done(wgl::wglGetPixelFormatAttribivARB(dc, format, 0, N as u32, names.as_ptr(), integers.as_mut_ptr()))?;
        wgl::done(wgl::wglGetPixelFormatAttribfvARB(dc, format, 0, N as u32, names.as_ptr(), floats.as_mut_ptr()))?;
    }
    assert_eq!(integers.map(|value| value as f32), floats);
    Ok(integers)
}

fn choose(dc: Dc, integers: &[i32], floats: &[f32], room: usize) -> wgl::Result<Vec<i32>> {
    let (integers, floats) = ([integers, &[0]].concat(), [floats, &[0.0]].concat());
    let (mut formats, mut count) = (vec![-1; room + 1], 0);
    // SAFETY: the lists have their ends, and the array is longer than the room.
    wgl::done(unsafe {
        wgl::wglChoosePixelFormatARB(
            dc,
            integers.as_ptr(),
            floats.as_ptr(),
            room as u32,
            formats.as_mut_ptr(),
            &mut count,
        )
    })?;
    assert!(formats.drain(count as usize..).all(|format| format == -1));
    Ok(formats)
}

#[test]
fn every_format_gives_the_buffers_that_it_describes() {
    const GL_NAMES: [u32; 5] = [0x0D52, 0x0D55, 0x0D56, 0x0D57, gl::SAMPLES];
    with_and_without_x(|| {
        let dc = dc_of(&[1]);
        let [count] = attributes(dc, 0, [NUMBER_PIXEL_FORMATS]).unwrap();
        // SAFETY: NULL asks for the count alone.
        let gdi_count = unsafe { wgl::DescribePixelFormat(dc, 1, 0, null_mut()) };
        // Zink has hundreds on Windows. A prime step meets each value of each attribute.
        for format in (1..=count).step_by(if cfg!(windows) { 23 } else { 1 }) {
            let described = attributes(dc, format, [RED_BITS, ALPHA_BITS, DEPTH_BITS, STENCIL_BITS, SAMPLES]).unwrap();
            let [to_window, double] = attributes(dc, format, [DRAW_TO_WINDOW, DOUBLE_BUFFER]).unwrap();
            let mut pfd = [0xAA; 41];
            // SAFETY: the array is longer than the size.
            assert_eq!(unsafe { wgl::DescribePixelFormat(dc, format, 40, pfd.as_mut_ptr()) }, gdi_count);
            let flags = (0x20 | to_window << 2 | double) as u8;
            assert_eq!([pfd[0], pfd[2], pfd[4] & 0x2F, pfd[40]], [40, 1, flags, 0xAA]);
            assert_eq!([10, 16, 23, 24].map(|at| i32::from(pfd[at])), described[..4]);

            let pbuffer = wgl::pbuffer_dc(wgl::pbuffer(dc, format, SIZE).unwrap()).unwrap();
            let window = (to_window == 1 && has_windows()).then(window_dc);
            let context = wgl::context(pbuffer).unwrap();
            for dc in window.into_iter().chain([pbuffer]) {
                wgl::set_pixel_format(dc, format).unwrap();
                wgl::make_current(dc, context).unwrap();
                assert_eq!(GL_NAMES.map(gl::integer), described, "format {format}");
                paint(RED);
            }
            wgl::delete_context(context).unwrap();
        }
        assert_eq!(attributes(dc, count + 1, [RED_BITS]), Err(INVALID_PIXEL_FORMAT));
        assert_eq!(attributes(dc, 1, [0x1234]), Err(wgl::INVALID_PARAMETER));
    });
}

#[test]
fn a_format_is_chosen_set_once_and_must_match_the_contexts() {
    rig().x11().run(|| {
        let (dc, window) = (dc_of(&[0]), window_dc());
        let chosen = choose(dc, &[DOUBLE_BUFFER, 0], &[DEPTH_BITS as f32, 17.0], 99).unwrap();
        let values = |&format| attributes(dc, format, [DOUBLE_BUFFER, DEPTH_BITS]).unwrap();
        assert!(chosen.len() > 1 && chosen.iter().map(values).all(|[double, depth]| double == 0 && depth >= 24));
        assert_eq!(choose(dc, &[DOUBLE_BUFFER, 0, DEPTH_BITS, 17], &[], 1), Ok(vec![chosen[0]]));
        assert_eq!(choose(dc, &[RED_BITS, 99], &[], 1), Ok(vec![]));
        assert_eq!(choose(Dc(77), &[], &[], 1), Err(wgl::DC_NOT_FOUND));

        assert_eq!(wgl::pixel_format(dc), Err(INVALID_PIXEL_FORMAT));
        assert_eq!([0, 99999].map(|it| wgl::set_pixel_format(window, it)), [Err(INVALID_PIXEL_FORMAT); 2]);
        // EGL has no single-buffered windows.
        #[cfg(unix)]
        assert_eq!(wgl::set_pixel_format(window, chosen[0]), Err(INVALID_PIXEL_FORMAT));
        let [usual, other] = [usual_format(dc), wgl::choose_format(dc, true, [0, 0])];
        let results = [other, other, usual].map(|it| wgl::set_pixel_format(dc, it));
        assert_eq!(results, [Ok(()), Ok(()), Err(INVALID_PIXEL_FORMAT)]);
        wgl::set_pixel_format(window, usual).unwrap();
        assert_eq!([dc, window].map(wgl::pixel_format), [Ok(other), Ok(usual)]);
        assert_eq!(wgl::make_current(window, wgl::context(dc).unwrap()), Err(INVALID_PIXEL_FORMAT));
    });
}

#[test]
fn a_pbuffer_inherits_the_mask_and_keeps_its_pixels() {
    const LARGEST: i32 = 0x2033;
    const WIDTH: i32 = 0x2034;
    with_and_without_x(|| {
        let (parent, context) = current_on(1);
        let query = |pbuffer, name| {
            let mut value = -1;
            // SAFETY: the pointer is valid.
            wgl::done(unsafe { wgl::wglQueryPbufferARB(pbuffer, name, &mut value) }).map(|()| value)
        };
        let pbuffer = wgl::pbuffer(parent, usual_format(parent), [8, 9]).unwrap();
        assert_eq!([0, 1, 2, 3].map(|it| query(pbuffer, WIDTH + it)), [Ok(8), Ok(9), Ok(0), Err(INVALID_DATA)]);
        let (dc, other) = (wgl::pbuffer_dc(pbuffer).unwrap(), pbuffer_dc(parent));
        assert_eq!(wgl::gpus_of(dc), Ok(vec![wgl::gpus()[1]]));
        for (dc, color) in [(dc, RED), (other, GREEN)] {
            wgl::make_current(dc, context).unwrap();
            paint(color);
        }
        wgl::swap(other).unwrap();

        wgl::release_pbuffer_dc(pbuffer, dc).unwrap();
        assert_eq!(wgl::make_current(dc, context), Err(INVALID_HANDLE));
        assert_eq!(wgl::release_pbuffer_dc(pbuffer, other), Err(wgl::DC_NOT_FOUND));
        let dc = wgl::pbuffer_dc(pbuffer).unwrap();
        wgl::make_current_read(other, dc, context).unwrap();
        Blit::whole(SIZE).locally();
        // It lasts as long as it is current.
        wgl::destroy_pbuffer(pbuffer).unwrap();
        assert_eq!((gl::read_rgba8(SIZE), current_gpu()), (vec![RED; 64], 1));
        wgl::make_current(other, context).unwrap();
        assert_eq!(gl::read_rgba8(SIZE), [RED; 64]);
        assert_eq!([wgl::destroy_pbuffer(pbuffer), wgl::make_current(dc, context)], [Err(INVALID_HANDLE); 2]);

        let [most] = attributes(parent, 1, [MAX_PBUFFER_WIDTH]).unwrap();
        assert_eq!([[0, 1], [1, -1]].map(|size| wgl::pbuffer(parent, 1, size)), [Err(INVALID_DATA); 2]);
        assert_eq!(wgl::pbuffer(parent, 0, SIZE), Err(INVALID_PIXEL_FORMAT));
        assert_eq!(wgl::pbuffer(parent, 1, [most + 1, 1]), Err(wgl::NO_SYSTEM_RESOURCES));
        let [largest, unknown] = [LARGEST, WIDTH].map(|name| {
            // SAFETY: the list has its end.
            wgl::checked(unsafe { wgl::wglCreatePbufferARB(parent, 1, i32::MAX, 1, [name, 1, 0].as_ptr()) })
        });
        assert_eq!((query(largest.unwrap(), WIDTH), unknown), (Ok(most), Err(INVALID_DATA)));
    });
}

#[test]
fn a_blit_goes_from_one_gpus_pbuffer_to_anothers() {
    with_and_without_x(|| {
        let [(to_dc, to), _] = [(0, GREEN), (1, RED)].map(|(gpu, color)| {
            let dc = pbuffer_dc(dc_of(&[gpu]));
            let context = wgl::context(dc).unwrap();
            wgl::make_current(dc, context).unwrap();
            paint(color);
            (dc, context)
        });
        wgl::blit(Blit { dst: [0, 0, 8, 4], ..Blit::whole(SIZE) }, to);
        gl::assert_no_error();
        gl::finish();
        wgl::make_current(to_dc, to).unwrap();
        assert_eq!(gl::read_rgba8(SIZE), [[RED; 32], [GREEN; 32]].concat());
    });
}

#[test]
fn null_pointers_are_errors() {
    rig().run(|| {
        let dc = dc_of(&[0]);
        let (pbuffer, mut value, mut count) = (wgl::pbuffer(dc, 1, SIZE).unwrap(), 0, 0);
        // SAFETY: NULL is checked for, and the other pointers are valid.
        let results = unsafe {
            [
                wgl::done(wgl::ChoosePixelFormat(dc, null())),
                wgl::done(wgl::wglChoosePixelFormatARB(dc, null(), null(), 1, null_mut(), &mut count)),
                wgl::done(wgl::wglChoosePixelFormatARB(dc, null(), null(), 1, &mut value, null_mut())),
                wgl::done(wgl::wglGetPixelFormatAttribivARB(dc, 1, 0, 1, null(), &mut value)),
                wgl::done(wgl::wglGetPixelFormatAttribfvARB(dc, 1, 0, 1, &RED_BITS, null_mut())),
                wgl::done(wgl::wglQueryPbufferARB(pbuffer, 0x2034, null_mut())),
                wgl::done(wgl::wglGetGPUInfoAMD(1, 0x21A3, gl::INT, 1, null_mut()) + 1),
            ]
        };
        assert_eq!(results, [Err(wgl::INVALID_PARAMETER); 7]);
    });
}
