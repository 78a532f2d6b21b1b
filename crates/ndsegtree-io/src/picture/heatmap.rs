//! Two axes, as colours.

use anyhow::Result;
use ndsegtree_axes::Scale;

use super::canvas::{Area, Canvas, INK};
use super::colours::Colours;
use super::figure::{Figure, Frame, GAP, TICK, TIGHT_LINE, pixel, set, widest};
use super::font::{LINE, Label, SMALL};
use super::plane::Plane;
use super::side::Side;
use crate::memory;
use crate::options::{Origin, View};

const BAR_WIDTH: usize = 18;
const LONGEST_BAR: usize = 360;

/// Real coordinates rise upwards, as on a map. Indices count down, as in an image.
fn runs_upwards(rows: &Side, view: &View) -> bool {
    let is_rising = matches!(rows.axis.scale, Scale::Extent { lo, hi } if lo < hi);
    view.origin.map_or(is_rising && !rows.axis.downward, |origin| origin == Origin::Lower)
}

/// The place among a plane's values of the one that a pixel of the plot shows.
#[inline]
pub fn bin_at(plane: &Plane, rows: &Side, view: &View, [x, y]: [usize; 2]) -> usize {
    let bin = |side: &Side, at: usize| at * side.bins / side.pixels;
    let y = if runs_upwards(rows, view) { plane.height - 1 - y } else { y };
    bin(rows, y) * plane.columns.bins + bin(&plane.columns, x)
}

pub fn draw(
    plane: &Plane,
    rows: &Side,
    view: &View,
    [title, subtitle]: [&str; 2],
) -> Result<Canvas> {
    let (colours, columns, is_upwards) =
        (Colours::new(plane, view)?, &plane.columns, runs_upwards(rows, view));
    let smooth_height = plane.height.saturating_sub(2 * LINE).clamp(4 * LINE, LONGEST_BAR);
    let bar_height = colours.levels().map_or(smooth_height, |levels| levels.len().max(1) * LINE);
    let bar_ticks = set(&colours.ticks(bar_height / (2 * LINE)));
    let blank_label = colours.blank_label.map(|text| Label::new(text, SMALL));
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
    let Frame { mut canvas, plot, key_left } = figure.draw()?;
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
