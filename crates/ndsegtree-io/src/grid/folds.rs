//! The kernels that combine a dense grid's cells into sums or extremes. They are compiled for each type of cell.

use std::marker::PhantomData;
use std::ops::Range;

use anyhow::Result;
use ndsegtree_any::Array;
use ndsegtree_core::any_tree::values::WideItem;
use ndsegtree_core::support::memory;
use ndsegtree_core::{Number, SimdLevel};

/// A range of this many cells is worth vector instructions by itself.
pub const LONG_RANGE: usize = 128;

/// Reading this many rows side by side keeps the memory busy.
const ROWS_AT_ONCE: usize = 8;

/// Rows that are evenly spaced.
#[derive(Clone, Copy)]
pub struct Rows {
    pub first: usize,
    pub count: usize,
    pub stride: usize,
}

/// A way to combine cells of one type. What has been combined is held in one word, or in two.
pub trait Fold<T>: Sync {
    type Word: Number;
    const START: [Self::Word; 2];
    const HAS_TWO_WORDS: bool = true;

    fn of(cell: T) -> [Self::Word; 2];
    fn join(a: [Self::Word; 2], b: [Self::Word; 2]) -> [Self::Word; 2];
    fn finish(results: &[[Self::Word; 2]]) -> Result<Array<'static>>;
}

/// An exact sum of integers. The first word wraps. For cells of 64 bits, the second is the sum of their high halves.
pub struct IntegerSum;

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
pub struct FloatSum;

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
pub struct ExtremeCell<const IS_GREATEST: bool>;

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
pub type CombinedRow<W> = [Vec<W>; 2];

/// A grid's cells and a `Fold`, whatever the type of the cells.
pub trait FoldedCells<W>: Sync {
    /// Combines the cells at some positions into a total.
    fn fold(&self, total: [W; 2], positions: Range<usize>) -> [W; 2];

    /// Combines some rows of cells into a row, from a column on.
    fn include(&self, combined: &mut CombinedRow<W>, rows: Rows, column: usize);

    /// Joins a range of a combined row to a total.
    fn joined(&self, total: [W; 2], combined: &CombinedRow<W>, columns: Range<usize>) -> [W; 2];
}

pub struct Folding<'a, T, F>(pub &'a [T], pub PhantomData<F>);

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
                let grouped = rows.count - rows.count % ROWS_AT_ONCE;
                for first in (0..grouped).step_by(ROWS_AT_ONCE) {
                    let mut group = [row(first); ROWS_AT_ONCE];
                    for (index, member) in (first..).zip(&mut group) {
                        *member = row(index);
                    }
                    include_rows::<T, F, ROWS_AT_ONCE>(firsts, seconds, group);
                }
                for index in grouped..rows.count {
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
