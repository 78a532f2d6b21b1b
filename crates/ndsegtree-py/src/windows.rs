//! `find_free`, `find_best` and `sliding`: their arguments, and their work on arrays and on saved contents.

use std::sync::atomic::AtomicBool;

use ndsegtree_any::{DType, Search};
use ndsegtree_core::op::{self, Operation};
use ndsegtree_core::with_element;
use ndsegtree_core::{DYN, Error, Number, Pick, Ranking, Score, Window, Windows};
use ndsegtree_io::grid::lengths;
use numpy::{IntoPyArray, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::contents::{Contents, out_of_memory};
use crate::convert::{ScalarArgument, raise};
use crate::index::Selection;
use crate::interruptible::{self, Workload};

/// A window, as its first corner.
pub type WindowCorner = Vec<usize>;

/// A point to be near, a random number, and an axis to be earliest on. At most one is given.
#[derive(FromPyObject)]
pub struct FreeChoice(Option<Vec<f64>>, Option<u64>, Option<usize>);

impl FreeChoice {
    /// The choice in a grid, for a view of it. Python has checked it against the view's axes.
    pub fn in_grid(self, view: &Selection) -> Pick {
        match self {
            Self(Some(point), ..) => {
                let mut in_grid: Vec<_> =
                    view.ranges().iter().map(|range| range.start as f64).collect();
                view.axes().zip(point).for_each(|(axis, at)| in_grid[axis] += at);
                Pick::Nearest(in_grid)
            }
            Self(_, Some(random), _) => Pick::Random(random),
            Self(.., axis) => {
                axis.and_then(|axis| view.axes().nth(axis)).map_or(Pick::First, Pick::Earliest)
            }
        }
    }
}

/// A size on the axes that a view shows, as one on all the axes of its grid.
pub fn size_in_grid(view: &Selection, size: &[usize]) -> Vec<usize> {
    let mut in_grid = vec![1; view.ranges().len()];
    view.axes().zip(size).for_each(|(axis, &len)| in_grid[axis] = len);
    in_grid
}

fn corner(window: &Window) -> WindowCorner {
    window.iter().map(|range| range.start).collect()
}

/// A window of a grid, as its corner in a view.
pub fn corner_in_view(view: &Selection, window: &Window) -> WindowCorner {
    view.axes().map(|axis| window[axis].start - view.ranges()[axis].start).collect()
}

fn ranking(op: &str, least: bool) -> PyResult<Ranking> {
    let score = match op {
        "sum" => Score::Sum,
        "min" => Score::Min,
        "max" => Score::Max,
        _ => return Err(PyValueError::new_err(format!("op is 'sum', 'min' or 'max', not {op:?}"))),
    };
    Ok(if least { Ranking::Least(score) } else { Ranking::Greatest(score) })
}

/// Does some work on the windows of a contiguous array, without the GIL.
fn on_windows<T: numpy::Element + Number + Sync + Send, R: Send>(
    cells: &Bound<PyAny>,
    size: &[usize],
    workload: fn(&[usize]) -> Workload,
    work: impl FnOnce(Windows<T>) -> Result<R, Error> + Send,
) -> PyResult<R> {
    let array = cells.extract::<PyReadonlyArrayDyn<T>>()?;
    let windows = Windows::new::<DYN>(array.shape(), array.as_slice()?, size).map_err(raise)?;
    let work = |stop: &AtomicBool| work(windows.stop_on(stop));
    interruptible::stoppable(cells.py(), workload(array.shape()), work).answer()
}

/// `dtype` is that of the cells, but bools come as bytes.
#[pyfunction]
pub fn find_free(
    dtype: &str,
    cells: &Bound<PyAny>,
    size: Vec<usize>,
    limit: ScalarArgument,
    choice: FreeChoice,
) -> PyResult<Option<WindowCorner>> {
    let dtype: DType = dtype.parse().map_err(raise)?;
    let Some(limit) = dtype.greatest_up_to(limit.into()) else { return Ok(None) };
    let pick = choice.in_grid(&Selection::whole(&vec![0; size.len()]));
    let found = with_element!(dtype, Cell => {
        on_windows::<Cell, _>(cells, &size, Workload::of_bits, |windows| windows.find_free(limit.to(), &pick))?
    });
    Ok(found.as_ref().map(corner))
}

#[pyfunction]
pub fn find_best(
    dtype: &str,
    cells: &Bound<PyAny>,
    size: Vec<usize>,
    op: &str,
    count: usize,
    least: bool,
) -> PyResult<Vec<WindowCorner>> {
    let ranking = ranking(op, least)?;
    let found = with_element!(dtype.parse().map_err(raise)?, Cell => {
        on_windows::<Cell, _>(cells, &size, Workload::of_pass, |windows| windows.find_best(ranking, count))?
    });
    Ok(found.iter().map(corner).collect())
}

/// Searches all the windows of one size in some contents.
fn search<R: Send>(
    py: Python,
    contents: &Contents,
    size: &[usize],
    seeks_greatest: bool,
    work: impl FnOnce(Search) -> Result<R, Error> + Send,
) -> PyResult<R> {
    let (mut saved, whole) = (contents.take()?, Selection::whole(&contents.spec.shape));
    if !(seeks_greatest && lengths::are_inferred(&saved.spec.coordinate_axes())) {
        saved = lengths::with_nan_past_ends(saved).map_err(out_of_memory)?;
    }
    let search = Search::new(&saved, whole.ranges(), size).map_err(raise)?;
    let workload = Workload::of_batch(&[whole.size().min(1 << 23)], saved.values.len());
    let outcome = interruptible::stoppable(py, workload, |stop| match work(search.stop_on(stop)) {
        Err(error @ Error::TooLarge { .. }) => {
            Err(Error::Invalid(format!("{error}: search a slice of the tree")))
        }
        other => other,
    });
    outcome.answer()
}

/// Python has checked the arguments against the grid's shape.
#[pymethods]
impl Contents {
    fn find_free(
        &self,
        py: Python,
        size: Vec<usize>,
        limit: ScalarArgument,
        choice: FreeChoice,
    ) -> PyResult<Option<WindowCorner>> {
        let pick = choice.in_grid(&Selection::whole(&self.spec.shape));
        let found = search(py, self, &size, false, |search| search.find_free(limit.into(), &pick))?;
        Ok(found.as_ref().map(corner))
    }

    fn find_best(
        &self,
        py: Python,
        size: Vec<usize>,
        op: &str,
        count: usize,
        least: bool,
    ) -> PyResult<Vec<WindowCorner>> {
        let ranking = ranking(op, least)?;
        let found = search(py, self, &size, !least, |search| search.find_best(ranking, count))?;
        Ok(found.iter().map(|(window, _)| corner(window)).collect())
    }
}

/// The windows of an array, of which every so many are aggregated.
struct Sliding<'a, 'py> {
    cells: &'a Bound<'py, PyAny>,
    size: &'a [usize],
    step: &'a [usize],
}

impl<'py> Sliding<'_, 'py> {
    fn by<T: numpy::Element + Number + Sync + Send, R: numpy::Element + Send>(
        &self,
        aggregate: fn(&Windows<T>) -> Result<Vec<R>, Error>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let step = self.step;
        let work = |windows: Windows<T>| aggregate(&windows.step_by::<DYN>(step)?);
        let results = on_windows(self.cells, self.size, Workload::of_pass, work)?;
        Ok(results.into_pyarray(self.cells.py()).into_any())
    }

    fn by_operation<O: Operation<Value: numpy::Element + Number> + Default>(
        &self,
    ) -> PyResult<Bound<'py, PyAny>> {
        self.by(|windows| windows.reduce(O::default()))
    }

    fn in_own_type<T>(&self, op: &str) -> PyResult<Bound<'py, PyAny>>
    where
        T: Number<Total: numpy::Element> + numpy::Element,
    {
        match op {
            "sum" => self.by::<T, _>(|windows| windows.sums()),
            "mean" => self.by::<T, _>(|windows| windows.means()),
            "min" => self.by::<T, _>(|windows| windows.minima()),
            "max" => self.by::<T, _>(|windows| windows.maxima()),
            _ => Err(PyValueError::new_err(format!("{op:?} needs cells of 64 bits"))),
        }
    }
}

/// The flat aggregates. For any `op` but a sum, a mean or an extreme, the cells have 64 bits.
#[pyfunction]
pub fn sliding<'py>(
    dtype: &str,
    cells: &Bound<'py, PyAny>,
    size: Vec<usize>,
    step: Vec<usize>,
    op: &str,
) -> PyResult<Bound<'py, PyAny>> {
    let sliding = Sliding { cells, size: &size, step: &step };
    match (op, dtype.parse().map_err(raise)?) {
        ("product", DType::F64) => sliding.by_operation::<op::Product<f64>>(),
        ("product", DType::I64) => sliding.by_operation::<op::Product<i64>>(),
        ("and", DType::I64) => sliding.by_operation::<op::And<i64>>(),
        ("or", DType::I64) => sliding.by_operation::<op::Or<i64>>(),
        ("xor", DType::I64) => sliding.by_operation::<op::Xor<i64>>(),
        ("gcd", DType::I64) => sliding.by_operation::<op::Gcd<i64>>(),
        ("gcd", DType::U64) => sliding.by_operation::<op::Gcd<u64>>(),
        (_, dtype) => with_element!(dtype, Cell => sliding.in_own_type::<Cell>(op)),
    }
}
