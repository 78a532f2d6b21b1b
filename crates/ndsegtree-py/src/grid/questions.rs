//! The reductions that a grid's cells answer without NumPy.

use std::ops::Range;

use ndsegtree_any::Scalar;
use ndsegtree_core::{DYN, Element, Error};

use super::cells::{AnyCells, each};

#[derive(Clone, Copy, PartialEq)]
pub enum GridQuestion {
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
#[inline(never)]
pub fn ask(
    cells: &mut AnyCells,
    ranges: &[Range<usize>],
    question: GridQuestion,
) -> Result<Option<Scalar>, Error> {
    each!(cells, grid => ask_as(grid, ranges, question))
}

#[inline(always)]
fn ask_as<T>(
    grid: &mut ndsegtree_core::Grid<T, DYN>,
    ranges: &[Range<usize>],
    question: GridQuestion,
) -> Result<Option<Scalar>, Error>
where
    T: Element,
{
    let position = |index: Vec<usize>| {
        let steps = index.iter().zip(ranges);
        Scalar::from(steps.fold(0, |sum, (at, range)| sum * range.len() + at - range.start) as u64)
    };
    Ok(match question {
        GridQuestion::Sum => Some(grid.try_query(ranges)?.into()),
        GridQuestion::Mean => grid.try_mean(ranges)?.map(Into::into),
        GridQuestion::Min => grid.try_min(ranges)?.map(Into::into),
        GridQuestion::Max => grid.try_max(ranges)?.map(Into::into),
        GridQuestion::NanMin => grid.try_nanmin(ranges)?.map(Into::into),
        GridQuestion::NanMax => grid.try_nanmax(ranges)?.map(Into::into),
        GridQuestion::ArgMin => grid.try_argmin(ranges)?.map(position),
        GridQuestion::ArgMax => grid.try_argmax(ranges)?.map(position),
        GridQuestion::NanArgMin | GridQuestion::NanArgMax => {
            let is_min = question == GridQuestion::NanArgMin;
            let index =
                if is_min { grid.try_nanargmin(ranges) } else { grid.try_nanargmax(ranges) }?;
            // NumPy puts an infinity in place of each NaN, which may then come before a true one.
            index.filter(|index| grid.get(index).into().to_f64().is_finite()).map(position)
        }
        GridQuestion::Any => Some(u8::from(grid.try_any(ranges)?).into()),
        GridQuestion::All => Some(u8::from(grid.try_all(ranges)?).into()),
        GridQuestion::CountNonzero => Some((grid.try_count_nonzero(ranges)? as u64).into()),
    })
}

/// As `ask`, for bools. Any byte but zero is true.
pub fn ask_of_bools(
    cells: &mut AnyCells,
    ranges: &[Range<usize>],
    question: GridQuestion,
) -> Result<Option<Scalar>, Error> {
    use GridQuestion::*;
    let count: usize = ranges.iter().map(Range::len).product();
    match question {
        Sum => ask(cells, ranges, CountNonzero),
        Mean if count > 0 => {
            Ok(ask(cells, ranges, CountNonzero)?.map(|set| (set.to_f64() / count as f64).into()))
        }
        ArgMin | ArgMax | NanArgMin | NanArgMax if has_odd_bools(cells, ranges)? => Ok(None),
        _ => ask(cells, ranges, question),
    }
}

/// Whether some bool of a box is a byte other than 0 and 1.
pub fn has_odd_bools(cells: &mut AnyCells, ranges: &[Range<usize>]) -> Result<bool, Error> {
    Ok(ask(cells, ranges, GridQuestion::Max)?.is_some_and(|greatest| greatest.to::<u8>() > 1))
}
