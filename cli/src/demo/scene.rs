//! What is drawn: a knot on a plinth, within a ring of balls and an arc of pillars.

use std::f32::consts::{PI, TAU};

/// The numbers are those of `scene.glsl`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Sky = 0,
    Ground = 1,
    Ball = 2,
    Pillar = 3,
    Knot = 4,
}

#[derive(Clone, Copy)]
pub struct Material {
    /// In linear light.
    pub color: [f32; 3],
    pub metal: f32,
    pub roughness: f32,
}

#[derive(Clone, Copy)]
pub struct Object {
    pub shape: Shape,
    pub center: [f32; 3],
    /// From the centre outwards.
    pub size: [f32; 3],
    pub material: Material,
}

const GOLD: Material = Material { color: [1.0, 0.66, 0.24], metal: 1.0, roughness: 0.22 };
const CHROME: Material = Material { color: [0.9, 0.92, 0.95], metal: 1.0, roughness: 0.1 };
const MARBLE: Material = Material { color: [0.78, 0.75, 0.7], metal: 0.0, roughness: 0.45 };
const SLATE: Material = Material { color: [0.03, 0.04, 0.06], metal: 0.0, roughness: 0.3 };
const TILES: Material = Material { color: [0.34, 0.33, 0.34], metal: 0.0, roughness: 0.5 };

impl Shape {
    /// The columns and rows of its mesh.
    pub fn grid(self) -> [i32; 2] {
        match self {
            Self::Sky | Self::Ground => [16, 8],
            Self::Ball => [48, 24],
            Self::Pillar => [48, 12],
            Self::Knot => [320, 32],
        }
    }
}

impl Object {
    pub fn casts_shadow(&self) -> bool {
        !matches!(self.shape, Shape::Sky | Shape::Ground)
    }
}

/// In drawing order. Any run of them is scattered over the picture, so that the GPUs' shares hide one another.
pub fn objects() -> Vec<Object> {
    let object = |shape, center, size, material| Object { shape, center, size, material };
    let mut props = Vec::new();
    for index in 0..14 {
        let angle = (index as f32 + 0.2) * TAU / 14.0;
        let radius = 0.4 + 0.13 * (index as f32 * 2.4).sin();
        let material = if index % 4 == 1 { CHROME } else { lacquer(angle) };
        props.push(object(Shape::Ball, [3.5 * angle.cos(), radius, 3.5 * angle.sin()], [radius; 3], material));
    }
    for index in 0..17 {
        let angle = (index as f32 / 16.0 * 1.1 - 0.05) * PI;
        let half_height = 0.55 + 0.95 * (2.0 * angle).sin().abs().powf(1.5);
        let [x, z] = [6.6 * angle.cos(), -6.0 * angle.sin()];
        props.push(object(Shape::Pillar, [x, half_height, z], [0.36, half_height, 0.36], MARBLE));
        props.push(object(Shape::Ball, [x, 2.0 * half_height + 0.24, z], [0.24; 3], GOLD));
    }
    // The step shares no factor with their number.
    let scattered = (0..props.len()).map(|index| props[index * 11 % props.len()]);

    let backdrop =
        [object(Shape::Sky, [0.0; 3], [150.0; 3], TILES), object(Shape::Ground, [0.0; 3], [120.0; 3], TILES)];
    let centerpiece = [
        object(Shape::Pillar, [0.0, 0.12, 0.0], [2.1, 0.12, 2.1], MARBLE),
        object(Shape::Pillar, [0.0, 0.38, 0.0], [1.6, 0.14, 1.6], SLATE),
        object(Shape::Knot, [0.0, 2.25, 0.0], [0.56; 3], GOLD),
    ];
    backdrop.into_iter().chain(scattered).chain(centerpiece).collect()
}

fn lacquer(hue: f32) -> Material {
    let color = [0.0, 1.0, 2.0].map(|third| 0.02 + 0.75 * (0.5 + 0.5 * (hue + third * TAU / 3.0).cos()).powi(3));
    Material { color, metal: 0.0, roughness: 0.18 }
}
