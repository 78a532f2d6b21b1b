//! A table's columns as boxes of cells, for `ndsegtree.build`.

use ndsegtree::MAX_RANK;
use ndsegtree::axis::{self, AxisError, BoxFault, Column, Rules, Source, time};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::axis::{RawAxis, dates, unwrap_axes};
use crate::convert::{BoxError, raise};
use crate::running;

#[derive(FromPyObject)]
enum Data<'py> {
    Integers(PyReadonlyArray1<'py, i64>),
    Reals(PyReadonlyArray1<'py, f64>),
    /// Ticks, the nanoseconds in one, and whether they are in UTC.
    Times(PyReadonlyArray1<'py, i64>, u64, bool),
    Texts(Vec<String>),
}

impl Data<'_> {
    fn column(&self) -> PyResult<Column<'_>> {
        Ok(match self {
            Self::Integers(items) => Column::Integers(items.as_slice()?),
            Self::Reals(items) => Column::Reals(items.as_slice()?),
            Self::Times(ticks, nanos, is_utc) => {
                let unit = time::Unit::of_nanos(*nanos)
                    .ok_or_else(|| PyValueError::new_err("a tick has no length"))?;
                Column::Times { ticks: ticks.as_slice()?, unit, is_utc: *is_utc }
            }
            Self::Texts(items) => Column::Texts(items),
        })
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Options {
    cover: String,
    spread: bool,
    clip: bool,
    base: i64,
    inclusive: bool,
    open_ends: bool,
    skip_bad_rows: bool,
    size_unit: Option<String>,
    date_order: Option<String>,
    time_format: Option<String>,
}

/// As the library's `Placed`.
#[pyclass(frozen, get_all, module = "ndsegtree._core")]
pub struct Placed {
    lo: Py<PyArray1<i64>>,
    hi: Py<PyArray1<i64>>,
    extra_rows: Py<PyArray1<usize>>,
    shares: Py<PyArray1<f64>>,
    skipped_rows: Py<PyArray1<usize>>,
}

#[pyclass(module = "ndsegtree._core")]
pub struct Placer {
    placer: axis::Placer,
    dates: time::Reader,
    skips: bool,
}

/// Whether a fault is of one row, and not a doubt that would misread the others too.
fn is_bad_row(error: AxisError) -> bool {
    use AxisError::*;
    !matches!(error, WrongKind | OpenSpread | BadDate(time::Fault::NeedsOrder))
}

impl Placer {
    /// `row_number` gives the number that the user knows a row by.
    fn refusal(&self, fault: BoxFault, row_number: &Bound<PyAny>) -> PyResult<PyErr> {
        let axis = &self.placer.axes()[fault.axis];
        let advice = match fault.error {
            AxisError::Outside { .. } if axis.is_settled() => {
                format!(
                    ", which has {axis}: make the axis longer, or cut boxes to fit with clip=True"
                )
            }
            AxisError::Outside { .. } => {
                ": coordinates below zero need an extent, and earlier times an earlier start".into()
            }
            AxisError::Reversed if !axis.is_time() => ": wrap lets a box cross a seam".into(),
            AxisError::NotWhole(_) if !axis.is_time() => ": real coordinates need an extent".into(),
            AxisError::NotWhole(_) => ": give a size_unit".into(),
            AxisError::Missing => {
                ": open_ends=True lets a box have no end, and skip_bad_rows=True leaves it out"
                    .into()
            }
            AxisError::BadDate(time::Fault::NeedsOrder) => ": give a date_order".into(),
            AxisError::BadDate(time::Fault::NotADate) => ": a time_format reads others".into(),
            AxisError::NoBoxes => ": give a shape, and a start for each time axis".into(),
            _ => String::new(),
        };
        let row = fault.row.map(|row| row_number.call1((row,))).transpose()?;
        let row = row.map(|row| format!("row {row}, ")).unwrap_or_default();
        let message = format!("{row}axis {} ({}): {}{advice}", fault.axis, axis.name, fault.error);
        Ok(match fault.error {
            AxisError::Outside { .. } | AxisError::Reversed | AxisError::NegativeSize(_) => {
                BoxError::new_err(message)
            }
            AxisError::WrongKind => PyTypeError::new_err(message),
            _ => PyValueError::new_err(message),
        })
    }
}

#[pymethods]
impl Placer {
    #[new]
    fn new(axes: Vec<RawAxis>, options: Options) -> PyResult<Self> {
        if !(1..=MAX_RANK).contains(&axes.len()) {
            return Err(PyValueError::new_err(format!(
                "a grid has 1 to {MAX_RANK} axes, not {}",
                axes.len()
            )));
        }
        let mut rules =
            Rules::default().cover(options.cover.parse().map_err(raise)?).clip(options.clip);
        rules.spread = options.spread;
        rules.base = options.base;
        rules.inclusive = options.inclusive;
        rules.open_ends = options.open_ends;
        rules.size_unit =
            options.size_unit.as_deref().map(str::parse).transpose().map_err(raise)?;
        Ok(Self {
            placer: axis::Placer::new(unwrap_axes(axes), rules),
            dates: dates(options.date_order.as_deref(), options.time_format.as_deref())?,
            skips: options.skip_bad_rows,
        })
    }

    /// Each axis has the mark of its form, if it has two columns, and those columns.
    fn place(
        &mut self,
        py: Python,
        axes: Vec<(Option<char>, Vec<Data>)>,
        values: PyReadonlyArray1<f64>,
        row_number: &Bound<PyAny>,
    ) -> PyResult<Placed> {
        let mut sources = Vec::new();
        for (mark, columns) in &axes {
            let (form, _) = axis::columns_of(&mark.map(String::from).unwrap_or_default());
            let ends = columns.first().zip(columns.last());
            let (first, last) =
                ends.ok_or_else(|| PyValueError::new_err("an axis needs a column"))?;
            sources.push(Source::new(form, [first.column()?, last.column()?]));
        }
        let (Self { placer, dates, .. }, values) = (&mut *self, values.as_slice()?);
        let placed =
            running::detach(py, || placer.place_columns(&sources, dates, values)).map_err(raise)?;
        if let Some(&fault) =
            placed.faults.iter().find(|fault| !(self.skips && is_bad_row(fault.error)))
        {
            return Err(self.refusal(fault, row_number)?);
        }
        let skipped_rows = Vec::from_iter(placed.faults.iter().filter_map(|fault| fault.row));
        Ok(Placed {
            lo: placed.lo.into_pyarray(py).unbind(),
            hi: placed.hi.into_pyarray(py).unbind(),
            extra_rows: placed.extra_rows.into_pyarray(py).unbind(),
            shares: placed.shares.into_pyarray(py).unbind(),
            skipped_rows: skipped_rows.into_pyarray(py).unbind(),
        })
    }

    /// Moves all the boxes that have been placed, and returns the axes.
    fn settle(
        &mut self,
        mut lo: PyReadwriteArray1<i64>,
        mut hi: PyReadwriteArray1<i64>,
        row_number: &Bound<PyAny>,
    ) -> PyResult<Vec<RawAxis>> {
        match self.placer.settle(lo.as_slice_mut()?, hi.as_slice_mut()?) {
            Ok(_) => Ok(self.placer.axes().iter().cloned().map(Into::into).collect()),
            Err(fault) => Err(self.refusal(fault, row_number)?),
        }
    }

    /// How many boxes there have been; how many are empty and how many doubtful; and how many are short, if
    /// most are.
    fn tally(&self) -> (usize, usize, usize, usize) {
        let tally = self.placer.tally;
        (
            tally.boxes,
            tally.empty,
            tally.doubtful,
            if tally.are_mostly_short() { tally.short } else { 0 },
        )
    }
}
