//! The reductions that a grid's cells answer without NumPy.

use std::ops::Range;

use ndsegtree_any::Scalar;
use ndsegtree_core::{DYN, Element, Error};

#[derive(Clone, Copy, PartialEq)]
pub enum Question {
    Sum,
    Mean,
    Min,
    Max,
    NanMin,
    NanMax,
    ArgMin,
    ArgMax,
    NanArgMin,
    NanArgMax,
    Any,
    All,
    CountNonzero,
}

/// `None` if NumPy is to answer, because it warns or raises: the box is empty, or has only NaNs.
#[inline(always)]
pub fn ask<T>(
    grid: &mut ndsegtree_core::Grid<T, DYN>,
    ranges: &[Range<usize>],
    question: Question,
) -> Result<Option<Scalar>, Error>
where
    T: Element<Total: Into<Scalar>> + Into<Scalar>,
{
    let position = |index: Vec<usize>| {
        let steps = index.iter().zip(ranges);
        Scalar::from(steps.fold(0, |sum, (at, range)| sum * range.len() + at - range.start) as u64)
    };
    Ok(match question {
        Question::Sum => Some(grid.try_query(ranges)?.into()),
        Question::Mean => grid.try_mean(ranges)?.map(Into::into),
        Question::Min => grid.try_min(ranges)?.map(Into::into),
        Question::Max => grid.try_max(ranges)?.map(Into::into),
        Question::NanMin => grid.try_nanmin(ranges)?.map(Into::into),
        Question::NanMax => grid.try_nanmax(ranges)?.map(Into::into),
        Question::ArgMin => grid.try_argmin(ranges)?.map(position),
        Question::ArgMax => grid.try_argmax(ranges)?.map(position),
        Question::NanArgMin | Question::NanArgMax => {
            let is_min = question == Question::NanArgMin;
            let index =
                if is_min { grid.try_nanargmin(ranges) } else { grid.try_nanargmax(ranges) }?;
            // NumPy puts an infinity in place of each NaN, which may then come before a true one.
            index.filter(|index| grid.get(index).into().to_f64().is_finite()).map(position)
        }
        Question::Any => Some(u8::from(grid.try_any(ranges)?).into()),
        Question::All => Some(u8::from(grid.try_all(ranges)?).into()),
        Question::CountNonzero => Some((grid.try_count_nonzero(ranges)? as u64).into()),
    })
}

/// As `ask`, for bools. Any byte but zero is true.
pub fn ask_of_bools(
    grid: &mut ndsegtree_core::Grid<u8, DYN>,
    ranges: &[Range<usize>],
    question: Question,
) -> Result<Option<Scalar>, Error> {
    use Question::*;
    let cells: usize = ranges.iter().map(Range::len).product();
    match question {
        Sum => ask(grid, ranges, CountNonzero),
        Mean if cells > 0 => {
            Ok(Some((grid.try_count_nonzero(ranges)? as f64 / cells as f64).into()))
        }
        ArgMin | ArgMax | NanArgMin | NanArgMax if grid.try_max(ranges)? > Some(1) => Ok(None),
        _ => ask(grid, ranges, question),
    }
}
