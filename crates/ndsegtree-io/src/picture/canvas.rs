//! Pixels.

use anyhow::{Context, Result};

use super::font::{LINE, TextImage};
use crate::memory;

pub type Colour = [u8; 3];

pub const INK: Colour = [32; 3];

#[derive(Clone, Copy)]
pub struct Area {
    pub left: usize,
    pub top: usize,
    pub width: usize,
    pub height: usize,
}

impl Area {
    pub fn new(left: usize, top: usize, width: usize, height: usize) -> Self {
        Self { left, top, width, height }
    }

    pub fn right(self) -> usize {
        self.left + self.width
    }

    pub fn bottom(self) -> usize {
        self.top + self.height
    }
}

pub struct Pixmap {
    width: usize,
    pixels: Vec<Colour>,
}

fn inked(paper: Colour, covered: f32) -> Colour {
    std::array::from_fn(|at| {
        (f32::from(paper[at]) * (1.0 - covered) + f32::from(INK[at]) * covered).round() as u8
    })
}

impl Pixmap {
    pub fn new(width: usize, height: usize) -> Result<Self> {
        let mut pixels = Vec::new();
        memory::reserve(&mut pixels, width * height).context("the picture")?;
        pixels.resize(width * height, [255; 3]);
        Ok(Self { width, pixels })
    }

    /// Changes each pixel of an area, given its place within that and its colour so far.
    pub fn paint(&mut self, area: Area, colour: impl Fn(usize, usize, Colour) -> Colour) {
        let rows = self.pixels.chunks_exact_mut(self.width).skip(area.top).take(area.height);
        for (y, row) in rows.enumerate() {
            for (x, pixel) in row.iter_mut().skip(area.left).take(area.width).enumerate() {
                *pixel = colour(x, y, *pixel);
            }
        }
    }

    pub fn fill(&mut self, area: Area, colour: Colour) {
        self.paint(area, |_, _, _| colour);
    }

    /// Paints an area, with a line around the outside.
    pub fn framed(&mut self, area: Area, colour: impl Fn(usize, usize) -> Colour) {
        self.fill(Area::new(area.left - 1, area.top - 1, area.width + 2, area.height + 2), INK);
        self.paint(area, |x, y, _| colour(x, y));
    }

    pub fn write(&mut self, left: usize, top: usize, label: &TextImage) {
        let area = Area::new(left, top, label.width, LINE);
        self.paint(area, |x, y, paper| inked(paper, label.ink[y * label.width + x]));
    }

    /// Writes text that reads from the bottom to the top.
    pub fn write_upwards(&mut self, left: usize, top: usize, label: &TextImage) {
        let area = Area::new(left, top, LINE, label.width);
        self.paint(area, |x, y, paper| inked(paper, label.ink[(x + 1) * label.width - 1 - y]));
    }

    pub fn png(&self) -> Result<Vec<u8>> {
        let size = [self.width, self.pixels.len() / self.width];
        encode(self.pixels.as_flattened(), size, png::ColorType::Rgb)
    }
}

/// A PNG file of some pixels, given its width and height.
pub fn encode(pixels: &[u8], [width, height]: [usize; 2], kind: png::ColorType) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
    encoder.set_color(kind);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    writer.finish()?;
    Ok(bytes)
}
