//! One direction of a picture, and the ticks along it.

use std::ops::Range;

use ndsegtree_axes::{Axis, Scale};

use super::font::shortened;
use super::ticks::{self, Tick};

/// The most ticks that are tried on an axis, and the most letters of a label.
const MOST_TICKS: usize = 12;
const MOST_LETTERS: usize = 28;

pub struct PlotAxis {
    pub axis: Axis,
    pub cells: Range<usize>,
    pub title: String,
    pub pixels: usize,
    /// The number of values along it: one for each cell, or fewer.
    pub bins: usize,
}

impl PlotAxis {
    /// The first cell of a bin, counted from the first that is shown.
    pub fn edge(&self, bin: usize) -> usize {
        (bin as u128 * self.cells.len() as u128 / self.bins.max(1) as u128) as usize
    }

    /// The place, in cells, of a coordinate. Those rise or fall all the way, though not always evenly.
    fn place_of(&self, coordinate: f64) -> f64 {
        let [mut before, mut after] = [self.cells.start, self.cells.end].map(|edge| edge as f64);
        for _ in 0..32 {
            let middle = before.midpoint(after);
            let is_past = (self.axis.coordinate(middle) < coordinate) == self.axis.scale.falls();
            *(if is_past { &mut after } else { &mut before }) = middle;
        }
        before
    }

    /// About `count` round places, in cells, with their labels.
    fn round_places(&self, count: usize) -> Vec<(f64, String)> {
        let ends @ [start, end] = [self.cells.start, self.cells.end].map(|edge| edge as f64);
        let coordinates @ [first, last] = ends.map(|edge| self.axis.coordinate(edge));
        let labelled = |value: f64| (value, ticks::label(value, 15));
        let round = match self.axis.scale {
            Scale::Extent { .. } => {
                let finest =
                    if self.axis.downward && last - first == end - start { 1.0 } else { 0.0 };
                ticks::round(first.min(last), first.max(last), count, finest)
                    .into_iter()
                    .map(labelled)
                    .collect()
            }
            Scale::Time { step, .. } if self.axis.time_of_day => {
                ticks::round_times_of_day(coordinates, count, step)
            }
            Scale::Time { step, .. } => ticks::round_dates(
                coordinates,
                count,
                step,
                self.axis.zone().map(|zone| zone.name()),
            )
            .unwrap_or_default(),
            _ => {
                let cells = ticks::round(start, end - 1.0, count, 1.0).into_iter().map(labelled);
                return cells.map(|(cell, label)| (cell + 0.5, label)).collect();
            }
        };
        round.into_iter().map(|(coordinate, label)| (self.place_of(coordinate), label)).collect()
    }

    fn labels(&self, room: usize) -> Vec<(f64, String)> {
        let stride = self.cells.len().div_ceil((self.pixels / room).max(1));
        let label =
            |cell| (cell as f64 + 0.5, shortened(&self.axis.label_of_cell(cell), MOST_LETTERS));
        self.cells.clone().step_by(stride).map(label).collect()
    }

    /// As many ticks as fit. `room` gives the pixels that a number or a date needs. A label needs `label_room`.
    pub fn ticks(&self, room: impl Fn(&str) -> usize, label_room: usize) -> Vec<Tick> {
        if self.cells.is_empty() {
            return vec![];
        }
        let share = |(place, label): (f64, String)| {
            ((place - self.cells.start as f64) / self.cells.len() as f64, label)
        };
        if self.axis.has_labels() {
            return self.labels(label_room).into_iter().map(share).collect();
        }
        let fits = |ticks: &Vec<Tick>| {
            let needed = ticks.iter().map(|(_, label)| room(label)).max().unwrap_or(0) as f64;
            ticks
                .windows(2)
                .all(|pair| (pair[1].0 - pair[0].0).abs() * self.pixels as f64 >= needed)
        };
        let attempt = |count| self.round_places(count).into_iter().map(share).collect();
        (1..=MOST_TICKS).rev().map(attempt).find(fits).unwrap_or_default()
    }
}
