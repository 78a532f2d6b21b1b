//! `build`'s arguments, which Python has written as the command's text, as the pipeline's options.

use std::str::FromStr;

use ndsegtree::Error;
use ndsegtree::axis::columns_of;
use ndsegtree::axis::time::DateOrder;
use ndsegtree_io::build::new_grid::Start;
use ndsegtree_io::options::{AxisColumns, Dates, Dialect, Filter, Fit, GridOptions, TableOptions};
use ndsegtree_io::read::raster::Raster;
use ndsegtree_io::text::number::Decimal;
use pyo3::prelude::*;

use crate::convert::{Values, raise};

#[derive(FromPyObject)]
enum Condition {
    Written(String),
    OneOf(String, Vec<String>),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    /// For each axis, the mark between its columns and their names.
    axes: Vec<(String, Vec<String>)>,
    value: Option<String>,
    filters: Vec<Condition>,
    shape: Option<String>,
    extent: Option<String>,
    time: Vec<String>,
    labels: Vec<String>,
    wrap: Vec<String>,
    cover: Option<String>,
    spread: bool,
    clip: bool,
    base: i64,
    inclusive: bool,
    open_ends: bool,
    zone: Option<String>,
    time_format: Option<String>,
    date_order: Option<String>,
    size_unit: Option<String>,
    decimal: Option<String>,
    skip_bad_rows: bool,
    op: String,
    /// Cells wrap in this type. Without one, the values decide it, as they do for the command.
    dtype: Option<String>,
    modulus: Option<u64>,
    storage: Option<String>,
    update: Option<String>,
}

fn parsed<T: FromStr<Err = Error>>(text: Option<String>) -> Result<Option<T>, Error> {
    text.map(|text| text.parse()).transpose()
}

/// What one of two words means.
fn either<T: Copy>(
    option: &str,
    given: Option<String>,
    words: [(&str, T); 2],
) -> Result<Option<T>, Error> {
    let meaning = |given: String| {
        let [(first, _), (second, _)] = words;
        let found = words.iter().find(|word| word.0 == given).map(|word| word.1);
        found.ok_or_else(|| {
            Error::Invalid(format!("{option} is '{first}' or '{second}', not {given:?}"))
        })
    };
    given.map(meaning).transpose()
}

impl Options {
    pub fn parse(self) -> Result<(GridOptions, TableOptions), Error> {
        let grid = GridOptions {
            op: self.op.parse()?,
            modulus: self.modulus,
            wraps: self.dtype.is_some(),
            dtype: parsed(self.dtype)?,
            storage: parsed(self.storage)?,
            update: parsed(self.update)?,
            shape: self.shape,
            extent: self.extent,
            time: self.time,
            labels: self.labels,
            circles: self.wrap,
            crs: None,
        };
        let axis = |(mark, columns): (String, Vec<String>)| AxisColumns {
            form: columns_of(&mark).0,
            name: columns.join(&mark),
            columns,
        };
        let filter = |condition| match condition {
            Condition::Written(entry) => Filter::Written(entry),
            Condition::OneOf(column, values) => Filter::OneOf { column, values },
        };
        let order = either(
            "date_order",
            self.date_order,
            [("dmy", DateOrder::Dmy), ("mdy", DateOrder::Mdy)],
        )?;
        let decimal = either(
            "decimal",
            self.decimal,
            [("point", Decimal::Point), ("comma", Decimal::Comma)],
        )?;
        let table = TableOptions {
            axes: self.axes.into_iter().map(axis).collect(),
            value: self.value,
            spread: self.spread,
            inclusive: self.inclusive,
            base: self.base,
            open_ends: self.open_ends,
            size_unit: parsed(self.size_unit)?,
            fit: Fit { cover: parsed(self.cover)?, clip: self.clip },
            dates: Dates { order, format: parsed(self.time_format)?, zone: parsed(self.zone)? },
            filters: self.filters.into_iter().map(filter).collect(),
            skip_bad_rows: self.skip_bad_rows,
            dialect: Dialect { decimal, ..Dialect::default() },
            ..TableOptions::default()
        };
        Ok((grid, table))
    }
}

/// The array of `from_`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct StartArray<'py> {
    shape: Vec<usize>,
    cells: Values<'py>,
    mask: numpy::PyReadonlyArray1<'py, bool>,
    nodata: Option<String>,
}

impl StartArray<'_> {
    pub fn parse(self) -> PyResult<Start> {
        let (values, mask) =
            (self.cells.array()?.try_to_owned().map_err(raise)?, self.mask.as_slice()?.to_vec());
        let raster = Raster { mask, ..Raster::plain(values.dtype(), self.shape, values) };
        Ok(Start { name: "from_".into(), raster, nodata: self.nodata })
    }
}
