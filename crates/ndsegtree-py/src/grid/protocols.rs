//! The protocols by which NumPy hands a grid its functions and ufuncs. The commonest calls are served
//! without NumPy, and the rest are made again on arrays.

use ndsegtree_core::Operator;
use numpy::PyUntypedArray;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyTuple};

use super::calls::{call_on_arrays, call_ufunc};
use super::object::{Grid, unwrapped};
use super::operators::OperandSide;
use super::questions::GridQuestion;
use crate::raw;

/// What a function of one grid gives.
#[derive(Clone, Copy)]
enum ShortCut {
    Answer(GridQuestion),
    Attribute(&'static str),
}

const FUNCTIONS: [(&str, ShortCut); 18] = [
    ("count_nonzero", ShortCut::Answer(GridQuestion::CountNonzero)),
    ("sum", ShortCut::Answer(GridQuestion::Sum)),
    ("mean", ShortCut::Answer(GridQuestion::Mean)),
    ("any", ShortCut::Answer(GridQuestion::Any)),
    ("all", ShortCut::Answer(GridQuestion::All)),
    ("min", ShortCut::Answer(GridQuestion::Min)),
    ("max", ShortCut::Answer(GridQuestion::Max)),
    ("amin", ShortCut::Answer(GridQuestion::Min)),
    ("amax", ShortCut::Answer(GridQuestion::Max)),
    ("argmin", ShortCut::Answer(GridQuestion::ArgMin)),
    ("argmax", ShortCut::Answer(GridQuestion::ArgMax)),
    ("nanmin", ShortCut::Answer(GridQuestion::NanMin)),
    ("nanmax", ShortCut::Answer(GridQuestion::NanMax)),
    ("nanargmin", ShortCut::Answer(GridQuestion::NanArgMin)),
    ("nanargmax", ShortCut::Answer(GridQuestion::NanArgMax)),
    ("shape", ShortCut::Attribute("shape")),
    ("ndim", ShortCut::Attribute("ndim")),
    ("size", ShortCut::Attribute("size")),
];

const UFUNCS: [(&str, Operator); 9] = [
    ("maximum", Operator::Max),
    ("minimum", Operator::Min),
    ("add", Operator::Add),
    ("subtract", Operator::Subtract),
    ("multiply", Operator::Multiply),
    ("divide", Operator::Divide),
    ("bitwise_and", Operator::And),
    ("bitwise_or", Operator::Or),
    ("bitwise_xor", Operator::Xor),
];

/// Some of NumPy's functions, each with what it means here. They are imported when they are first needed.
struct NumpyTable<Meaning: 'static> {
    names: &'static [(&'static str, Meaning)],
    functions: PyOnceLock<Vec<Py<PyAny>>>,
}

impl<Meaning: Copy> NumpyTable<Meaning> {
    const fn new(names: &'static [(&'static str, Meaning)]) -> Self {
        Self { names, functions: PyOnceLock::new() }
    }

    #[inline(always)]
    fn meaning(&self, function: &Bound<PyAny>) -> PyResult<Option<Meaning>> {
        let py = function.py();
        let import = |(name, _): &(&str, _)| Ok(py.import("numpy")?.getattr(name)?.unbind());
        let functions = self
            .functions
            .get_or_try_init(py, || self.names.iter().map(import).collect::<PyResult<_>>())?;
        Ok(functions.iter().position(|known| known.is(function)).map(|at| self.names[at].1))
    }
}

#[pymethods]
impl Grid {
    fn __array_function__<'py>(
        slf: &Bound<'py, Self>,
        function: &Bound<'py, PyAny>,
        types: &Bound<'py, PyAny>,
        args: &Bound<'py, PyTuple>,
        options: &Bound<'py, PyDict>,
    ) -> PyResult<Bound<'py, PyAny>> {
        static SHORT_CUTS: NumpyTable<ShortCut> = NumpyTable::new(&FUNCTIONS);
        let py = slf.py();
        if args.len() == 1 && options.is_empty() && args.get_borrowed_item(0)?.is(slf) {
            let answer = match SHORT_CUTS.meaning(function)? {
                Some(ShortCut::Answer(question)) => slf.get().try_answer(py, question)?,
                Some(ShortCut::Attribute(name)) => Some(slf.getattr(name)?),
                None => None,
            };
            if let Some(answer) = answer {
                return Ok(answer);
            }
        }
        let plain_classes = [py.get_type::<Self>(), py.get_type::<PyUntypedArray>()];
        let is_plain = raw::exactly::<PyTuple>(types).is_some_and(|types| {
            raw::items_of(types).all(|class| plain_classes.iter().any(|plain| class.is(plain)))
        });
        // A grid in some other kind of container would send the public function back here.
        let own_code =
            if is_plain { function.getattr_opt(intern!(py, "_implementation"))? } else { None };
        call_on_arrays(own_code.as_ref().unwrap_or(function), args, Some(options))
    }

    #[pyo3(signature = (*args, **options))]
    fn __array_ufunc__<'py>(
        &self,
        args: &Bound<'py, PyTuple>,
        options: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        call_ufunc(args, options, try_binary_ufunc)
    }
}

/// The result of `ufunc(left, right, out=output)`, if it can be had without NumPy.
fn try_binary_ufunc<'py>(
    ufunc: &Bound<'py, PyAny>,
    [left, right]: [&Bound<'py, PyAny>; 2],
    output: Option<&Bound<'py, PyAny>>,
) -> PyResult<Option<Bound<'py, PyAny>>> {
    static OPERATORS: NumpyTable<Operator> = NumpyTable::new(&UFUNCS);
    let Some(operator) = OPERATORS.meaning(ufunc)? else { return Ok(None) };
    for (own, other, side) in [(left, right, OperandSide::Left), (right, left, OperandSide::Right)]
    {
        let Ok(grid) = own.cast_exact::<Grid>().map(Bound::get) else { continue };
        let Some(output) = output else {
            return grid.try_compute(operator, &unwrapped(other)?, side);
        };
        // Only `+=` and `-=` may add floats in another order than NumPy does.
        let may_be_swept =
            matches!(operator, Operator::Add | Operator::Subtract) && grid.has_floats();
        let Some(window) = grid.own_box().filter(|_| !may_be_swept) else { continue };
        let is_in_place = output
            .cast_exact::<Grid>()
            .is_ok_and(|output| output.get().shows(grid.store(), window));
        if is_in_place && (side == OperandSide::Left || grid.can_swap(operator, other)) {
            let is_applied = grid.try_apply(window, operator, &unwrapped(other)?)?;
            return Ok(is_applied.then(|| output.clone()));
        }
    }
    Ok(None)
}
