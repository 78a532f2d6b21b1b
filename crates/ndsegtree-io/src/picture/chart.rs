//! One axis: steps, or bars for labels. Where a pixel holds many cells, a line of their means in a band of
//! their range.

use std::ops;

use anyhow::Result;

use super::canvas::{Area, Colour, Pixmap};
use super::figure::{Figure, PlotFrame, pixel};
use super::font::LINE;
use super::plane::PlotValues;
use super::range::{self, Range};
use crate::options::View;

const PAPER: Colour = [255; 3];
const RULE: Colour = [228; 3];
const STROKE: Colour = [33, 102, 172];
/// How much of the stroke's colour a band or a filling has.
const TINT: f64 = 0.3;
/// The share of the range that is left above the highest value.
const HEADROOM: f64 = 0.05;

/// The values in one column of pixels.
#[derive(Clone, Copy)]
struct PixelColumn {
    least: f64,
    mean: f64,
    most: f64,
}

fn column(plane: &PlotValues, bins: ops::Range<usize>, is_log: bool) -> Option<PixelColumn> {
    let values = plane.values.get(bins.clone())?;
    let shown = || values.iter().copied().filter(|value| !value.is_nan());
    let count = shown().count() as f64;
    let mean: f64 = shown().map(|value| value / count).sum();
    let cells = plane.bands.get(bins).map_or(values, <[_]>::as_flattened);
    let cells = || cells.iter().copied().filter(|value| !value.is_nan());
    let (least, most) = (cells().reduce(f64::min)?, cells().reduce(f64::max)?);
    Some(PixelColumn { least, mean: if least == most { most } else { mean }, most })
        .filter(|_| count > 0.0 && (most > 0.0 || !is_log))
}

fn range_of(plane: &PlotValues, view: &View) -> Result<Range> {
    let shown = || {
        let values = plane.values.iter().chain(plane.bands.as_flattened()).copied();
        values.filter(|&value| value.is_finite() && (value > 0.0 || !view.log))
    };
    let (least, most) =
        shown().reduce(f64::min).zip(shown().reduce(f64::max)).unwrap_or((1.0, 1.0));
    // Sums are measured from zero.
    let [least, most] =
        if plane.is_sum && !view.log { [least.min(0.0), most.max(0.0)] } else { [least, most] };
    let room = if least == most { most.abs().max(1.0) } else { most * HEADROOM - least * HEADROOM };
    let ends = match view.log {
        true => [least / 2.0, most * 2.0],
        false => [if least == 0.0 { 0.0 } else { least - room }, most + room],
    };
    let ends =
        ends.map(|end| end.clamp(if view.log { f64::MIN_POSITIVE } else { f64::MIN }, f64::MAX));
    Ok(Range {
        ends: range::given(view)?.unwrap_or(ends),
        is_log: view.log,
        is_whole: plane.is_whole(),
    })
}

pub fn draw(plane: &PlotValues, view: &View, [title, subtitle]: [&str; 2]) -> Result<Pixmap> {
    let (side, range) = (&plane.columns, range_of(plane, view)?);
    let ticks = range.ticks((plane.height / (2 * LINE)).max(1));
    let figure = Figure {
        title,
        subtitle,
        columns: side,
        height: plane.height,
        row_title: view.ylabel.as_deref().unwrap_or_default(),
        row_ticks: ticks.into_iter().map(|(share, label)| (1.0 - share, label)).collect(),
        key: [0; 2],
    };
    let PlotFrame { mut canvas, plot, .. } = figure.draw()?;
    canvas.framed(plot, |_, _| PAPER);
    for (share, _) in &figure.row_ticks {
        canvas
            .fill(Area::new(plot.left, plot.top + pixel(*share, plot.height), plot.width, 1), RULE);
    }

    let stroke = view.colormap.map_or(STROKE, |map| map.at(0.6));
    let tint = stroke.map(|part| (f64::from(part) * TINT + 255.0 * (1.0 - TINT)) as u8);
    let row = |value: f64| pixel(1.0 - range.share(value), plot.height);
    let mut fill = |x: usize, rows: [usize; 2], colour: Colour| {
        let top = rows[0].min(rows[1]);
        canvas.fill(
            Area::new(plot.left + x, plot.top + top, 1, rows[0].abs_diff(rows[1]) + 1),
            colour,
        );
    };
    let (is_pooled, bin_width) = (side.bins > side.pixels, side.pixels / side.bins.max(1));
    let mut last_row = None;
    for x in 0..side.pixels {
        let first = x * side.bins / side.pixels;
        let end = if is_pooled { (x + 1) * side.bins / side.pixels } else { first + 1 };
        let Some(PixelColumn { least, mean, most }) = column(plane, first..end, view.log) else {
            last_row = None;
            continue;
        };
        if side.axis.has_labels() && !is_pooled {
            let within = (x * side.bins % side.pixels) / side.bins;
            if (bin_width / 8..bin_width - bin_width / 8).contains(&within) && mean != 0.0 {
                fill(x, [row(0.0), row(mean)], stroke);
            }
            continue;
        }
        fill(x, [row(if is_pooled { least } else { 0.0 }), row(most)], tint);
        let own_row = row(if mean.is_nan() { most } else { mean });
        fill(x, [last_row.replace(own_row).unwrap_or(own_row), own_row], stroke);
        if !is_pooled {
            fill(x, [own_row, own_row.saturating_sub(1)], stroke);
        }
    }
    Ok(canvas)
}
