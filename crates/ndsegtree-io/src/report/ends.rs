//! Boxes that run past the end of a grid, or past the end of one of its lines.
//!
//! An end that the user has set is a wall. One that the boxes decided is not: the cells past it are blank, and count
//! in an answer as the grid's own blank cells do.

use anyhow::Result;
use ndsegtree_any::{OpKind, Scalar};
use ndsegtree_axes::{Axis, MAX_LEN, Weight};

use super::scan::times;
use super::windows::{Outside, QueryBoxes, combine};
use crate::error::ErrorKind;
use crate::grid::batch::CellBoxes;
use crate::grid::lengths;
use crate::options::CLIP;

/// Which ends cut a box. Any other wall refuses it.
#[derive(Clone, Copy, PartialEq)]
pub enum Clipping {
    None,
    Walls,
    All,
}

pub struct GridEnds {
    /// The grid's axes, with room for boxes past each end that is no wall, and past the end of each line.
    pub axes: Vec<Axis>,
    /// The number of cells in each line, if the grid has lengths.
    line_ends: Vec<usize>,
    lines_are_walls: bool,
    /// Whether a blank cell holds zero. Otherwise it holds nothing.
    has_zeros: bool,
    clipping: Clipping,
}

/// A range on an axis, with an open start put at its first cell, and an open end at the end of a line.
#[inline]
pub fn closed([lo, hi]: [i64; 2], axis_len: usize, line_len: usize) -> [i64; 2] {
    let has_open_start = lo <= axis_len as i64 - MAX_LEN as i64 && lo < 0;
    let lo = if has_open_start { hi.min(0) } else { lo };
    [lo, if hi == MAX_LEN as i64 { lo.max(line_len as i64) } else { hi }]
}

/// The first cell of a box, in row order, that lies outside a shape. There must be one.
fn first_outside(wanted: &[[i64; 2]], lens: &[usize]) -> Vec<i64> {
    let mut cell = Vec::from_iter(wanted.iter().map(|&[lo, _]| lo));
    let starts_inside = cell.iter().zip(lens).all(|(&lo, &len)| (0..len as i64).contains(&lo));
    let last_overrun = (0..lens.len()).rfind(|&axis| wanted[axis][1] > lens[axis] as i64);
    if let Some(axis) = last_overrun.filter(|_| starts_inside) {
        cell[axis] = lens[axis] as i64;
    }
    cell
}

/// How many cells of a box lie outside the part of it that is `inside`.
pub(super) fn count_outside(wanted: &[[i64; 2]], inside: &[[i64; 2]]) -> Scalar {
    let len = |&[lo, hi]: &[i64; 2]| hi.abs_diff(lo) as usize;
    let first_leaving_on = |axis: usize| {
        let lens = inside[..axis].iter().chain(&wanted[axis + 1..]).map(len);
        lens.fold(Scalar::Int((len(&wanted[axis]) - len(&inside[axis])) as i128), times)
    };
    (0..wanted.len()).map(first_leaving_on).fold(0.into(), sum)
}

fn sum(a: Scalar, b: Scalar) -> Scalar {
    combine(OpKind::Sum, None, a, b).unwrap_or((a.to_f64() + b.to_f64()).into())
}

/// Adds some zeros to those of the window that is being made.
fn add_zeros(zeros: Outside, out: &mut QueryBoxes) -> Result<()> {
    if zeros.count.to_f64() > 0.0 {
        let own = out.open_outside()?;
        *own = Some(match own.take() {
            None => zeros,
            Some(earlier) => Outside {
                count: sum(earlier.count, zeros.count),
                touched: sum(earlier.touched, zeros.touched),
                first: earlier.first.into_iter().chain(zeros.first).min(),
            },
        });
    }
    Ok(())
}

impl GridEnds {
    /// `blank` is what a cell holds that no box has touched, if it holds anything.
    pub fn new(axes: &[Axis], blank: Option<Scalar>, clipping: Clipping) -> Self {
        let runs_on = clipping != Clipping::All && blank.is_none_or(|blank| blank.to_f64() == 0.0);
        let line_ends = lengths::line_ends(axes);
        let lines_are_walls = !(runs_on && lengths::are_inferred(axes));
        let mut axes = axes.to_vec();
        for (index, axis) in axes.iter_mut().enumerate() {
            let [before, after] = axis.blank_beyond().map(|is_blank| is_blank && runs_on);
            axis.let_grow([before, after || index == 1 && !line_ends.is_empty()]);
        }
        let has_zeros = runs_on && blank.is_some();
        Self { axes, line_ends, lines_are_walls, has_zeros, clipping }
    }

    /// Whether some boxes all lie within the grid, each on one line if it has lengths.
    fn hold(&self, CellBoxes { lo, hi }: &CellBoxes) -> bool {
        let lens = Vec::from_iter(self.axes.iter().map(|axis| axis.cell_count() as i64));
        let is_inside = |(lo, hi): (&[i64], &[i64])| match self.line_ends.is_empty() {
            true => (0..lens.len()).all(|axis| 0 <= lo[axis] && hi[axis] <= lens[axis]),
            false => {
                hi[0] == lo[0] + 1 && lo[1] >= 0 && hi[1] <= self.line_ends[lo[0] as usize] as i64
            }
        };
        lo.chunks_exact(lens.len()).zip(hi.chunks_exact(lens.len())).all(is_inside)
    }

