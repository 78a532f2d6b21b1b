//! A box in a grid's own units, as the boxes of cells that `.loc` works on.

use ndsegtree::any::Scalar;
use ndsegtree::axis::{AxisError, End, Placer, Point, Rules, Weight, time};
use ndsegtree_io::report::windows::Windows;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PySlice, PyTuple};

use crate::axis::RawAxis;
use crate::convert::{BoxError, raise};

/// A position as Python gives it. A label has been turned into its cell.
#[derive(FromPyObject)]
enum Position {
    Whole(i128),
    Real(f64),
    Date(String),
}

fn refusal(axis: &RawAxis, error: AxisError) -> PyErr {
    let message = format!("{error}: the axis has {}", axis.describe());
    match error {
        AxisError::WrongKind | AxisError::NotWhole(_) => PyTypeError::new_err(message),
        _ => BoxError::new_err(message),
    }
}

fn point(axis: &RawAxis, position: &Position) -> PyResult<Point> {
    let number = match *position {
        Position::Date(ref text) => {
            let moment = time::Reader::new(None, None).read(text);
            return moment
                .map(Point::Time)
                .map_err(|fault| PyValueError::new_err(format!("{text:?} {fault}")));
        }
        Position::Whole(cell) if axis.axis.has_labels() => return Ok(Point::Index(cell)),
        Position::Whole(number) => Scalar::Int(number),
        Position::Real(number) => Scalar::Float(number),
    };
    axis.axis.point(number, axis.origin as i64).map_err(|error| refusal(axis, error))
}

/// Gives a placer its range on an axis. A slice is cut to the axis, but one position must lie on it.
fn set_range(
    placer: &mut Placer,
    index: usize,
    axis: &RawAxis,
    positions: &[Option<Position>],
) -> PyResult<()> {
    let point =
        |position: &Option<Position>| position.as_ref().map(|at| point(axis, at)).transpose();
    let placed = match positions {
        [start, end] => placer.set(index, point(start)?, point(end)?.map(End::Before)),
        [only] => {
            let (start, end) = (point(only)?, Some(End::Same));
            let mut uncut = Placer::new(vec![axis.axis.clone()], Rules::default());
            uncut.set(0, start, end).and_then(|()| placer.set(index, start, end))
        }
        _ => {
            placer.set_nothing(index);
            Ok(())
        }
    };
    placed.map_err(|error| refusal(axis, error))
}

/// The parts of one box, each with its weight.
#[pyclass(frozen, eq, module = "ndsegtree._core")]
#[derive(PartialEq)]
pub struct Parts {
    window: Windows,
    /// For each axis, whether its cells fall, and whether an index drops it from a view.
    axes: Vec<(bool, bool)>,
}

impl Parts {
    fn key<'py>(&self, py: Python<'py>, axis: usize, part: usize) -> PyResult<Bound<'py, PyAny>> {
        let cells = &self.window.ranges(self.axes.len(), part)[axis];
        match self.axes[axis] {
            (_, true) => cells.start.into_bound_py_any(py),
            _ => Ok(PySlice::new(py, cells.start as isize, cells.end as isize, 1).into_any()),
        }
    }

    fn weights(&self) -> impl Iterator<Item = Weight> {
        self.window.parts(0).map(|part| self.window.weight(part))
    }
}

#[pymethods]
impl Parts {
    /// `positions` has, for each axis, one position, the two ends of a slice, or nothing for no cells.
    #[new]
    fn new(
        axes: Vec<RawAxis>,
        positions: Vec<Vec<Option<Position>>>,
        cover: &str,
    ) -> PyResult<Self> {
        let rules = Rules::default().cover(cover.parse().map_err(raise)?).clip(true);
        let mut placer = Placer::new(axes.iter().map(|raw| raw.axis.clone()).collect(), rules);
        for (index, (axis, positions)) in axes.iter().zip(&positions).enumerate() {
            set_range(&mut placer, index, axis, positions)?;
        }
        let failure = |error: anyhow::Error| PyValueError::new_err(error.to_string());
        let mut window = Windows::of(&mut placer).map_err(failure)?;
        if axes.first().is_some_and(|labels| !labels.axis.lengths.is_empty()) {
            window.cut_to_longest(placer.axes()).map_err(failure)?;
        }
        let (first, rank) = (window.ranges(axes.len(), 0), axes.len());
        let is_one_cell = |axis: usize| {
            first[axis].len() == 1
                && window.parts(0).all(|part| window.ranges(rank, part)[axis] == first[axis])
        };
        let describe = |axis: usize| {
            (axes[axis].axis.scale.falls(), positions[axis].len() == 1 && is_one_cell(axis))
        };
        Ok(Self { axes: (0..rank).map(describe).collect(), window })
    }

    /// The index of each part.
    #[getter]
    fn keys<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyTuple>>> {
        let key = |part| {
            let items: PyResult<Vec<_>> =
                (0..self.axes.len()).map(|axis| self.key(py, axis, part)).collect();
            PyTuple::new(py, items?)
        };
        self.window.parts(0).map(key).collect()
    }

    /// For each axis, the different indices that the parts have on it, in the order of the cells apart from
    /// any seam.
    #[getter]
    fn sides<'py>(&self, py: Python<'py>) -> PyResult<Vec<Vec<Bound<'py, PyAny>>>> {
        let side = |(axis, &(falls, _)): (usize, &(bool, bool))| {
            let cells = |part: usize| self.window.ranges(self.axes.len(), part)[axis].clone();
            let is_first = |&part: &usize| (0..part).all(|earlier| cells(earlier) != cells(part));
            let mut parts = Vec::from_iter(self.window.parts(0).filter(is_first));
            if falls {
                parts.reverse();
            }
            parts.into_iter().map(|part| self.key(py, axis, part)).collect()
        };
        self.axes.iter().enumerate().map(side).collect()
    }

    /// Whether every cell that the box touches counts in full.
    #[getter]
    fn are_whole(&self) -> bool {
        self.weights().all(|weight| weight == Weight::WHOLE)
    }

    /// Whether a plain view shows the box.
    #[getter]
    fn is_one_box(&self) -> bool {
        self.window.part_count() == 1 && self.are_whole()
    }

    /// What each cell of each part gets of a value.
    fn shares(&self, value: f64) -> Vec<f64> {
        self.weights().map(|weight| weight.of(value)).collect()
    }

    /// The sum of a number for each part, with the parts' weights.
    fn weighted_sum(&self, numbers: Vec<f64>) -> PyResult<f64> {
        let sum = self.window.sum(0, |part| Ok(numbers[part].into()));
        sum.map(Scalar::to_f64).map_err(|error| PyValueError::new_err(error.to_string()))
    }
}
