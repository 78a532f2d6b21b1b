//! The arguments of `find_free` and `find_best`, and their results as slices.

use ndsegtree_any::DType;
use ndsegtree_core::{Limits, Pick, Ranking, Score, Window};
use numpy::{PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PySlice, PyTuple};

use crate::convert::{BoxError, ScalarArgument, raise};
use crate::index::{NotABox, Selection, ZeroDim};
use crate::raw::{self, ArrayItems};
use crate::refusals;

/// A length of at least 1 for each axis. One that is past any axis is cut to 2^63 - 1.
#[pyfunction]
pub fn lengths(what: &str, given: &Bound<PyAny>, ndim: usize) -> PyResult<Vec<usize>> {
    let shown = || given.repr().map_or_else(|_| String::new(), |text| text.to_string());
    let length = |part: &Bound<PyAny>| match part.extract::<i64>() {
        Err(error) if error.is_instance_of::<PyOverflowError>(part.py()) => {
            Ok(if part.gt(0)? { i64::MAX as usize } else { 0 })
        }
        Err(_) => Err(PyTypeError::new_err(format!(
            "the {what} must be whole numbers of cells, not {}",
            shown()
        ))),
        Ok(length) => Ok(length.max(0) as usize),
    };
    let lengths: Vec<usize> = match raw::exactly::<PyTuple>(given) {
        Some(parts) => raw::items_of(parts).map(|part| length(&part)).collect::<PyResult<_>>()?,
        None if let Ok(only) = given.cast::<pyo3::types::PyInt>() => vec![length(only)?],
        None if let Ok(parts) = given.try_iter() => {
            parts.map(|part| length(&part?)).collect::<PyResult<_>>()?
        }
        None => vec![length(given)?],
    };
    let fault = match lengths.len() == ndim {
        false => format!("needs a length for each of {ndim} axes"),
        true if lengths.contains(&0) => "must be at least 1 on every axis".into(),
        true => return Ok(lengths),
    };
    Err(PyValueError::new_err(format!("the {what} {fault}, not {}", shown())))
}

/// The windows of one size in a box of a view, on all the axes of that view's grid.
pub struct Searched {
    view: Selection,
    pub within: Selection,
    /// The size on the axes that the view shows, and on all.
    shown_size: Vec<usize>,
    pub size: Vec<usize>,
}

impl Searched {
    /// `within` is an index of the view, or `None`.
    pub fn new(view: Selection, size: &Bound<PyAny>, within: &Bound<PyAny>) -> PyResult<Self> {
        let shown_size = lengths("size", size, view.ndim())?;
        let mut size = vec![1; view.ranges().len()];
        view.axes().zip(&shown_size).for_each(|(axis, &len)| size[axis] = len);
        let mut narrowed = view.clone();
        if !within.is_none() {
            narrowed.narrow(within, ZeroDim::IsACell).map_err(|fault| match *fault {
                NotABox::Fancy | NotABox::Step => BoxError::new_err(format!(
                    "within is a box of integers and slices with no step, such as np.s_[:, 10:], not {within:?}"
                )),
                fault => refusals::of_index(fault),
            })?;
        }
        Ok(Self { view, within: narrowed, shown_size, size })
    }

    /// A window of the grid, as slices of the view.
    pub fn slices<'py>(&self, py: Python<'py>, window: &Window) -> PyResult<Bound<'py, PyTuple>> {
        let slice = |axis: usize| {
            let first = self.view.ranges()[axis].start;
            let ends = (window[axis].start - first, window[axis].end - first);
            py.get_type::<PySlice>().call1(ends)
        };
        PyTuple::new(py, self.view.axes().map(slice).collect::<PyResult<Vec<_>>>()?)
    }

    pub fn found<'py>(&self, py: Python<'py>, window: Option<Window>) -> PyResult<Found<'py>> {
        window.map(|window| self.slices(py, &window)).transpose()
    }
}

/// A window as slices, if there is one.
pub type Found<'py> = Option<Bound<'py, PyTuple>>;

/// A limit, which is a number or a plain array, and a contiguous footprint.
pub fn limits(
    limit: &Bound<PyAny>,
    footprint: Option<&PyReadonlyArrayDyn<bool>>,
) -> PyResult<Limits> {
    let limits = match ArrayItems::of(limit) {
        Some(items) if items.shape().contains(&0) => Limits::each::<f64>(items.shape(), &[]),
        Some(items) if items.dtype.wide() == DType::F64 => {
            Limits::each(items.shape(), &items.gather_as::<f64>())
        }
        Some(items) => Limits::each(items.shape(), &items.gather_as::<i128>()),
        None => Ok(Limits::new(limit.extract::<ScalarArgument>()?)),
    };
    match footprint {
        Some(footprint) => limits.map_err(raise)?.footprint(footprint.as_slice()?),
        None => limits,
    }
    .map_err(raise)
}

/// What `find_free` is given, in order. Python has checked the last three against the
/// view's axes, and at most one of those is given.
#[derive(FromPyObject)]
pub struct FreeArguments<'py>(
    /// The size, the limit, the footprint, and the box to search.
    Bound<'py, PyAny>,
    Bound<'py, PyAny>,
    Option<PyReadonlyArrayDyn<'py, bool>>,
    Bound<'py, PyAny>,
    /// A point to be near, a random number, and an axis to be earliest on.
    Option<Vec<f64>>,
    Option<u64>,
    Option<usize>,
);

impl FreeArguments<'_> {
    /// The search of a view, on all the axes of its grid.
    pub fn read(self, view: Selection) -> PyResult<(Searched, Limits, Pick)> {
        let Self(size, limit, footprint, within, near, random, earliest) = self;
        let pick = match (near, random) {
            (Some(point), _) => {
                let mut in_grid =
                    Vec::from_iter(view.ranges().iter().map(|range| range.start as f64));
                view.axes().zip(point).for_each(|(axis, at)| in_grid[axis] += at);
                Pick::Nearest(in_grid)
            }
            (_, Some(random)) => Pick::Random(random),
            _ => {
                earliest.and_then(|axis| view.axes().nth(axis)).map_or(Pick::First, Pick::Earliest)
            }
        };
        let searched = Searched::new(view, &size, &within)?;
        if let Some(shape) = footprint.as_ref().map(|footprint| footprint.shape())
            && shape != searched.shown_size
        {
            return Err(PyValueError::new_err(format!(
                "the size is {size:?}, but the footprint's shape is {shape:?}"
            )));
        }
        let mut limits = limits(&limit, footprint.as_ref())?;
        limits.check(&searched.shown_size).map_err(raise)?;
        if searched.shown_size.len() < searched.size.len() {
            limits = limits.on_axes(&Vec::from_iter(searched.view.axes()), searched.size.len());
        }
        Ok((searched, limits, pick))
    }
}

/// What `find_best` is given: the size, the box to search, `op`, `count` and `least`.
#[derive(FromPyObject)]
pub struct BestArguments<'py>(Bound<'py, PyAny>, Bound<'py, PyAny>, String, usize, bool);

impl BestArguments<'_> {
    pub fn read(self, view: Selection) -> PyResult<(Searched, Ranking, usize)> {
        let Self(size, within, op, count, least) = self;
        let score = match &*op {
            "sum" => Score::Sum,
            "min" => Score::Min,
            "max" => Score::Max,
            _ => {
                return Err(PyValueError::new_err(format!(
                    "op is 'sum', 'min' or 'max', not {op:?}"
                )));
            }
        };
        let ranking = if least { Ranking::Least(score) } else { Ranking::Greatest(score) };
        Ok((Searched::new(view, &size, &within)?, ranking, count))
    }
}
