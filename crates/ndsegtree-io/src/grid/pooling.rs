//! The sums or the extremes of a dense grid's bins, from its cells in their own type.
//!
//! The result is made a *line* at a time. A line has one bin on each outer axis, and all the bins along a row. The rows
//! of a line are first combined cell by cell, which vector instructions do well, and then each bin's cells are joined.

use std::marker::PhantomData;
use std::ops::Range;

use anyhow::Result;
use ndsegtree_any::{Array, DType, OpKind, StoredValues};
use ndsegtree_core::algebra::Arithmetic;
use ndsegtree_core::region::{self, unravel};
use ndsegtree_core::support::{memory, parallel};
use ndsegtree_core::{Number, with_element};

use super::folds::{
    CombinedRow, ExtremeCell, FloatSum, Fold, FoldedCells, Folding, IntegerSum, LONG_RANGE, Rows,
};

/// The most bins of a line that are made together.
const BINS_AT_ONCE: usize = 1 << 11;
/// No sum of this many integers of 32 bits passes 64 bits.
const MOST_CELLS_IN_BIN: usize = 1 << 31;

/// The cells of each bin of one axis.
#[derive(Default)]
pub struct AxisBins {
    ranges: Vec<Range<usize>>,
    /// One past each bin's last range.
    ends: Vec<usize>,
}

impl AxisBins {
    /// Adds a range to the bin that `end_bin` will end.
    pub fn push(&mut self, cells: Range<usize>) -> Result<()> {
        Ok(memory::push(&mut self.ranges, cells)?)
    }

    pub fn end_bin(&mut self) -> Result<()> {
        Ok(memory::push(&mut self.ends, self.ranges.len())?)
    }

    fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    fn ranges_of(&self, bins: Range<usize>) -> &[Range<usize>] {
        let start = bins.start.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.ranges[start..self.ends[bins.end - 1]]
    }

    /// The least range that holds some bins.
    fn bounds_of(&self, bins: Range<usize>) -> Range<usize> {
        let ranges = self.ranges_of(bins).iter();
        let start = ranges.clone().map(|range| range.start).min().unwrap_or(0);
        start..ranges.map(|range| range.end).max().unwrap_or(0)
    }

    fn are_long(&self) -> bool {
        self.len() > 0 && self.bounds_of(0..self.len()).len() >= LONG_RANGE * self.len()
    }

    /// Whether each cell of an axis of this length is a bin by itself.
    fn changes_nothing(&self, len: usize) -> bool {
        self.len() == len
            && (0..len).all(
                |bin| matches!(self.ranges_of(bin..bin + 1), [only] if *only == (bin..bin + 1)),
            )
    }
}

/// A grid as rows.
struct Lines<'a> {
    outer: &'a [AxisBins],
    outer_shape: &'a [usize],
    row_len: usize,
    /// The bins along a row, or `None` if each cell is one. A row then spans all the last axes that stay as they are.
    along: Option<&'a AxisBins>,
    /// This decides the order of a sum, so it is the same for every thread's share of a line.
    has_long_bins: bool,
}

impl<'a> Lines<'a> {
    fn new(shape: &'a [usize], bins: &'a [AxisBins]) -> Self {
        let changed = (0..shape.len()).rfind(|&axis| !bins[axis].changes_nothing(shape[axis]));
        let (outer_axes, along) = match changed {
            Some(last) if last + 1 == shape.len() => (last, Some(&bins[last])),
            Some(axis) => (axis + 1, None),
            None => (0, None),
        };
        let (outer_shape, row_shape) = shape.split_at(outer_axes);
        let has_long_bins = along.is_some_and(AxisBins::are_long);
        Self {
            outer: &bins[..outer_axes],
            outer_shape,
            row_len: region::cell_count(row_shape),
            along,
            has_long_bins,
        }
    }

    fn outer_bins(&self) -> Vec<usize> {
        self.outer.iter().map(AxisBins::len).collect()
    }

    fn line_len(&self) -> usize {
        self.along.map_or(self.row_len, AxisBins::len)
    }

    /// Visits the rows of the line with some bins. They have the place `first` in row order on the axes before `axis`.
    fn for_each_rows(
        &self,
        bins: &[usize],
        axis: usize,
        first: usize,
        visit: &mut dyn FnMut(Rows),
    ) {
        let Some(own) = self.outer.get(axis) else {
            return visit(Rows { first: 0, count: 1, stride: 0 });
        };
        for range in own.ranges_of(bins[axis]..bins[axis] + 1) {
            let first = first * self.outer_shape[axis] + range.start;
            if axis + 1 == self.outer.len() {
                visit(Rows {
                    first: first * self.row_len,
                    count: range.len(),
                    stride: self.row_len,
                });
            } else {
                (first..first + range.len())
                    .for_each(|first| self.for_each_rows(bins, axis + 1, first, visit));
            }
        }
    }
}

