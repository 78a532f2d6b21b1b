//! Python's arguments, which it has written as the command's text, as the pipeline's options.

use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;

use ndsegtree_any::OpKind;
use ndsegtree_axes::time::DateOrder;
use ndsegtree_axes::{Occurrence, columns_of};
use ndsegtree_core::support::memory;
use ndsegtree_io::build::start::Start;
use ndsegtree_io::options::{
    AxisColumns, Dates, Dialect, Filter, Fit, Format, GridOptions, Lengths, TableOptions,
    encoding_named,
};
use ndsegtree_io::picture::view::{Origin, View};
use ndsegtree_io::read;
use ndsegtree_io::read::raster::Raster;
use ndsegtree_io::text::delimiter::Delimiter;
use ndsegtree_io::text::number::Decimal;
use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::front_end::run;
use crate::axis::{RawAxis, unwrap_axes};
use crate::convert::{Values, raise};
use crate::interruptible::Workload;

fn invalid(error: impl Display) -> PyErr {
    PyValueError::new_err(error.to_string())
}

pub fn parsed<T: FromStr<Err: Display>>(text: Option<String>) -> PyResult<Option<T>> {
    text.map(|text| text.parse().map_err(invalid)).transpose()
}

/// What one of some words means.
fn meaning<T: Copy>(
    option: &str,
    given: Option<String>,
    words: &[(&str, T)],
) -> PyResult<Option<T>> {
    let find = |given: String| {
        words.iter().find(|word| word.0 == given).map(|word| word.1).ok_or_else(|| {
            let known = Vec::from_iter(words.iter().map(|word| format!("'{}'", word.0)));
            invalid(format!("{option} is {}, not {given:?}", known.join(" or ")))
        })
    };
    given.map(find).transpose()
}

#[derive(FromPyObject)]
pub enum LengthsArgument {
    Listed(Vec<(String, u64)>),
    File(PathBuf),
}

impl LengthsArgument {
    pub fn read(self, py: Python) -> PyResult<Lengths> {
        match self {
            Self::Listed(entries) => Ok(Lengths { name: "lengths".into(), entries }),
            Self::File(path) => run(py, Workload::BRIEF, |front| read::lengths::read(&path, front)),
        }
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct GridArguments {
    shape: Option<String>,
    extent: Option<String>,
    time: Vec<String>,
    labels: Vec<String>,
    wrap: Vec<String>,
    crs: Option<String>,
    lengths: Option<LengthsArgument>,
    op: String,
    /// Cells wrap in this type. Without one, the values decide it, as they do for the command.
    dtype: Option<String>,
    input_dtype: Option<String>,
    modulus: Option<u64>,
    storage: Option<String>,
    update: Option<String>,
}

impl GridArguments {
    pub fn parse(self, py: Python) -> PyResult<GridOptions> {
        let mean = self.op == "mean";
        Ok(GridOptions {
            op: if mean { OpKind::Sum } else { self.op.parse().map_err(raise)? },
            mean,
            modulus: self.modulus,
            wraps: self.dtype.is_some(),
            dtype: parsed(self.dtype)?,
            input_dtype: parsed(self.input_dtype)?,
            storage: parsed(self.storage)?,
            update: parsed(self.update)?,
            shape: self.shape,
            extent: self.extent,
            time: self.time,
            labels: self.labels,
            circles: self.wrap,
            crs: parsed(self.crs)?,
            lengths: self.lengths.map(|lengths| lengths.read(py)).transpose()?,
        })
    }
}

#[derive(FromPyObject)]
enum Condition {
    Written(String),
    OneOf(String, Vec<String>),
}

/// The members of Python's `Reading`, and the columns that are read.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct TableArguments {
    /// For each axis, the mark between its columns, their names, and its own name.
    axes: Vec<(String, Vec<String>, String)>,
    value: Option<String>,
    filters: Vec<Condition>,
    spread: bool,
    cover: Option<String>,
    clip: bool,
    base: i64,
    inclusive: bool,
    open_ends: bool,
    open_starts: bool,
    split: bool,
    zone: Option<String>,
    repeated_times: Option<String>,
    time_format: Option<String>,
    date_order: Option<String>,
    size_unit: Option<String>,
    skip_bad_rows: bool,
    format: Option<String>,
    sheet: Option<String>,
    delimiter: Option<String>,
    decimal: Option<String>,
    header: Option<bool>,
    comments: Option<bool>,
    quotes: Option<bool>,
    row_names: Option<bool>,
    totals: Option<bool>,
    ragged: bool,
    encoding: Option<String>,
}

const FORMATS: [(&str, Format); 4] =
    [("coco", Format::Coco), ("yolo", Format::Yolo), ("mot", Format::Mot), ("bed", Format::Bed)];
const ORDERS: [(&str, DateOrder); 2] = [("dmy", DateOrder::Dmy), ("mdy", DateOrder::Mdy)];
const OCCURRENCES: [(&str, Occurrence); 2] =
    [("first", Occurrence::First), ("last", Occurrence::Last)];
const DECIMALS: [(&str, Decimal); 2] = [("point", Decimal::Point), ("comma", Decimal::Comma)];
const DELIMITERS: [(&str, Delimiter); 6] = [
    ("tab", Delimiter::Tab),
    ("semicolon", Delimiter::Semicolon),
    ("comma", Delimiter::Comma),
    ("pipe", Delimiter::Pipe),
    ("aligned", Delimiter::Aligned),
    ("space", Delimiter::Space),
];

impl TableArguments {
    pub fn parse(self) -> PyResult<TableOptions> {
        let axis = |(mark, columns, name): (String, _, _)| AxisColumns {
            form: columns_of(&mark).0,
            columns,
            name,
        };
        let filter = |condition| match condition {
            Condition::Written(entry) => Filter::Written(entry),
            Condition::OneOf(column, values) => Filter::OneOf { column, values },
        };
        let encoding = self.encoding.as_deref().map(encoding_named).transpose();
        Ok(TableOptions {
            axes: self.axes.into_iter().map(axis).collect(),
            value: self.value,
            spread: self.spread,
            inclusive: self.inclusive,
            base: self.base,
            open_ends: self.open_ends,
            open_starts: self.open_starts,
            split: self.split,
            size_unit: parsed(self.size_unit)?,
            fit: Fit { cover: parsed(self.cover)?, clip: self.clip },
            dates: Dates {
                order: meaning("date_order", self.date_order, &ORDERS)?,
                format: parsed(self.time_format)?,
                zone: parsed(self.zone)?,
                repeated: meaning("repeated_times", self.repeated_times, &OCCURRENCES)?,
            },
            filters: self.filters.into_iter().map(filter).collect(),
            skip_bad_rows: self.skip_bad_rows,
            format: meaning("format", self.format, &FORMATS)?,
            sheet: self.sheet,
            dialect: Dialect {
                delimiter: meaning("delimiter", self.delimiter, &DELIMITERS)?,
                decimal: meaning("decimal", self.decimal, &DECIMALS)?,
                header: self.header,
                comments: self.comments,
                quotes: self.quotes,
                row_names: self.row_names,
                totals: self.totals,
                ragged: self.ragged,
                encoding: encoding.map_err(|advice| invalid(format!("encoding: {advice}")))?,
            },
        })
    }
}

#[derive(FromPyObject)]
enum StartCells<'py> {
    /// A shape, any axes, cells, and a mask that is empty if no cell is masked.
    Array(Vec<usize>, Option<Vec<RawAxis>>, Values<'py>, PyReadonlyArray1<'py, bool>),
    File(PathBuf),
}

