//! Boxes that are asked about. Each is one box of cells or more, which may have weights.

use std::ops::Range;

use anyhow::Result;
use ndsegtree_any::{Extreme, OpKind, Scalar};
use ndsegtree_axes::shapes::CellRun;
use ndsegtree_axes::{Axis, MAX_LEN, Placer, Weight};

use crate::grid::answers::{Answers, too_large};
use crate::grid::batch::{BoxSink, CellBoxes};
use crate::grid::lengths;
use crate::grid::shapes::{BatchShapes, RowShape};
use crate::memory::{extend, push};

#[derive(Default, PartialEq)]
pub struct QueryBoxes {
    /// The parts of all the windows.
    pub(crate) boxes: CellBoxes,
    /// One past each window's last part.
    ends: Vec<usize>,
    /// The weight of each part, as far as the last part that is not whole.
    weights: Vec<Weight>,
    /// The zeros of each window that lie outside the grid, as far as the last window that has any.
    outside: Vec<Option<Outside>>,
    part_count: usize,
    /// A shape for each window, or else none.
    pub(super) shapes: BatchShapes,
}

/// The cells of a window that lie outside the grid, and hold zero.
#[derive(Clone, PartialEq)]
pub struct Outside {
    /// How many there are, by weight.
    pub count: Scalar,
    /// How many there are if each counts in full.
    pub touched: Scalar,
    /// The first of them, unless the grid lacks their label.
    pub first: Option<Vec<i64>>,
}

fn gcd(a: u128, b: u128) -> u128 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// The aggregate of two parts, if it fits.
pub(super) fn combine(op: OpKind, modulus: Option<u64>, a: Scalar, b: Scalar) -> Option<Scalar> {
    let (Scalar::Int(a), Scalar::Int(b)) = (a, b) else {
        let (a, b) = (a.to_f64(), b.to_f64());
        return Some(Scalar::Float(match op {
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            OpKind::Min => a.min(b),
            OpKind::Max => a.max(b),
            OpKind::Product => a * b,
            _ => a + b,
        }));
    };
    let (size_a, size_b) = (a.unsigned_abs(), b.unsigned_abs());
    Some(Scalar::Int(match (op, modulus.map(u128::from)) {
        (OpKind::Sum, Some(modulus)) => ((size_a + size_b) % modulus) as i128,
        (OpKind::Product, Some(modulus)) => (size_a * size_b % modulus) as i128,
        (OpKind::Sum, None) => a.checked_add(b)?,
        (OpKind::Product, None) => a.checked_mul(b)?,
        (OpKind::Min, _) => a.min(b),
        (OpKind::Max, _) => a.max(b),
        (OpKind::And, _) => a & b,
        (OpKind::Or, _) => a | b,
        (OpKind::Xor, _) => a ^ b,
        (OpKind::Gcd, _) => gcd(size_a, size_b).try_into().ok()?,
    }))
}

impl QueryBoxes {
    /// One window: the box that a placer has been set to.
    pub fn of(placer: &mut Placer) -> Result<Self> {
        let mut windows = Self::default();
        windows.take(placer, 1.into()).map(|()| windows)
    }

    /// The cells of a part on each axis.
    pub fn ranges(&self, rank: usize, part: usize) -> Vec<Range<usize>> {
        self.boxes.ranges(rank, part)
    }

    #[inline]
    pub fn weight(&self, part: usize) -> Weight {
        self.weights.get(part).copied().unwrap_or(Weight::WHOLE)
    }

    #[inline]
    pub fn part_count(&self) -> usize {
        self.part_count
    }

    /// Appends a window of whole cells.
    #[inline]
    pub fn push(&mut self, ends: &[[i64; 2]]) -> Result<()> {
        self.push_part(ends, Weight::WHOLE)?;
        self.end_window()
    }

    /// Appends a part to the window that `end_window` will end.
    #[inline]
    pub(super) fn push_part(&mut self, ends: &[[i64; 2]], weight: Weight) -> Result<()> {
        self.boxes.push(ends)?;
        if weight != Weight::WHOLE {
            let missing = self.part_count - self.weights.len();
            extend(&mut self.weights, std::iter::repeat_n(Weight::WHOLE, missing))?;
            push(&mut self.weights, weight)?;
        }
        self.part_count += 1;
        Ok(())
    }

    /// Appends the window that one of another batch's shapes stands for, given its runs. It has so many more cells
    /// `far_outside` the grid.
    pub(super) fn push_shape(
        &mut self,
        (other, shape): (&Self, usize),
        runs: &[CellRun],
        far_outside: f64,
        rank: usize,
    ) -> Result<()> {
        for part in other.shapes.boxes[shape].clone() {
            let (mut ends, weight) = (other.boxes.ends(rank, part), other.weight(part));
            if runs.is_empty() {
                self.push_part(&ends, Weight::WHOLE)?;
            }
            for run in runs {
                other.shapes.set_run(&mut ends, run);
                self.push_part(&ends[..], weight.part(run.weight))?;
            }
            if far_outside > 0.0 {
                let len = far_outside.ceil().min((MAX_LEN / 2) as f64);
                ends[other.shapes.axis..][..2].copy_from_slice(&[
                    [i32::MIN.into(), i64::from(i32::MIN) + 1],
                    [0, len as i64],
                ]);
                self.push_part(&ends, weight.part(far_outside / len))?;
            }
        }
        self.end_window()
    }

