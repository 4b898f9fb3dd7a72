//! `wglUseFontOutlines`. A list draws in units of the font's em, from z = 0 back to minus the extrusion.

use lyon_tessellation::{
    FillOptions, FillTessellator, VertexBuffers,
    geometry_builder::simple_builder,
    math::Point,
    path::{Event, Path, iterator::PathIterator},
};
use windows_sys::Win32::{
    Foundation::{ERROR_INVALID_DATA, ERROR_INVALID_PARAMETER},
    Graphics::Gdi::HDC,
};

use super::{
    canvas::{Charset, Result},
    glyph::{EM, Font},
};
use crate::gl::{glBegin, glEnd, glEndList, glFrontFace, glNewList, glNormal3f, glTranslatef, glVertex3f};

const LINES: u32 = 1;
const TRIANGLES: u32 = 4;
const QUADS: u32 = 7;
const CCW: u32 = 0x0901;
const COMPILE: u32 = 0x1300;

/// `GLYPHMETRICSFLOAT`.
#[repr(C)]
pub struct Metrics {
    black_box: [f32; 2],
    origin: [f32; 2],
    advance: [f32; 2],
}

#[derive(Clone, Copy)]
pub struct Style {
    is_filled: bool,
    /// In pixels of the glyph.
    tolerance: f32,
    extrusion: f32,
}

impl Style {
    pub fn new(format: i32, deviation: f32, extrusion: f32) -> Result<Self> {
        if !(matches!(format, 0 | 1) && deviation >= 0.0 && extrusion >= 0.0) {
            return Err(ERROR_INVALID_PARAMETER);
        }
        Ok(Self { is_filled: format == 1, tolerance: (deviation * EM).clamp(1.0, EM), extrusion })
    }
}

/// A vertex with its normal.
type Vertex = (Point, f32, [f32; 3]);

fn draw(mode: u32, vertices: impl IntoIterator<Item = Vertex>) {
    // SAFETY: none of these takes a pointer.
    unsafe {
        glBegin(mode);
        for (point, z, [nx, ny, nz]) in vertices {
            glNormal3f(nx, ny, nz);
            glVertex3f(point.x / EM, point.y / EM, z);
        }
        glEnd();
    }
}

fn edges(path: &Path, tolerance: f32) -> Vec<[Point; 2]> {
    let edge = |event| match event {
        Event::Line { from, to } | Event::End { last: from, first: to, .. } if from != to => Some([from, to]),
        _ => None,
    };
    path.iter().flattened(tolerance).filter_map(edge).collect()
}

/// Each is anticlockwise.
fn triangles(path: &Path, tolerance: f32) -> Result<Vec<[Point; 3]>> {
    let (mut mesh, options) = (VertexBuffers::new(), FillOptions::non_zero().with_tolerance(tolerance));
    let filled = FillTessellator::new().tessellate_path(path, &options, &mut simple_builder(&mut mesh));
    filled.map_err(|_| ERROR_INVALID_DATA)?;
    let triangle = |indexes: &[u16]| {
        let [a, b, c] = [0, 1, 2].map(|corner| mesh.vertices[usize::from(indexes[corner])]);
        if (b - a).cross(c - a) >= 0.0 { [a, b, c] } else { [a, c, b] }
    };
    Ok(mesh.indices.chunks_exact(3).map(triangle).collect())
}

fn draw_solid(triangles: &[[Point; 3]], edges: &[[Point; 2]], depth: f32) {
    // SAFETY: it takes no pointer.
    unsafe { glFrontFace(CCW) };
    draw(TRIANGLES, triangles.as_flattened().iter().map(|&point| (point, 0.0, [0.0, 0.0, 1.0])));
    if depth > 0.0 {
        draw(TRIANGLES, triangles.as_flattened().iter().rev().map(|&point| (point, -depth, [0.0, 0.0, -1.0])));
        // TrueType's contours have the ink on their right, and PostScript's on their left.
        let is_clockwise = edges.iter().map(|[from, to]| from.to_vector().cross(to.to_vector())).sum::<f32>() < 0.0;
        let wall = |&[a, b]: &[Point; 2]| {
            let (from, to) = if is_clockwise { (a, b) } else { (b, a) };
            let along = (to - from).normalize();
            [(from, 0.0), (to, 0.0), (to, -depth), (from, -depth)]
                .map(|(point, z)| (point, z, [-along.y, along.x, 0.0]))
        };
        draw(QUADS, edges.iter().flat_map(wall));
    }
}

fn draw_wire(edges: &[[Point; 2]], depth: f32) {
    let at = |z| move |&point: &Point| (point, z, [0.0, 0.0, 1.0]);
    draw(LINES, edges.as_flattened().iter().map(at(0.0)));
    if depth > 0.0 {
        draw(LINES, edges.as_flattened().iter().map(at(-depth)));
        draw(LINES, edges.iter().flat_map(|[from, _]| [at(0.0)(from), at(-depth)(from)]));
    }
}

pub fn compile(
    dc: HDC,
    charset: Charset,
    style: Style,
    lists: impl Iterator<Item = (u32, u32)>,
) -> Result<Vec<Metrics>> {
    let font = Font::of(dc)?;
    let compile = |(character, list)| {
        let (glyph, path) = font.glyph(charset, character)?;
        let metrics = Metrics {
            black_box: [glyph.gmBlackBoxX, glyph.gmBlackBoxY].map(|it| it as f32 / EM),
            origin: [glyph.gmptGlyphOrigin.x, glyph.gmptGlyphOrigin.y].map(|it| it as f32 / EM),
            advance: [glyph.gmCellIncX, glyph.gmCellIncY].map(|it| f32::from(it) / EM),
        };
        let edges = edges(&path, style.tolerance);
        let triangles = if style.is_filled { Some(triangles(&path, style.tolerance)?) } else { None };
        // SAFETY: none of these takes a pointer.
        unsafe {
            glNewList(list, COMPILE);
            match triangles {
                Some(triangles) => draw_solid(&triangles, &edges, style.extrusion),
                None => draw_wire(&edges, style.extrusion),
            }
            glTranslatef(metrics.advance[0], metrics.advance[1], 0.0);
            glEndList();
        }
        Ok(metrics)
    };
    lists.map(compile).collect()
}
