//! A grid's reductions as methods, with NumPy's types of answer.

use ndsegtree_any::DType;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyTuple};

use super::calls::call_on_arrays;
use super::object::Grid;
use super::questions::{GridQuestion, ask, ask_of_bools};
use super::store::CellStore;
use crate::convert::raise;
use crate::raw::NumberType;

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

/// The `reduce` method of the ufunc that answers a question.
fn reduce_of(py: Python, question: GridQuestion) -> PyResult<Option<&'static Py<PyAny>>> {
    static METHODS: PyOnceLock<[Py<PyAny>; 3]> = PyOnceLock::new();
    let method =
        |name| PyResult::Ok(py.import("numpy")?.getattr(name)?.getattr("reduce")?.unbind());
    let [sum, min, max] = METHODS.get_or_try_init(py, || {
        PyResult::Ok([method("add")?, method("minimum")?, method("maximum")?])
    })?;
    Ok(match question {
        GridQuestion::Sum => Some(sum),
        GridQuestion::Min => Some(min),
        GridQuestion::Max => Some(max),
        _ => None,
    })
}

impl Grid {
    /// The answer for all of this grid, unless NumPy is to give it.
    #[inline(always)]
    pub(super) fn try_answer<'py>(
        &self,
        py: Python<'py>,
        question: GridQuestion,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        use GridQuestion::*;
        let (Some(window), store) = (self.own_box(), self.store().bind(py)) else {
            return Ok(None);
        };
        let answer = CellStore::read(store, window.size(), |cells| match self.has_bools() {
            true => ask_of_bools(cells, window.ranges(), question),
            false => ask(cells, window.ranges(), question),
        });
        // The answer is read where it lies, since a copy would wait for the writes that have just made it.
        let answer = match answer {
            Ok(Some(ref answer)) => answer,
            Ok(None) => return Ok(None),
            Err(error) => return Err(raise(error)),
        };
        let answers = &store.get().answers;
        let number_type = match question {
            Sum => &answers.sum,
            Mean => &answers.mean,
            Min | Max | NanMin | NanMax => &answers.cell,
            ArgMin | ArgMax | NanArgMin | NanArgMax => &common_types(py)?.position,
            Any | All => &common_types(py)?.truth,
            CountNonzero => &common_types(py)?.count,
        };
        number_type.make(py, *answer).map(Some)
    }

    /// The sum, minimum or maximum for a call whose only argument is the axis. It calls the ufunc's `reduce`
    /// directly, where the method of `ndarray` goes through a Python function.
    fn try_along_axis<'py>(
        &self,
        question: GridQuestion,
        args: &Bound<'py, PyTuple>,
        options: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let py = args.py();
        let axis = match options {
            None if args.len() == 1 => Some(args.get_item(0)?),
            Some(options) if args.is_empty() && options.len() == 1 => {
                options.get_item(intern!(py, "axis"))?
            }
            _ => None,
        };
        let Some(axis) = axis else { return Ok(None) };
        let Some(reduce) = reduce_of(py, question)? else { return Ok(None) };
        reduce.bind(py).call1((self._array(py)?, axis)).map(Some)
    }
}

#[pymethods]
impl Grid {
    /// How many cells are not zero.
    fn count_nonzero(&self, py: Python) -> PyResult<usize> {
        match self.try_answer(py, GridQuestion::CountNonzero)? {
            Some(count) => count.extract(),
            None => {
                py.import("numpy")?.call_method1("count_nonzero", (self._array(py)?,))?.extract()
            }
        }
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
                if args.is_empty() && options.is_none() && let Some(answer) = self.try_answer(py, GridQuestion::$question)? {
                    return Ok(answer);
                }
                if let Some(answer) = self.try_along_axis(GridQuestion::$question, args, options)? {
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
