//! The two axes of a grid that a picture shows, at the picture's resolution.

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use ndsegtree::any::{AnyGrid, OpKind, Scale};
use ndsegtree::axis::time::{A_MONDAY, DAY, WEEK};
use ndsegtree::axis::{Axis, Rules, find_axis};

use super::ticks;
use crate::args::{Dates, View};
use crate::axes::Job;
use crate::batch;
use crate::typed::{Typed, lengths};

const MAX_PIXELS: usize = 8192;

/// One direction of the picture.
pub struct Side {
    /// `None` for the rows of a picture with one axis.
    axis: Option<Axis>,
    cells: Range<usize>,
    pub name: String,
    pub pixels: usize,
    /// The number of values along it: one for each cell, or each pixel if there are fewer.
    pub bins: usize,
}

impl Side {
    /// Real coordinates rise upwards, as on a map. Indices count down, as in an image.
    pub fn upwards(&self) -> bool {
        self.axis
            .as_ref()
            .is_some_and(|axis| matches!(axis.scale, Scale::Extent { lo, hi } if lo < hi))
    }

    /// Labels, each with its fraction of the way along. `room` gives the pixels that one needs, from
    /// its number of letters.
    pub fn ticks(&self, room: impl Fn(usize) -> usize) -> Vec<(f64, String)> {
        let Some(axis) = self.axis.as_ref().filter(|_| !self.cells.is_empty()) else {
            return vec![];
        };
        let (start, end) = (self.cells.start as f64, self.cells.end as f64);
        let attempt = |count: usize| -> Vec<(f64, String)> {
            let places: Vec<_> = match axis.scale {
                Scale::Extent { lo, hi } => {
                    let cell = (hi - lo) / axis.len.unwrap_or(1) as f64;
                    let [first, last] = [start, end].map(|edge| lo + edge * cell);
                    let mut values = ticks::round(first.min(last), first.max(last), count, 0.0);
                    if axis.scale.falls() {
                        values.reverse();
                    }
                    values
                        .into_iter()
                        .map(|value| ((value - lo) / cell, ticks::label(value, 12)))
                        .collect()
                }
                Scale::Labels => {
                    let cells =
                        self.cells.clone().step_by(self.cells.len().div_ceil(4 * count - 3));
                    cells
                        .map(|cell| {
                            (cell as f64 + 0.5, format!("{:.24}", axis.label_of_cell(cell)))
                        })
                        .collect()
                }
                Scale::Time { start: origin, step } => {
                    let units = [
                        1,
                        10,
                        60,
                        600,
                        3600,
                        6 * 3600,
                        DAY,
                        2 * DAY,
                        WEEK,
                        2 * WEEK,
                        4 * WEEK,
                        13 * WEEK,
                        26 * WEEK,
                        52 * WEEK,
                    ];
                    let rough = (end - start) / count as f64;
                    let fits = |&unit: &i64| unit % step == 0 && (unit / step) as f64 >= rough;
                    let stride = units
                        .into_iter()
                        .find(fits)
                        .map_or(rough.ceil(), |unit| (unit / step) as f64);
                    let phase = ((origin as f64 - A_MONDAY as f64) / step as f64).floor();
                    let cells = ticks::multiples(start + phase, end + phase, stride, count)
                        .into_iter()
                        .map(|at| at - phase);
                    cells.map(|cell| (cell, axis.label(cell))).collect()
                }
                _ => ticks::round(start, end - 1.0, count, 1.0)
                    .into_iter()
                    .map(|cell| (cell + 0.5, ticks::label(cell, 17)))
                    .collect(),
            };
            places
                .into_iter()
                .map(|(cell, label)| (((cell - start) / (end - start)).clamp(0.0, 1.0), label))
                .collect()
        };
        let fits = |ticks: &Vec<(f64, String)>| {
            let needed = room(ticks.iter().map(|tick| tick.1.len()).max().unwrap_or(0)) as f64;
            ticks.windows(2).all(|pair| (pair[1].0 - pair[0].0) * self.pixels as f64 >= needed)
        };
        (1..=12).rev().map(attempt).find(fits).unwrap_or_default()
    }
}

pub struct Plane {
    pub rows: Side,
    pub columns: Side,
    pub title: String,
    /// In row order. NaN where no box has touched a min or max grid.
    pub values: Vec<f64>,
    /// Whether zero means that nothing is there, as in a count.
    pub zero_is_blank: bool,
}

/// Pixels for a window of cells: square cells of whole pixels where that gives a fair picture.
fn default_size(height: usize, width: usize) -> [usize; 2] {
    let longest = height.max(width).max(1) as f64;
    let zoom = if longest > 1600.0 { 1200.0 / longest } else { (640.0 / longest).ceil() };
    [height, width].map(|cells| match (cells as f64 * zoom).round() as usize {
        pixels if pixels >= 160 => pixels,
        _ if cells > 160 => cells.min(400),
        _ => 160usize.next_multiple_of(cells.max(1)),
    })
}