/// Makes the totals of bins, in words of some type.
struct Pooler<'a, W> {
    cells: &'a dyn FoldedCells<W>,
    start: [W; 2],
    lines: &'a Lines<'a>,
}

impl<W: Number> Pooler<'_, W> {
    /// Makes the totals of some bins of the line that has some outer bins.
    fn fill(
        &self,
        combined: &mut CombinedRow<W>,
        (outer, bins): (&[usize], Range<usize>),
        totals: &mut [[W; 2]],
    ) -> Result<()> {
        let Self { cells, lines, .. } = *self;
        if let Some(along) = lines.along.filter(|_| lines.has_long_bins) {
            lines.for_each_rows(outer, 0, 0, &mut |rows| {
                for row in 0..rows.count {
                    let first = rows.first + row * rows.stride;
                    for (bin, total) in (bins.start..).zip(&mut *totals) {
                        for range in along.ranges_of(bin..bin + 1) {
                            *total = cells.fold(*total, first + range.start..first + range.end);
                        }
                    }
                }
            });
            return Ok(());
        }
        let Range { start, end } =
            lines.along.map_or(bins.clone(), |along| along.bounds_of(bins.clone()));
        for (words, &word) in combined.iter_mut().zip(&self.start) {
            words.clear();
            memory::reserve(words, end - start)?;
            words.resize(end - start, word);
        }
        lines.for_each_rows(outer, 0, 0, &mut |rows| cells.include(combined, rows, start));
        for (bin, total) in (bins.start..).zip(totals) {
            let Some(along) = lines.along else {
                *total = [combined[0][bin - start], combined[1][bin - start]];
                continue;
            };
            for range in along.ranges_of(bin..bin + 1) {
                *total = cells.joined(*total, combined, range.start - start..range.end - start);
            }
        }
        Ok(())
    }

    /// The total of each bin, in row order.
    #[inline(never)]
    fn totals(&self, cell_count: usize) -> Result<Vec<[W; 2]>> {
        let (outer_bins, line_len) = (self.lines.outer_bins(), self.lines.line_len());
        let mut totals = memory::filled(region::cell_count(&outer_bins) * line_len, self.start)?;
        let threads = if cell_count >= 4 * parallel::GRAIN { parallel::threads() } else { 1 };
        let share = totals.len().div_ceil(threads).max(1);
        parallel::try_chunks(&mut totals, share, 0, &|index, mut totals| {
            let (mut combined, mut position) = (CombinedRow::default(), index * share);
            while !totals.is_empty() {
                let (outer, first) =
                    (unravel(position / line_len, &outer_bins), position % line_len);
                let count = totals.len().min(line_len - first).min(BINS_AT_ONCE);
                let (own, later) = totals.split_at_mut(count);
                self.fill(&mut combined, (&outer, first..first + count), own)?;
                (totals, position) = (later, position + count);
            }
            anyhow::Ok(())
        })?;
        Ok(totals)
    }
}

fn pool_by<T: Number, F: Fold<T>>(cells: &[T], lines: &Lines) -> Result<Array<'static>> {
    let pooler = Pooler { cells: &Folding::<T, F>(cells, PhantomData), start: F::START, lines };
    F::finish(&pooler.totals(cells.len())?)
}

/// Whether `pool` takes some cells and an operation.
pub fn can_pool(cells: &StoredValues, op: OpKind) -> bool {
    let is_summable = op == OpKind::Sum && cells.len() <= MOST_CELLS_IN_BIN;
    cells.own_dtype() != DType::I128 && (is_summable || matches!(op, OpKind::Min | OpKind::Max))
}

/// The aggregate of each bin, in row order. A sum of integers is exact, and one of floats is kept to twice their digits
/// until the end. A bin with no cells has the identity.
pub fn pool(
    cells: &StoredValues,
    shape: &[usize],
    bins: &[AxisBins],
    op: OpKind,
) -> Result<Array<'static>> {
    let lines = Lines::new(shape, bins);
    with_element!(cells.own_dtype(), Cell => match op {
        OpKind::Min => pool_by::<Cell, ExtremeCell<false>>(cells.items(), &lines),
        OpKind::Max => pool_by::<Cell, ExtremeCell<true>>(cells.items(), &lines),
        _ if const { Cell::EXACT } => pool_by::<Cell, IntegerSum>(cells.items(), &lines),
        _ => pool_by::<Cell, FloatSum>(cells.items(), &lines),
    })
}
