//! The library's axes, for `ndsegtree.Axis` and `.loc`.

use ndsegtree::any::{Scalar, Spec, Storage};
use ndsegtree::axis::{self, Axis, AxisError, End, Placer, Point, Rules, Scale, time};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::{PyMemoryError, PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::convert::{BoxError, raise};
use crate::index::Selection;

/// An axis, and the index that its first cell has in the grid that it is a part of.
#[pyclass(eq, from_py_object, module = "ndsegtree._core")]
#[derive(Clone, PartialEq)]
pub struct RawAxis {
    pub axis: Axis,
    #[pyo3(get)]
    origin: usize,
}

impl From<Axis> for RawAxis {
    fn from(axis: Axis) -> Self {
        Self { axis, origin: 0 }
    }
}

pub fn plain_axes(shape: &[usize]) -> Vec<Axis> {
    shape.iter().map(|&len| Axis::new(Scale::Index, Some(len))).collect()
}

pub fn unwrap_axes(axes: Vec<RawAxis>) -> Vec<Axis> {
    axes.into_iter().map(|raw| raw.axis).collect()
}

/// The axes that a box of a grid shows.
pub fn visible(axes: &[Axis], selection: &Selection) -> Vec<RawAxis> {
    let part = |index: usize| {
        let cells = &selection.ranges()[index];
        let origin = if axes[index].scale == Scale::Index { cells.start } else { 0 };
        RawAxis { axis: axes[index].part(cells.start as i128..cells.end as i128), origin }
    };
    selection.axes().map(part).collect()
}

pub fn dates(order: Option<&str>, format: Option<&str>) -> PyResult<time::Reader> {
    let order = match order {
        None => None,
        Some("dmy") => Some(time::DateOrder::Dmy),
        Some("mdy") => Some(time::DateOrder::Mdy),
        Some(other) => {
            return Err(PyValueError::new_err(format!(
                "date_order is 'dmy' or 'mdy', not {other:?}"
            )));
        }
    };
    Ok(time::Reader::new(order, format.map(str::parse).transpose().map_err(raise)?))
}

fn moment(text: &str, dates: &time::Reader) -> PyResult<time::Moment> {
    dates.read_typed(text).map_err(|fault| PyValueError::new_err(format!("{text:?} {fault}")))
}

/// A position as Python gives it. A label has been turned into its cell.
#[derive(FromPyObject)]
enum Position {
    Whole(i128),
    Real(f64),
    Date(String),
}

impl RawAxis {
    fn point(&self, position: Position) -> PyResult<Point> {
        let number = match position {
            Position::Date(text) => {
                return moment(&text, &time::Reader::default()).map(Point::Time);
            }
            Position::Whole(cell) if self.axis.has_labels() => return Ok(Point::Index(cell)),
            Position::Whole(number) => Scalar::Int(number),
            Position::Real(number) => Scalar::Float(number),
        };
        self.axis.point(number, self.origin as i64).map_err(|error| self.refusal(error))
    }

    fn refusal(&self, error: AxisError) -> PyErr {
        let message = format!("{error}: the axis has {}", self.describe());
        match error {
            AxisError::WrongKind | AxisError::NotWhole(_) => PyTypeError::new_err(message),
            _ => BoxError::new_err(message),
        }
    }
}

#[pymethods]
impl RawAxis {
    #[new]
    fn new(name: String, len: Option<usize>) -> Self {
        let mut axis = Axis::new(Scale::Index, len);
        axis.name = name;
        axis.into()
    }

    fn set_extent(&mut self, lo: f64, hi: f64) -> PyResult<()> {
        self.axis.set_extent(lo, hi).map_err(raise)
    }

    fn set_time(
        &mut self,
        width: &str,
        start: Option<&str>,
        zone: Option<&str>,
        date_order: Option<&str>,
        time_format: Option<&str>,
    ) -> PyResult<()> {
        let dates = dates(date_order, time_format)?;
        let start = start.map(|text| moment(text, &dates)).transpose()?;
        let zone = zone.map(str::parse).transpose().map_err(raise)?;
        self.axis.set_time(time::width(width).map_err(raise)?, start, zone).map_err(raise)
    }

    /// Returns the cell of each label, since some may be the same.
    fn set_labels(&mut self, labels: Vec<String>) -> PyResult<Vec<usize>> {
        self.axis.set_labels().map_err(raise)?;
        let cells = labels.iter().map(|label| self.axis.add_label(label)).collect();
        self.axis.close_labels().map_err(|error| PyValueError::new_err(error.to_string()))?;
        Ok(cells)
    }

    fn set_wrap(&mut self) -> PyResult<()> {
        self.axis.set_wrap().map_err(raise)
    }

    #[getter]
    fn name(&self) -> &str {
        &self.axis.name
    }

    #[getter]
    fn kind(&self) -> &'static str {
        match self.axis.scale {
            Scale::Extent { .. } => "extent",
            Scale::Time { .. } => "time",
            Scale::Labels => "labels",
            _ => "index",
        }
    }

    #[getter]
    fn size(&self) -> usize {
        self.axis.cell_count()
    }

    #[getter]
    fn is_settled(&self) -> bool {
        self.axis.is_settled()
    }

    #[getter]
    fn labels(&self) -> Vec<String> {
        self.axis.labels().to_vec()
    }

    #[getter]
    fn wraps(&self) -> bool {
        self.axis.wraps()
    }

    #[getter]
    fn zone(&self) -> Option<&str> {
        self.axis.zone().map(time::Zone::name)
    }

    fn describe(&self) -> String {
        match self.origin {
            0 => self.axis.to_string(),
            origin => format!("indices {origin}:{}", origin + self.size()),
        }
    }

    fn cell_of(&self, label: &str) -> Option<usize> {
        self.axis.cell_of(label)
    }

    /// The coordinates of so many places, a cell apart, from one that is measured in cells.
    fn coordinates<'py>(
        &self,
        py: Python<'py>,
        first: f64,
        count: usize,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let mut places = Vec::new();
        places
            .try_reserve_exact(count)
            .map_err(|error| PyMemoryError::new_err(error.to_string()))?;
        places.extend((0..count).map(|cell| self.axis.coordinate(first + cell as f64)));
        Ok(places.into_pyarray(py))
    }

    /// The runs of cells that one position takes, each with its weight. It must lie on the axis.
    fn parts_at(&self, position: Position) -> PyResult<Vec<(i64, i64, f64)>> {
        self.parts(Some(self.point(position)?), Some(End::Same), Rules::default())
    }

    /// The same for a range, which is cut to the axis as a slice is.
    fn parts_between(
        &self,
        start: Option<Position>,
        end: Option<Position>,
        cover: &str,
    ) -> PyResult<Vec<(i64, i64, f64)>> {
        let [start, end] =
            [start, end].map(|position| position.map(|position| self.point(position)).transpose());
        let rules = Rules::default().cover(cover.parse().map_err(raise)?).clip(true);
        self.parts(start?, end?.map(End::Before), rules)
    }
}

