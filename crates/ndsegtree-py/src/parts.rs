//! A box in a grid's own units, as the boxes of cells that `.loc` works on.

use ndsegtree_any::{Extreme, Scalar};
use ndsegtree_axes::{Axis, AxisError, Cover, End, Placer, Point, Rules, Weight, time};
use ndsegtree_io::axes::cover::{self, Load};
use ndsegtree_io::grid::lengths;
use ndsegtree_io::options::Given;
use ndsegtree_io::report::ends::{Clipping, GridEnds};
use ndsegtree_io::report::windows::QueryBoxes;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PySlice, PyTuple};

use crate::arguments::given;
use crate::axis::RawAxis;
use crate::convert::{self, BoxError, ScalarArgument, raise};

/// A position as Python gives it. A label has been turned into its cell.
#[derive(FromPyObject)]
#[pyo3(transparent)]
struct LocPosition(#[pyo3(from_py_with = given)] Given);

fn refusal(axis: &RawAxis, error: AxisError) -> PyErr {
    let message = match error {
        AxisError::RepeatedTime => format!("{error}: write it with its offset, such as -07:00"),
        AxisError::Outside { .. }
            if axis.axis.auto_ends.is_some_and(|ends| ends.contains(&true)) =>
        {
            format!(
                "{error}: the axis has {}. Build the grid with a shape that leaves room for the box",
                axis.describe()
            )
        }
        _ => format!("{error}: the axis has {}", axis.describe()),
    };
    match error {
        AxisError::WrongKind | AxisError::NotWhole(_) => PyTypeError::new_err(message),
        _ => BoxError::new_err(message),
    }
}

fn point(axis: &RawAxis, LocPosition(given): &LocPosition) -> PyResult<Point> {
    match *given {
        Given::Number(Scalar::Int(cell)) if axis.axis.has_labels() => Ok(Point::Index(cell)),
        Given::Number(number) => {
            axis.axis.point(number, axis.origin as i64).map_err(|error| refusal(axis, error))
        }
        _ => {
            let moment = given.moment(&time::Reader::default());
            moment
                .map(Point::Time)
                .map_err(|fault| PyValueError::new_err(format!("{:?} {fault}", given.to_string())))
        }
    }
}

/// Gives a placer its range on an axis. One position must have some cell on the axis.
fn set_range(
    placer: &mut Placer,
    index: usize,
    axis: &RawAxis,
    positions: &[Option<LocPosition>],
) -> PyResult<()> {
    let point =
        |position: &Option<LocPosition>| position.as_ref().map(|at| point(axis, at)).transpose();
    let placed = match positions {
        [start, end] => placer.set(index, point(start)?, point(end)?.map(End::Before)),
        [only] => {
            let (start, end) = (point(only)?, Some(End::Same));
            axis.axis.cells(start, end).and_then(|cells| {
                let misses = cells.end <= 0 || cells.start >= axis.axis.cell_count() as i128;
                // A placer that may not cut words the error.
                if misses {
                    Placer::new(vec![axis.axis.clone()], Rules::default()).set(0, start, end)?;
                }
                placer.set(index, start, end)
            })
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
    window: QueryBoxes,
    /// For each axis, whether its cells fall, and whether an index drops it from a view.
    axes: Vec<(bool, bool)>,
    /// Whether the box runs past the end of the grid, or of a line.
    is_cut: bool,
}

/// For each axis: one position, the two ends of a slice, or nothing for no cells.
type LocPositions = Vec<Vec<Option<LocPosition>>>;

fn plain(axes: &[RawAxis]) -> Vec<Axis> {
    axes.iter().map(|raw| raw.axis.clone()).collect()
}

fn parsed(cover: Option<&str>) -> PyResult<Option<Cover>> {
    cover.map(|name| name.parse().map_err(raise)).transpose()
}

fn failure(error: anyhow::Error) -> PyErr {
    BoxError::new_err(error.to_string())
}

/// A placer that has been set to a box. It works on `open_axes`, which may have room past the ends of the `axes`.
fn place(
    axes: &[RawAxis],
    open_axes: Vec<Axis>,
    positions: &LocPositions,
    rules: Rules,
) -> PyResult<Placer> {
    let mut placer = Placer::new(open_axes, rules);
    for (index, (axis, positions)) in axes.iter().zip(positions).enumerate() {
        set_range(&mut placer, index, axis, positions)?;
    }
    Ok(placer)
}

/// Whether a box stops where its lines do. It runs on only if it names an end, and those lengths were inferred.
fn stops_with_lines(axes: &[Axis], positions: &LocPositions) -> bool {
    let has_lengths = axes.first().is_some_and(|labels| !labels.lengths.is_empty());
    has_lengths && (!lengths::are_inferred(axes) || matches!(positions[1][..], [_, None]))
}

impl Parts {
    fn new(window: QueryBoxes, axes: &[RawAxis], positions: &LocPositions, is_cut: bool) -> Self {
        let (first, rank) = (window.ranges(axes.len(), 0), axes.len());
        let is_one_cell = |axis: usize| {
            first[axis].len() == 1
                && window.parts(0).all(|part| window.ranges(rank, part)[axis] == first[axis])
        };
        let describe = |axis: usize| {
            (axes[axis].axis.scale.falls(), positions[axis].len() == 1 && is_one_cell(axis))
        };
        Self { axes: (0..rank).map(describe).collect(), window, is_cut }
    }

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
    /// The box as a query takes it. `blank` is what a cell holds that no box has touched, if it holds anything.
    #[staticmethod]
    fn to_aggregate(
        axes: Vec<RawAxis>,
        positions: LocPositions,
        cover: Option<&str>,
        blank: Option<f64>,
    ) -> PyResult<Self> {
        let own = plain(&axes);
        let ends = GridEnds::new(&own, blank.map(Into::into), Clipping::Walls);
        let rules =
            Rules::default().cover(cover::for_queries(parsed(cover)?, &own, true)).clip(true);
        let mut placer = place(&axes, ends.axes.clone(), &positions, rules)?;
        let placed = QueryBoxes::of(&mut placer).map_err(failure)?;
        let (window, is_cut) = ends.cut_one(placed).map_err(failure)?;
        Ok(Self::new(window, &axes, &positions, is_cut || placer.tally.cut > 0))
    }

    /// The grid's own cells that the box touches, or that it takes under another rule that is named.
    #[staticmethod]
    fn to_show(axes: Vec<RawAxis>, positions: LocPositions, cover: Option<&str>) -> PyResult<Self> {
        let (own, cover) = (plain(&axes), parsed(cover)?.filter(|&cover| cover != Cover::Overlap));
        let rules = Rules::default().cover(cover.unwrap_or(Cover::Touch)).clip(true);
        let mut window =
            QueryBoxes::of(&mut place(&axes, own.clone(), &positions, rules)?).map_err(failure)?;
        if stops_with_lines(&own, &positions) {
            window.cut_to_longest(&own).map_err(failure)?;
        }
        Ok(Self::new(window, &axes, &positions, false))
    }

    /// The box as an update takes it, which must lie in the grid. `adds` says that its value can be divided.
    #[staticmethod]
    fn to_change(
        axes: Vec<RawAxis>,
        positions: LocPositions,
        cover: Option<&str>,
        adds: bool,
    ) -> PyResult<Self> {
        let (own, load) = (plain(&axes), if adds { Load::Counts } else { Load::Indivisible });
        let cover = cover::for_updates(parsed(cover)?, &own, load);
        let ends =
            stops_with_lines(&own, &positions).then(|| GridEnds::new(&own, None, Clipping::All));
        let open_axes = ends.as_ref().map_or(own, |ends| ends.axes.clone());
        let mut placer = place(
            &axes,
            open_axes,
            &positions,
            Rules::default().cover(cover.unwrap_or(Cover::Touch)),
        )?;
        if cover.is_none() && placer.cuts_a_cell() {
            return Err(PyValueError::new_err(
                "the box covers a part of a cell, and the grid was saved without its rule for those: name the one that \
                 built it, which was loc(cover='touch') unless you chose another",
            ));
        }
        let placed = QueryBoxes::of(&mut placer).map_err(failure)?;
        let (window, is_cut) = match &ends {
            Some(ends) => ends.cut_one(placed).map_err(failure)?,
            None => (placed, false),
        };
        if is_cut {
            return Err(BoxError::new_err(
                "the box is outside the grid: it runs past its label's length",
            ));
        }
        Ok(Self::new(window, &axes, &positions, false))
    }

    /// How many of the box's cells lie past an end that the grid's boxes decided, by weight. They hold zero.
    #[getter]
    fn zeros_outside(&self) -> f64 {
        self.window.outside(0).map_or(0.0, |outside| outside.count.to_f64())
    }

    /// Whether a plain view shows all of the box.
    #[getter]
    fn is_plain(&self) -> bool {
        self.is_one_box() && !self.is_cut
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

    /// Whether the box has one part, of whole cells.
    #[getter]
    fn is_one_box(&self) -> bool {
        self.window.part_count() == 1 && self.are_whole()
    }

    /// What each cell of each part gets of a value.
    fn shares(&self, value: f64) -> Vec<f64> {
        self.weights().map(|weight| weight.of(value)).collect()
    }

    /// Where the box's first least or greatest cell is, which may be outside the grid. Each part that has data gives
    /// its own extreme, with its place.
    fn place_of(
        &self,
        op: &str,
        extremes: Vec<(ScalarArgument, Vec<usize>)>,
    ) -> PyResult<Option<Vec<i64>>> {
        let extremes =
            extremes.into_iter().map(|(value, cell)| Extreme { value: value.into(), cell });
        Ok(self.window.place_of(0, op.parse().map_err(raise)?, extremes.collect()))
    }

    /// The box's least or greatest cell, given that of each part that has data. NaN if there is none.
    fn extreme<'py>(
        &self,
        py: Python<'py>,
        op: &str,
        extremes: Vec<ScalarArgument>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let extreme = self.window.extreme(
            0,
            op.parse().map_err(raise)?,
            extremes.into_iter().map(Into::into),
        );
        convert::scalar(py, extreme.unwrap_or(f64::NAN.into()))
    }

    /// The box's mean, given each part's sum and its number of cells with data. NaN if there are none.
    fn mean(&self, sums: Vec<f64>, counts: Vec<f64>) -> PyResult<f64> {
        let mean = self.window.mean(0, self.weighted_sum(sums)?, self.weighted_sum(counts)?);
        Ok(mean.unwrap_or(f64::NAN))
    }

    /// The sum of a number for each part, with the parts' weights.
    fn weighted_sum(&self, numbers: Vec<f64>) -> PyResult<f64> {
        let sum = self.window.sum(0, |part| Ok(numbers[part].into()));
        sum.map(Scalar::to_f64).map_err(|error| PyValueError::new_err(error.to_string()))
    }
}
