//! The reductions that a grid answers by itself: as methods, and as NumPy's functions.

use std::ops::Range;

use ndsegtree::any::{DType, Scalar};
use ndsegtree::{DYN, Element, Error};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyTuple};

use super::calls::call_on_arrays;
use super::cells::each;
use super::object::Grid;
use super::store::Store;
use crate::convert::raise;
use crate::raw::NumberType;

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
    grid: &mut ndsegtree::Grid<T, DYN>,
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

/// The types of the answers that do not depend on the cells' dtype.
struct CommonTypes {
    truth: NumberType,
    position: NumberType,
    /// Before NumPy 2.3, a count is Python's `int`.
    count: NumberType,
}

fn common_types(py: Python) -> PyResult<&'static CommonTypes> {
    static TYPES: PyOnceLock<CommonTypes> = PyOnceLock::new();
    TYPES.get_or_try_init(py, || {
        let type_of = |name: &str| {
            NumberType::new(py.import("numpy")?.call_method1(name, ([0],))?.get_type())
        };
        Ok(CommonTypes {
            truth: NumberType::of(py, DType::Bool)?,
            position: type_of("argmax")?,
            count: type_of("count_nonzero")?,
        })
    })
}

impl Grid {
    /// The answer for all of this grid, unless NumPy is to give it.
    #[inline(always)]
    pub(super) fn try_answer<'py>(
        &self,
        py: Python<'py>,
        question: Question,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        use Question::*;
        let (Some(window), store) = (self.own_box(), self.store().bind(py)) else {
            return Ok(None);
        };
        let answer = Store::read(
            store,
            window.size(),
            |cells| each!(cells, grid => ask(grid, window.ranges(), question)),
        );
        let Some(answer) = answer.map_err(raise)? else { return Ok(None) };
        let answers = &store.get().answers;
        let number_type = match question {
            Sum => &answers.sum,
            Mean => &answers.mean,
            Min | Max | NanMin | NanMax => &answers.cell,
            ArgMin | ArgMax | NanArgMin | NanArgMax => &common_types(py)?.position,
            Any | All => &common_types(py)?.truth,
            CountNonzero => &common_types(py)?.count,
        };
        number_type.make(py, answer).map(Some)
    }
}

/// Methods that are NumPy's own if they are given any argument.
macro_rules! reductions {
    ($($name:ident: $question:ident,)*) => {
        #[pymethods]
        impl Grid {$(
            /// As the method of `ndarray`. With no argument, it need not visit every cell.
            #[pyo3(signature = (*args, **options))]
            fn $name<'py>(&self, args: &Bound<'py, PyTuple>, options: Option<&Bound<'py, PyDict>>) -> PyResult<Bound<'py, PyAny>> {
                let py = args.py();
                if args.is_empty() && options.is_none() && let Some(answer) = self.try_answer(py, Question::$question)? {
                    return Ok(answer);
                }
                call_on_arrays(&self._array(py)?.getattr(intern!(py, stringify!($name)))?, args, options)
            }
        )*}
    };
}

reductions! {
    sum: Sum,
    mean: Mean,
    min: Min,
    max: Max,
    argmin: ArgMin,
    argmax: ArgMax,
    any: Any,
    all: All,
}
