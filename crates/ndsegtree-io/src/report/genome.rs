//! Boxes that run past the end of a chromosome.
//!
//! A genome's grid that has no lengths ends with its last read, but its chromosomes go on. No read has touched the
//! bases past that end, or those of a chromosome that the grid lacks. If it has lengths, nothing lies past them.

use std::cell::Cell;

use anyhow::Result;
use ndsegtree::any::{Saved, Scalar};
use ndsegtree::axis::{Axis, MAX_LEN, Scale};

use super::windows::Windows;
use crate::front_end::Front;
use crate::grid::lengths;
use crate::grid::nodata::Data;
use crate::options::{Format, TableOptions};

/// The bases of a window that lie outside a genome's grid.
#[derive(Clone, Copy, Default)]
pub struct Outside {
    pub count: i128,
    /// The first of them, unless its chromosome is not in the grid.
    pub first: Option<[usize; 2]>,
}

/// What becomes of boxes at the ends of a grid's lines.
pub struct LineEnds {
    /// The length of the axis of positions, if boxes may run past it.
    open_len: Option<i64>,
    /// Whether a base that no read has touched holds zero. Otherwise it holds nothing.
    has_zeros: bool,
    /// The number of cells in each line, if the grid has lengths.
    ends: Vec<usize>,
    /// How many windows have named bases past a length.
    overruns: Cell<usize>,
}

impl LineEnds {
    pub fn new(saved: &Saved, axes: &[Axis], options: &TableOptions) -> Self {
        let (ends, blank) = (lengths::line_ends(axes), Data::of(saved).blank());
        let is_genome = saved.spec.can_have_lengths()
            && (options.format == Some(Format::Bed) || axes[0].name == "chrom" || !ends.is_empty());
        let runs_on = is_genome
            && axes[1].scale == Scale::Index
            && blank.is_none_or(|blank| blank == Scalar::Int(0))
            && !options.fit.clip;
        Self {
            open_len: runs_on.then(|| axes[1].cell_count() as i64),
            has_zeros: blank.is_some(),
            ends,
            overruns: Cell::new(0),
        }
    }

    /// The axes that boxes are to be placed on.
    pub fn axes_for_boxes(&self, axes: &[Axis]) -> Vec<Axis> {
        let mut axes = axes.to_vec();
        if self.open_len.is_some() {
            axes[1].len = Some(MAX_LEN as usize);
        }
        axes
    }

    /// Cuts windows to the grid. Returns the zeros that each has lost, or an empty list.
    pub fn cut(&self, windows: &mut Windows) -> Result<Vec<Outside>> {
        if !self.ends.is_empty() {
            if self.open_len.is_some() {
                let count = (0..windows.len()).filter(|&at| self.overruns(windows, at)).count();
                self.overruns.update(|earlier| earlier + count);
            }
            *windows = windows.within_lines(&self.ends)?;
            return Ok(vec![]);
        }
        let Some(len) = self.open_len else { return Ok(vec![]) };
        let outside = Vec::from_iter((0..windows.len()).map(|window| cut(windows, window, len)));
        Ok(if self.has_zeros { outside } else { vec![] })
    }

    /// Whether a window is on one line, and has an end that lies past that line's.
    fn overruns(&self, windows: &Windows, window: usize) -> bool {
        windows.parts(window).any(|part| {
            let ranges = windows.ranges(2, part);
            let is_closed = ranges[1].end != MAX_LEN as usize;
            ranges[0].len() == 1 && is_closed && ranges[1].end > self.ends[ranges[0].start]
        })
    }

    pub fn report(&self, front: Front) {
        if let count @ 1.. = self.overruns.get() {
            warning!(
                front,
                "{count} boxes run past their label's length, and were cut to it: --clip accepts this"
            );
        }
    }
}

/// Cuts a window to a genome of some length, and returns what it has lost.
fn cut(windows: &mut Windows, window: usize, len: i64) -> Outside {
    let mut outside = Outside::default();
    for part in windows.parts(window) {
        let [label, start] = &mut windows.boxes.lo.as_chunks_mut().0[part];
        let [end_label, end] = &mut windows.boxes.hi.as_chunks_mut().0[part];
        // A range with no end stops where the grid does.
        let wanted_end = if *end == MAX_LEN as i64 { len.max(*start) } else { *end };
        let first_outside = if label == end_label { *start } else { len.max(*start) };
        if wanted_end > first_outside {
            let lines = (*end_label - *label).max(1);
            outside.count += i128::from(wanted_end - first_outside) * i128::from(lines);
            let first = (label < end_label).then_some([*label as usize, first_outside as usize]);
            outside.first = outside.first.or(first);
        }
        (*start, *end) = (len.min(*start), len.min(*end));
    }
    outside
}
