//! The sums or the extremes of a dense grid's bins, from its cells in their own type.
//!
//! The result is made a *line* at a time. A line has one bin on each outer axis, and all the bins along a row. The rows
//! of a line are first combined cell by cell, which vector instructions do well, and then each bin's cells are joined.

use std::marker::PhantomData;
use std::ops::Range;

use anyhow::Result;
use ndsegtree_any::{Array, DType, OpKind, StoredValues};
use ndsegtree_core::algebra::Arithmetic;
use ndsegtree_core::any_tree::values::WideItem;
use ndsegtree_core::region::{self, unravel};
use ndsegtree_core::support::{memory, parallel};
use ndsegtree_core::{Number, SimdLevel, with_element};

/// The most bins of a line that are made together.
const BINS_AT_ONCE: usize = 1 << 11;
/// A range of this many cells is worth vector instructions by itself.
const LONG_RANGE: usize = 128;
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

/// Rows that are evenly spaced.
#[derive(Clone, Copy)]
struct Rows {
    first: usize,
    count: usize,
    stride: usize,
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

/// A way to combine cells of one type. What has been combined is held in one word, or in two.
trait Fold<T>: Sync {
    type Word: Number;
    const START: [Self::Word; 2];
    const HAS_TWO_WORDS: bool = true;

    fn of(cell: T) -> [Self::Word; 2];
    fn join(a: [Self::Word; 2], b: [Self::Word; 2]) -> [Self::Word; 2];
    fn finish(results: &[[Self::Word; 2]]) -> Result<Array<'static>>;
}

/// An exact sum of integers. The first word wraps. For cells of 64 bits, the second is the sum of their high halves.
struct IntegerSum;

impl<T: Number> Fold<T> for IntegerSum {
    type Word = i64;
    const START: [i64; 2] = [0; 2];
    const HAS_TWO_WORDS: bool = size_of::<T>() == 8;

    #[inline(always)]
    fn of(cell: T) -> [i64; 2] {
        let whole = cell.convert::<i64>();
        match size_of::<T>() {
            ..8 => [whole, 0],
            _ if T::LEAST < T::ZERO => [whole, whole >> 32],
            _ => [whole, (whole as u64 >> 32) as i64],
        }
    }

    #[inline(always)]
    fn join(a: [i64; 2], b: [i64; 2]) -> [i64; 2] {
        [a[0].wrapping_add(b[0]), a[1].wrapping_add(b[1])]
    }

    fn finish(results: &[[i64; 2]]) -> Result<Array<'static>> {
        exact_sums(results)
    }
}

fn exact_sums(totals: &[[i64; 2]]) -> Result<Array<'static>> {
    let exact = |&[wrapped, high_halves]: &[i64; 2]| {
        let low_halves = wrapped.wrapping_sub(high_halves << 32);
        i128::from(low_halves) + (i128::from(high_halves) << 32)
    };
    let sums = || totals.iter().map(exact);
    Ok(match sums().all(|sum| i64::try_from(sum).is_ok()) {
        true => memory::collect(sums().map(|sum| sum as i64))?.into(),
        false => memory::collect(sums())?.into(),
    })
}

/// A sum of floats in 64 bits. If the cells have so many, the second word is what rounding has lost of it.
struct FloatSum;

impl<T: Number> Fold<T> for FloatSum {
    type Word = f64;
    const START: [f64; 2] = [0.0; 2];
    const HAS_TWO_WORDS: bool = size_of::<T>() == 8;

    #[inline(always)]
    fn of(cell: T) -> [f64; 2] {
        // Adding a negative zero changes nothing, so the compiler leaves it out.
        [cell.to_f64(), -0.0]
    }

    #[inline(always)]
    fn join([a, lost_of_a]: [f64; 2], [b, lost_of_b]: [f64; 2]) -> [f64; 2] {
        let sum = a + b;
        if size_of::<T>() < 8 {
            return [sum, 0.0];
        }
        let kept = sum - a;
        [sum, lost_of_a + lost_of_b + ((a - (sum - kept)) + (b - kept))]
    }

    fn finish(results: &[[f64; 2]]) -> Result<Array<'static>> {
        let total = |&[sum, lost]: &[f64; 2]| if sum.is_finite() { sum + lost } else { sum };
        Ok(memory::collect(results.iter().map(total))?.into())
    }
}

/// The greatest cell or the least. A NaN wins.
struct ExtremeCell<const IS_GREATEST: bool>;

impl<T: Number<Total: WideItem>, const IS_GREATEST: bool> Fold<T> for ExtremeCell<IS_GREATEST> {
    type Word = T;
    const START: [T; 2] = [if IS_GREATEST { T::LEAST } else { T::GREATEST }; 2];
    const HAS_TWO_WORDS: bool = false;

    #[inline(always)]
    fn of(cell: T) -> [T; 2] {
        [cell; 2]
    }

    #[inline(always)]
    fn join([best, _]: [T; 2], [cell, _]: [T; 2]) -> [T; 2] {
        let is_better = if IS_GREATEST { cell > best } else { cell < best };
        [if is_better | cell.nan() { cell } else { best }; 2]
    }