    /// Cuts windows that were placed on `axes` to the grid, and gives each the zeros that it has lost.
    pub fn cut(&self, windows: QueryBoxes) -> Result<QueryBoxes> {
        if self.axes.iter().all(Axis::is_settled) || self.hold(&windows.boxes) {
            return Ok(windows);
        }
        let (rank, mut lens) =
            (self.axes.len(), Vec::from_iter(self.axes.iter().map(Axis::cell_count)));
        let (mut cut, mut wanted) = (QueryBoxes::default(), vec![[0; 2]; rank]);
        for window in 0..windows.len() {
            for part in windows.parts(window) {
                for (axis, ends) in wanted.iter_mut().enumerate() {
                    *ends = [
                        windows.boxes.lo[part * rank + axis],
                        windows.boxes.hi[part * rank + axis],
                    ];
                }
                match self.line_ends.is_empty() {
                    true => self.push_part(&mut wanted, &lens, windows.weight(part), &mut cut)?,
                    false => self.push_lines(&wanted, &mut lens, windows.weight(part), &mut cut)?,
                }
            }
            cut.end_window()?;
        }
        Ok(cut)
    }

    /// As `cut`, for one window. Also returns whether it names any cell past the end of the grid or of a line.
    pub fn cut_one(&self, window: QueryBoxes) -> Result<(QueryBoxes, bool)> {
        let CellBoxes { lo, hi } = &window.boxes;
        let rank = self.axes.len();
        let overruns = |at: usize| {
            let (len, labels) =
                (self.axes[at % rank].cell_count(), window.ranges(rank, at / rank).swap_remove(0));
            let lines = self.line_ends.get(labels).filter(|_| at % rank == 1).unwrap_or_default();
            let line_len = lines.iter().copied().min().unwrap_or(len);
            let [start, end] = closed([lo[at], hi[at]], len, line_len);
            start < end && (start < 0 || end > line_len as i64)
        };
        let is_cut = (0..lo.len()).any(overruns);
        Ok((self.cut(window)?, is_cut))
    }

    /// Appends the part of a box that lies within some lengths.
    fn push_part(
        &self,
        wanted: &mut [[i64; 2]],
        lens: &[usize],
        weight: Weight,
        out: &mut QueryBoxes,
    ) -> Result<()> {
        let mut inside = [[0; 2]; ndsegtree_core::MAX_RANK];
        for (axis, ends) in wanted.iter_mut().enumerate() {
            *ends = closed(*ends, self.axes[axis].cell_count(), lens[axis]);
            inside[axis] = ends.map(|end| end.clamp(0, lens[axis] as i64));
        }
        let inside = &inside[..wanted.len()];
        let is_cut_by_wall = self.lines_are_walls && !self.line_ends.is_empty();
        if inside != wanted && self.has_zeros && !is_cut_by_wall {
            let touched = count_outside(wanted, inside);
            let count =
                if weight == Weight::WHOLE { touched } else { weight.of(touched.to_f64()).into() };
            add_zeros(Outside { count, touched, first: Some(first_outside(wanted, lens)) }, out)?;
        }
        out.push_part(inside, weight)
    }

    /// Appends a part for each stretch of lines that have one length.
    fn push_lines(
        &self,
        wanted: &[[i64; 2]],
        lens: &mut [usize],
        weight: Weight,
        out: &mut QueryBoxes,
    ) -> Result<()> {
        let ([first, last], positions @ [start, end]) = (wanted[0], wanted[1]);
        let (line_ends, is_closed) =
            (&self.line_ends[first as usize..last as usize], end != MAX_LEN as i64);
        match *line_ends {
            // A chromosome that has no reads is not among the labels.
            [] => {
                if self.has_zeros && !self.lines_are_walls && is_closed {
                    let count = (end - start).into();
                    add_zeros(Outside { count, touched: count, first: None }, out)?;
                }
                return out.push_part(&[[0; 2]; 2], weight);
            }
            [len]
                if self.lines_are_walls
                    && self.clipping == Clipping::None
                    && is_closed
                    && end > len as i64 =>
            {
                let labels = &self.axes[0];
                return Err(ErrorKind::BadBox.error(format!(
                    "{:.60?} has a length of {}, but a box on it reaches {}: {CLIP} cuts boxes to fit", labels.labels()[first as usize], labels.lengths[first as usize], self.axes[1].label(end as f64))));
            }
            _ => {}
        }
        let (mut label, reach) = (first, |len: usize| (len as i64).min(end));
        for lines in line_ends.chunk_by(|&a, &b| reach(a) == reach(b)) {
            let labels = [label, label + lines.len() as i64];
            (label, lens[1]) = (labels[1], lines[0]);
            self.push_part(&mut [labels, positions], lens, weight, out)?;
        }
        Ok(())
    }
}