impl Plane {
    pub fn new(grid: &AnyGrid, view: &View, dates: &Dates) -> Result<Self> {
        let (spec, axes) = (grid.spec(), grid.spec().coordinate_axes());
        let names: Vec<_> = spec.axes.iter().map(|axis| axis.name.clone()).collect();
        let name = |axis: usize| {
            if names[axis].is_empty() {
                format!("axis {axis}")
            } else {
                format!("{:.40}", names[axis])
            }
        };
        let mut typed = Typed::new(axes.clone(), Rules::default(), dates.reader(), Job::Draw);
        let whole = vec![":"; axes.len()].join(",");
        typed.set(view.window.as_deref().unwrap_or(&whole)).context("--window")?;
        let (mut shown, mut notes) = (Vec::from_iter(0..axes.len()), String::new());
        for entry in &view.slice {
            let mut apply = || {
                let (axis, at) =
                    entry.split_once('=').context("write it as AXIS=AT, such as 0=17")?;
                let axis = find_axis(axis, &names)?;
                typed.set_axis(axis, at)?;
                notes += &format!(", at {} = {}", name(axis), at.trim());
                anyhow::Ok(axis)
            };
            let axis = apply().with_context(|| format!("--slice {entry}"))?;
            if !shown.contains(&axis) {
                note!("warning: --slice {entry} overrides an earlier --slice of that axis");
            }
            shown.retain(|&other| other != axis);
        }
        let mut parts = typed.placer.parts();
        let (Some((ends, _)), None) = (parts.next(), parts.next()) else {
            bail!(
                "a picture cannot cross the seam of an axis that wraps: draw each side by itself"
            );
        };
        let window: Vec<_> =
            ends[..axes.len()].iter().map(|&[lo, hi]| lo as usize..hi as usize).collect();
        for entry in &view.along {
            let axis = find_axis(entry, &names).context("--along")?;
            notes += &format!(", along {}", name(axis));
            shown.retain(|&other| other != axis);
        }
        while shown.len() > 2 {
            let Some(thin) = shown.iter().position(|&axis| window[axis].len() == 1) else {
                bail!(
                    "a picture has two axes, and {} are left: fix one with --slice AXIS=AT, or aggregate with --along AXIS",
                    shown.len()
                );
            };
            shown.remove(thin);
        }
        let (row_axis, column_axis) =
            (shown.first().copied().filter(|_| shown.len() == 2), shown.last().copied());
        let cells = |axis: Option<usize>| axis.map_or(0..1, |axis| window[axis].clone());
        let size = match view.size.as_deref().map(lengths).transpose().context("--size")?.as_deref()
        {
            None => default_size(cells(row_axis).len(), cells(column_axis).len()),
            Some(&[Some(height), Some(width)]) => [height, width],
            Some(&[Some(side)]) => [side; 2],
            Some(_) => bail!("--size takes HEIGHT,WIDTH"),
        };
        ensure!(
            size.iter().all(|pixels| (1..=MAX_PIXELS).contains(pixels)),
            "--size is from 1 to {MAX_PIXELS} pixels each way"
        );
        let mut bins: Vec<_> = window.iter().map(|range| range.len().min(1)).collect();
        let [rows, columns] =
            [(row_axis, size[0]), (column_axis, size[1])].map(|(axis, pixels)| {
                let count = cells(axis).len().min(pixels);
                axis.inspect(|&axis| bins[axis] = count);
                Side {
                    axis: axis.map(|axis| axes[axis].clone()),
                    cells: cells(axis),
                    name: axis.map(name).unwrap_or_default(),
                    pixels,
                    bins: count,
                }
            });

        // Bins differ in size by a cell, which would stripe a picture of their sums.
        let plain_sum = spec.op == OpKind::Sum && spec.modulus.is_none();
        let pooled = [&rows, &columns].iter().any(|side| side.bins < side.cells.len());
        let cells_in = |side: &Side, bin: usize| {
            let edge = |bin: usize| bin as u128 * side.cells.len() as u128 / side.bins as u128;
            if plain_sum { (edge(bin + 1) - edge(bin)) as f64 } else { 1.0 }
        };
        let (aggregates, nothing, mut values) =
            (grid.pool(&window, &bins, spec.op)?, spec.untouched(), Vec::new());
        batch::reserve(&mut values, aggregates.len())?;
        values.extend(aggregates.iter().enumerate().map(|(at, value)| {
            match Some(value) == nothing {
                true => f64::NAN,
                false => {
                    value.to_f64()
                        / (cells_in(&rows, at / columns.bins)
                            * cells_in(&columns, at % columns.bins))
                }
            }
        }));
        let title = format!(
            "{}{notes}{}",
            spec.op,
            if pooled && plain_sum { ", mean of each pixel's cells" } else { "" }
        );
        let zero_is_blank =
            plain_sum && values.contains(&0.0) && !values.iter().any(|&value| value < 0.0);
        Ok(Self { rows, columns, title, values, zero_is_blank })
    }

    /// What a blank cell means.
    pub fn blank_label(&self, log: bool) -> Option<&'static str> {
        let has = |test: fn(&f64) -> bool| self.values.iter().any(test);
        match (has(|value| value.is_nan()), self.zero_is_blank || log && has(|&value| value <= 0.0))
        {
            (false, false) => None,
            (true, false) => Some("none"),
            (true, true) => Some("0, none"),
            (false, true) => Some(if has(|&value| value < 0.0) { "<=0" } else { "0" }),
        }
    }
}