/// `from_` and `nodata`.
#[derive(FromPyObject)]
pub struct StartArguments<'py>(StartCells<'py>, Option<String>);

/// The raster that a grid starts from, which may still have to be read.
pub enum Unread {
    Array(Box<Start>),
    File(PathBuf, Option<String>),
}

impl StartArguments<'_> {
    pub fn parse(self) -> PyResult<Unread> {
        Ok(match self {
            Self(StartCells::File(path), nodata) => Unread::File(path, nodata),
            Self(StartCells::Array(shape, axes, cells, mask), nodata) => {
                let values = cells.array()?.try_to_owned().map_err(raise)?;
                let mask = memory::collect(mask.as_slice()?.iter().copied()).map_err(raise)?;
                let map = axes.map(unwrap_axes).unwrap_or_default();
                let raster = Raster { mask, map, ..Raster::plain(values.dtype(), shape, values) };
                Unread::Array(Start { name: "from_".into(), raster, nodata }.into())
            }
        })
    }
}

impl Unread {
    pub fn read(self) -> anyhow::Result<Start> {
        match self {
            Self::Array(start) => Ok(*start),
            Self::File(path, nodata) => Start::read(&path, nodata),
        }
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct PictureArguments {
    op: Option<String>,
    title: Option<String>,
    xlabel: Option<String>,
    ylabel: Option<String>,
    origin: Option<String>,
    colormap: Option<String>,
    log: bool,
    range: Option<String>,
    window: Option<String>,
    size: Option<String>,
    slice: Vec<String>,
    along: Vec<String>,
    bare: bool,
}

impl PictureArguments {
    /// What to draw, and any operation to aggregate the cells by.
    pub fn parse(self) -> PyResult<(View, Option<OpKind>)> {
        let Self { title, xlabel, ylabel, log, range, window, size, slice, along, bare, .. } = self;
        let origins = [("upper", Origin::Upper), ("lower", Origin::Lower)];
        let ops = [("sum", OpKind::Sum), ("min", OpKind::Min), ("max", OpKind::Max)];
        let view = View {
            title,
            xlabel,
            ylabel,
            origin: meaning("origin", self.origin, &origins)?,
            colormap: parsed(self.colormap)?,
            log,
            range,
            window,
            size,
            slice,
            along,
            bare,
        };
        Ok((view, meaning("op", self.op, &ops)?))
    }
}
