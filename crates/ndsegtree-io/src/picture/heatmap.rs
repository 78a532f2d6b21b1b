//! Two axes, as colours: in a frame with a key, or bare, to lay over a photograph.

use anyhow::{Context, Result};
use ndsegtree_axes::Scale;

use super::canvas::{Area, INK, Pixmap, encode};
use super::colours::Colours;
use super::figure::{Figure, GAP, PlotFrame, TICK, TIGHT_LINE, pixel, set, widest};
use super::font::{LINE, SMALL, TextImage};
use super::plane::PlotValues;
use super::side::PlotAxis;
use crate::front_end::Front;
use crate::memory;
use crate::options::{BARE, RowOrigin, TITLE, View, XLABEL, YLABEL};

const BAR_WIDTH: usize = 18;
const LONGEST_BAR: usize = 360;

/// Real coordinates rise upwards, as on a map. Indices count down, as in an image.
fn runs_upwards(rows: &PlotAxis, view: &View) -> bool {
    let is_rising = matches!(rows.axis.scale, Scale::Extent { lo, hi } if lo < hi);
    view.origin.map_or(is_rising && !rows.axis.downward, |origin| origin == RowOrigin::Lower)
}

/// The place among a plane's values of the one that a pixel of the plot shows.
#[inline]
pub fn bin_at(plane: &PlotValues, rows: &PlotAxis, view: &View, [x, y]: [usize; 2]) -> usize {
    let bin = |side: &PlotAxis, at: usize| at * side.bins / side.pixels;
    let y = if runs_upwards(rows, view) { plane.height - 1 - y } else { y };
    bin(rows, y) * plane.columns.bins + bin(&plane.columns, x)
}

pub fn draw(
    plane: &PlotValues,
    rows: &PlotAxis,
    view: &View,
    [title, subtitle]: [&str; 2],
) -> Result<Pixmap> {
    let (colours, columns, is_upwards) =
        (Colours::new(plane, view)?, &plane.columns, runs_upwards(rows, view));
    let smooth_height = plane.height.saturating_sub(2 * LINE).clamp(4 * LINE, LONGEST_BAR);
    let bar_height = colours.levels().map_or(smooth_height, |levels| levels.len().max(1) * LINE);
    let bar_ticks = set(&colours.ticks(bar_height / (2 * LINE)));
    let blank_label = colours.blank_label.map(|text| TextImage::new(text, SMALL));
    let labels_width = widest(&bar_ticks).max(blank_label.as_ref().map_or(0, |label| label.width));

    let from_top =
        |(share, label): (f64, String)| (if is_upwards { 1.0 - share } else { share }, label);
    let figure = Figure {
        title,
        subtitle,
        columns,
        height: plane.height,
        row_title: &rows.title,
        row_ticks: rows.ticks(|_| 2 * LINE, TIGHT_LINE).into_iter().map(from_top).collect(),
        key: [bar_height + 2 * LINE, BAR_WIDTH + TICK + labels_width + 2],
    };
    let PlotFrame { mut canvas, plot, key_left } = figure.draw()?;
    let shades = memory::collect(plane.values.iter().map(|&value| colours.colour(value)))?;
    canvas.framed(plot, |x, y| {
        shades.get(bin_at(plane, rows, view, [x, y])).copied().unwrap_or(colours.blank)
    });

    let bar = Area::new(key_left, plot.top, BAR_WIDTH, bar_height);
    let labels_left = bar.right() + TICK + 2;
    canvas.framed(bar, |_, y| colours.on_bar(1.0 - y as f64 / (bar_height - 1) as f64));
    for (share, label) in &bar_ticks {
        let y = bar.top + pixel(1.0 - share, bar_height);
        canvas.fill(Area::new(bar.right(), y, TICK, 1), INK);
        canvas.write(labels_left, y - LINE / 2, label);
    }
    if let Some(label) = &blank_label {
        let swatch = Area::new(bar.left, bar.bottom() + 2 * GAP, BAR_WIDTH, LINE);
        canvas.framed(swatch, |_, _| colours.blank);
        canvas.write(labels_left, swatch.top, label);
    }
    Ok(canvas)
}

pub fn bare_png(plane: &PlotValues, view: &View, front: Front) -> Result<Vec<u8>> {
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
