//! A heatmap with no frame, which is clear where it is blank: to lay over a photograph.

use anyhow::{Context, Result};

use super::canvas::encode;
use super::colours::Colours;
use super::heatmap::bin_at;
use super::plane::Plane;
use crate::front_end::Front;
use crate::memory;
use crate::options::{BARE, TITLE, View, XLABEL, YLABEL};

pub fn png(plane: &Plane, view: &View, front: Front) -> Result<Vec<u8>> {
    let rows = plane
        .rows
        .as_ref()
        .with_context(|| format!("{BARE} draws a heatmap, which needs two axes"))?;
    if view.title.is_some() || view.xlabel.is_some() || view.ylabel.is_some() {
        warning!(front, "{TITLE}, {XLABEL} and {YLABEL} have no effect with {BARE}");
    }
    let (colours, width) = (Colours::new(plane, view)?, plane.columns.pixels);
    let pixel = |at: usize| {
        let value = plane.values.get(bin_at(plane, rows, view, [at % width, at / width]));
        // Zero is untouched in a sum, even where it has a colour between those of signed values.
        let shown = value.filter(|&&value| {
            !(colours.is_blank(value) || plane.zero_is_untouched && value == 0.0)
        });
        let colour = shown.map(|&value| colours.colour(value));
        colour.map_or([0; 4], |[red, green, blue]| [red, green, blue, u8::MAX])
    };
    let pixels = memory::collect((0..width * plane.height).map(pixel))?;
    encode(pixels.as_flattened(), [width, plane.height], png::ColorType::Rgba)
}