    /// The zeros of that window.
    pub(super) fn open_outside(&mut self) -> Result<&mut Option<Outside>> {
        let missing = self.ends.len() + 1 - self.outside.len();
        extend(&mut self.outside, std::iter::repeat_n(None, missing))?;
        Ok(&mut self.outside[self.ends.len()])
    }

    #[inline]
    pub(super) fn end_window(&mut self) -> Result<()> {
        push(&mut self.ends, self.part_count)
    }

    #[inline]
    pub fn outside(&self, window: usize) -> Option<&Outside> {
        self.outside.get(window)?.as_ref()
    }

    /// Whether a window holds none of the grid's cells.
    pub fn has_no_cells(&self, window: usize) -> bool {
        let (CellBoxes { lo, hi }, rank) = (&self.boxes, self.boxes.lo.len() / self.part_count);
        self.parts(window).all(|part| (part * rank..(part + 1) * rank).any(|at| lo[at] == hi[at]))
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// Cuts each part to the longest of its lines, if a grid on these axes has lengths.
    pub fn cut_to_longest(&mut self, axes: &[Axis]) -> Result<()> {
        let parts = std::mem::take(&mut self.boxes);
        (0..parts.lo.len() / axes.len().max(1)).try_for_each(|part| {
            let mut ranges = parts.ranges(axes.len(), part);
            lengths::cut_to_longest(axes, &mut ranges);
            self.boxes.push_ranges(&ranges)
        })
    }

    #[inline]
    pub fn parts(&self, window: usize) -> Range<usize> {
        window.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[window]
    }

    /// The sum over a window of a number for each part, with the parts' weights.
    pub fn sum(
        &self,
        window: usize,
        of_part: impl FnMut(usize) -> Result<Scalar>,
    ) -> Result<Scalar> {
        self.fold(window, OpKind::Sum, None, of_part)
    }

    /// A window's mean, given the sum of its cells in the grid and the number of those that have data, both by weight.
    /// `None` if it has no cells with data.
    pub fn mean(&self, window: usize, sum: f64, cells: f64) -> Option<f64> {
        let zeros = self.outside(window).map_or(0.0, |outside| outside.count.to_f64());
        (cells + zeros > 0.0).then(|| sum / (cells + zeros))
    }

    /// A window's least or greatest cell, given those of its parts that have data. A zero outside the grid may win.
    pub fn extreme(
        &self,
        window: usize,
        op: OpKind,
        of_parts: impl IntoIterator<Item = Scalar>,
    ) -> Option<Scalar> {
        let zero = self.outside(window).map(|_| Scalar::Int(0));
        let better = |best, other| if Extreme::beats(op, other, best) { other } else { best };
        of_parts.into_iter().chain(zero).reduce(better)
    }

    /// As `extreme`, but where the first such cell is.
    pub fn place_of(&self, window: usize, op: OpKind, of_parts: Vec<Extreme>) -> Option<Vec<i64>> {
        let inside = of_parts.into_iter().reduce(|best, other| best.or(other, op));
        let inside = inside.map(|Extreme { value, cell }| {
            (value, Vec::from_iter(cell.iter().map(|&at| at as i64)))
        });
        let zero = self.outside(window).and_then(|outside| outside.first.clone());
        let beats_zero = |(value, cell): &(Scalar, Vec<i64>)| match &zero {
            None => true,
            Some(zero) if value.to_f64() == 0.0 => cell < zero,
            Some(_) => Extreme::beats(op, *value, 0.into()),
        };
        inside.filter(beats_zero).map(|(_, cell)| cell).or(zero)
    }

    /// A window's aggregate, from those of its parts. Only a plain sum heeds their weights.
    #[inline]
    pub(crate) fn aggregate(&self, window: usize, answers: &Answers) -> Result<Scalar> {
        self.fold(window, answers.op, answers.modulus, |part| answers.get(part))
    }

    #[inline]
    fn fold(
        &self,
        window: usize,
        op: OpKind,
        modulus: Option<u64>,
        mut of_part: impl FnMut(usize) -> Result<Scalar>,
    ) -> Result<Scalar> {
        let mut weighed = |part: usize| match self.weight(part) {
            weight if op == OpKind::Sum && modulus.is_none() && weight != Weight::WHOLE => {
                Ok(weight.of(of_part(part)?.to_f64()).into())
            }
            _ => of_part(part),
        };
        let parts = self.parts(window);
        let first = weighed(parts.start)?;
        parts.skip(1).try_fold(first, |total, part| {
            combine(op, modulus, total, weighed(part)?).ok_or_else(|| too_large("the answer"))
        })
    }
}

impl BoxSink for QueryBoxes {
    fn take_shape(&mut self, placer: &mut Placer, value: Scalar, shape: RowShape) -> Result<()> {
        let first = self.part_count;
        self.take(placer, value)?;
        self.shapes.push(shape, first..self.part_count, placer.rules())
    }

    fn join_last(&mut self, count: usize) {
        self.ends.drain(self.ends.len() - count..self.ends.len() - 1);
    }

    fn take(&mut self, placer: &mut Placer, _: Scalar) -> Result<()> {
        let rank = placer.axes().len();
        placer.parts().try_for_each(|(ends, weight)| self.push_part(&ends[..rank], weight))?;
        self.end_window()
    }
}