impl RawAxis {
    fn parts(
        &self,
        start: Option<Point>,
        end: Option<End>,
        rules: Rules,
    ) -> PyResult<Vec<(i64, i64, f64)>> {
        let mut placer = Placer::new(vec![self.axis.clone()], rules);
        placer.set(0, start, end).map_err(|error| self.refusal(error))?;
        let mut parts: Vec<_> =
            placer.parts().map(|([[lo, hi], ..], weight)| (lo, hi, weight.of(1.0))).collect();
        // They are to be in the order of the cells, apart from any seam.
        if self.axis.scale.falls() {
            parts.reverse();
        }
        Ok(parts)
    }
}

/// An axis's form, as the mark between its columns, and their names.
#[pyfunction]
pub fn columns_of(written: &str) -> (Option<char>, Vec<&str>) {
    let (form, columns) = axis::columns_of(written);
    (form.mark(), columns)
}

#[pyfunction]
pub fn find_axis(text: &str, names: Vec<String>) -> PyResult<usize> {
    axis::find_axis(text, &names).map_err(raise)
}

#[pyfunction]
pub fn suggested_storage(
    axes: Vec<RawAxis>,
    op: &str,
    dtype: &str,
    boxes: usize,
) -> PyResult<&'static str> {
    let (op, dtype) = (op.parse().map_err(raise)?, dtype.parse().map_err(raise)?);
    let mut spec = Spec::new(Storage::Dense, op, dtype, vec![]);
    spec.set_axes(&unwrap_axes(axes));
    Ok(spec.suggested_storage(Some(boxes)).name())
}

/// The seconds from 1970 to each of some times, or NaN where one is missing.
#[pyfunction]
pub fn instants(
    texts: Vec<String>,
    zone: Option<&str>,
    date_order: Option<&str>,
    time_format: Option<&str>,
) -> PyResult<Vec<f64>> {
    let dates = dates(date_order, time_format)?;
    let zone: Option<time::Zone> = zone.map(str::parse).transpose().map_err(raise)?;
    let instant = |text: &String| match time::is_open_end(text) {
        true => Ok(f64::NAN),
        false => Ok(moment(text, &dates)?.instant(zone.as_ref()) as f64 / time::NANOS as f64),
    };
    texts.iter().map(instant).collect()
}