    fn finish(results: &[[T; 2]]) -> Result<Array<'static>> {
        widened_firsts(results)
    }
}

fn widened_firsts<T: Number<Total: WideItem>>(totals: &[[T; 2]]) -> Result<Array<'static>> {
    Ok(WideItem::array(memory::collect(totals.iter().map(|[first, _]| first.widen()))?))
}

/// Combines some rows into the words of a row that is as long. Each word is read and written once for all of them.
#[inline(always)]
fn include_rows<T: Number, F: Fold<T>, const ROWS: usize>(
    firsts: &mut [F::Word],
    seconds: &mut [F::Word],
    rows: [&[T]; ROWS],
) {
    let seconds = &mut seconds[..firsts.len()];
    for column in 0..firsts.len() {
        let mut joined = [firsts[column], seconds[column]];
        for row in &rows {
            joined = F::join(joined, F::of(row[column]));
        }
        firsts[column] = joined[0];
        if F::HAS_TWO_WORDS {
            seconds[column] = joined[1];
        }
    }
}

/// Combines some cells into a result, one after another.
#[inline(always)]
fn fold_in_turn<T: Number, F: Fold<T>>(total: [F::Word; 2], cells: &[T]) -> [F::Word; 2] {
    let (mut first, mut second) = (F::START[0], F::START[1]);
    for &cell in cells {
        let joined = F::join([first, second], F::of(cell));
        first = joined[0];
        if F::HAS_TWO_WORDS {
            second = joined[1];
        }
    }
    F::join(total, [first, second])
}

/// The same in separate lanes, for floats, which the compiler may not reorder itself.
#[inline(always)]
fn fold_in_lanes<T: Number, F: Fold<T>, const LANES: usize>(
    mut total: [F::Word; 2],
    cells: &[T],
) -> [F::Word; 2] {
    let (groups, rest) = cells.as_chunks::<LANES>();
    let (mut firsts, mut seconds) = ([F::START[0]; LANES], [F::START[1]; LANES]);
    for group in groups {
        for lane in 0..LANES {
            [firsts[lane], seconds[lane]] =
                F::join([firsts[lane], seconds[lane]], F::of(group[lane]));
        }
    }
    // Otherwise the compiler narrows the vectors above to suit this last step.
    let firsts = std::hint::black_box(firsts);
    let seconds =
        if F::HAS_TWO_WORDS { std::hint::black_box(seconds) } else { [F::START[1]; LANES] };
    for lane in 0..LANES {
        total = F::join(total, [firsts[lane], seconds[lane]]);
    }
    fold_in_turn::<T, F>(total, rest)
}

/// A row of combined cells, as their first words and their second.
type CombinedRow<W> = [Vec<W>; 2];

/// A grid's cells and a `Fold`, whatever the type of the cells.
trait FoldedCells<W>: Sync {
    /// Combines the cells at some positions into a total.
    fn fold(&self, total: [W; 2], positions: Range<usize>) -> [W; 2];

    /// Combines some rows of cells into a row, from a column on.
    fn include(&self, combined: &mut CombinedRow<W>, rows: Rows, column: usize);

    /// Joins a range of a combined row to a total.
    fn joined(&self, total: [W; 2], combined: &CombinedRow<W>, columns: Range<usize>) -> [W; 2];
}

struct Folding<'a, T, F>(&'a [T], PhantomData<F>);

impl<T: Number, F: Fold<T>> FoldedCells<F::Word> for Folding<'_, T, F> {
    fn fold(&self, total: [F::Word; 2], positions: Range<usize>) -> [F::Word; 2] {
        let cells = &self.0[positions];
        SimdLevel::detect().run(
            #[inline(always)]
            || {
                if const { T::EXACT } || cells.len() < LONG_RANGE {
                    fold_in_turn::<T, F>(total, cells)
                } else if const { size_of::<F::Word>() == 8 } {
                    fold_in_lanes::<T, F, 16>(total, cells)
                } else {
                    fold_in_lanes::<T, F, 32>(total, cells)
                }
            },
        )
    }

    fn include(&self, [firsts, seconds]: &mut CombinedRow<F::Word>, rows: Rows, column: usize) {
        SimdLevel::detect().run(
            #[inline(always)]
            || {
                let len = firsts.len();
                let row =
                    |index: usize| &self.0[rows.first + index * rows.stride + column..][..len];
                for group in 0..rows.count / 4 {
                    let first = 4 * group;
                    let rows = [row(first), row(first + 1), row(first + 2), row(first + 3)];
                    include_rows::<T, F, 4>(firsts, seconds, rows);
                }
                for index in rows.count / 4 * 4..rows.count {
                    include_rows::<T, F, 1>(firsts, seconds, [row(index)]);
                }
            },
        );
    }

    fn joined(
        &self,
        mut total: [F::Word; 2],
        [firsts, seconds]: &CombinedRow<F::Word>,
        columns: Range<usize>,
    ) -> [F::Word; 2] {
        for column in columns {
            total = F::join(total, [firsts[column], seconds[column]]);
        }
        total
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
