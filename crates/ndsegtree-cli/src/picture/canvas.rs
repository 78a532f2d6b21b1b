//! Pixels, with text from a font that is compiled in.

use std::convert::Infallible;

use anyhow::{Context, Result};
use embedded_graphics::mono_font::MonoTextStyle;
use embedded_graphics::mono_font::iso_8859_1::FONT_9X15;
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::*;
use embedded_graphics::text::{Baseline, Text};

pub type Colour = [u8; 3];

pub const INK: Colour = [32; 3];
/// The width and height of a letter.
pub const LETTER: usize = 9;
pub const LINE: usize = 15;

pub struct Canvas {
    width: usize,
    pixels: Vec<Colour>,
}

impl Canvas {
    pub fn new(width: usize, height: usize) -> Result<Self> {
        let mut pixels = Vec::new();
        pixels.try_reserve_exact(width * height).context("not enough memory for the picture")?;
        pixels.resize(width * height, [255; 3]);
        Ok(Self { width, pixels })
    }

    /// Paints a rectangle, asking for each pixel by its place within it.
    pub fn fill(
        &mut self,
        left: usize,
        top: usize,
        width: usize,
        height: usize,
        colour: impl Fn(usize, usize) -> Colour,
    ) {
        for (y, row) in self.pixels.chunks_exact_mut(self.width).skip(top).take(height).enumerate()
        {
            row.iter_mut()
                .skip(left)
                .take(width)
                .enumerate()
                .for_each(|(x, pixel)| *pixel = colour(x, y));
        }
    }

    /// As `fill`, with a line around the outside.
    pub fn framed(
        &mut self,
        left: usize,
        top: usize,
        width: usize,
        height: usize,
        colour: impl Fn(usize, usize) -> Colour,
    ) {
        self.fill(left - 1, top - 1, width + 2, height + 2, |_, _| INK);
        self.fill(left, top, width, height, colour);
    }

    pub fn text(&mut self, left: usize, top: usize, text: &str) {
        let style = MonoTextStyle::new(&FONT_9X15, BinaryColor::On);
        let Ok(_) =
            Text::with_baseline(text, Point::new(left as i32, top as i32), style, Baseline::Top)
                .draw(self);
    }

    pub fn png(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size().width, self.size().height);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        writer.finish()?;
        Ok(bytes)
    }
}

impl OriginDimensions for Canvas {
    fn size(&self) -> Size {
        Size::new(self.width as u32, (self.pixels.len() / self.width) as u32)
    }
}

impl DrawTarget for Canvas {
    type Color = BinaryColor;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<BinaryColor>>>(
        &mut self,
        pixels: I,
    ) -> Result<(), Infallible> {
        for Pixel(point, _) in pixels {
            self.fill(point.x as usize, point.y as usize, 1, 1, |_, _| INK);
        }
        Ok(())
    }
}
