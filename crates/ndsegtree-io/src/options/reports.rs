//! The options of the jobs that read a saved grid: queries, reductions, searches and exports.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use ndsegtree_any::{OpKind, Scalar};

use super::declaration::OptionType;
use super::given::Given;
use super::grid::{AxisName, AxisValue};
use super::table::{Dates, TableOptions};
use crate::axes::crs::Crs;
use crate::report::questions::Question;

options! {
    /// What to ask of each box.
    pub struct QueryOptions {
        /// Take the boxes or the shapes from a table, and from any more that follow it
        BOXES = "boxes" "FILE" => boxes: Vec<PathBuf>,
        /// Print the table's rows with the answers as new columns, which have these names
        APPEND = "append" "NAME,..." => append: Vec<String>,
        /// The aggregates to print, with tabs between: sum, mean, min, max, median, a percentile such as p95, count,
        /// cells, argmin, argmax, product, and, or, xor or gcd. count is of the cells that are not zero, and cells of
        /// those that have data. argmin and argmax print where the first extreme is [default: the grid's own]
        QUERY_OP = "op" "OP,..." => ops: Vec<Question>,
        /// For each of these numbers, print one more answer: how many cells reach it
        AT_LEAST = "at-least" "N,..." => at_least: Vec<Scalar>,
        ..table: TableOptions,
    }
}

options! {
    /// Which cells to join, and how.
    pub struct Reduction {
        /// The aggregate of the cells that are joined: sum, mean, min, max, median, a percentile such as p95, count,
        /// cells, product, and, or, xor or gcd [default: the grid's own]
        REDUCE_OP = "op" "OP" => op: Option<CellAggregate>,
        /// Remove an axis. It is a column of --box, or a number from 0
        ALONG = "along" "AXIS" => along: Vec<AxisName>,
        /// Join neighbouring cells, in the axis's own units: 1000, 0.5, 6h, day, week, month or year
        EVERY = "every" "AXIS=WIDTH" => every: Vec<AxisValue>,
        /// Join the same time of every day or week, under labels such as `Mon 09:00`. With --every on that axis, a
        /// bin has that width
        FOLD = "fold" "AXIS=day|week" => fold: Vec<AxisValue>,
    }
}

options! {
    /// Which windows to search for.
    pub struct FindOptions {
        /// The window's length on each axis, in the axis's own units, such as 50,50 or 1,3d
        SIZE = "size" "LENGTH,..." => size: Given,
        /// Search only this box
        WITHIN = "within" "BOX" => within: Option<Given>,
        /// Find the first window with no cell above LIMIT, which is 0 if it is left out
        FREE = "free" "LIMIT" => free: Option<Scalar>,
        /// Find the free window that starts first on this axis. It is a column of --box, or a number from 0
        EARLIEST = "earliest" "AXIS" => earliest: Option<AxisName>,
        /// Find the free window whose first corner is the fewest cells from this point
        NEAR = "near" "POINT" => near: Option<Given>,
        /// Find the windows in which this aggregate is greatest [default: the grid's min or max, or else sum]
        FIND_OP = "op" "OP" => op: Option<Statistic>,
        /// Find up to this many windows, which do not overlap [default: 1]
        COUNT = "count" "N" => count: Option<u64>,
        /// Find the windows in which the aggregate is least
        LEAST = "least" => least: bool,
        ..dates: Dates,
    }
}

options! {
    /// How a grid is written.
    pub struct OutputOptions {
        /// Draw the grid here
        PNG = "png" "FILE" => png: Option<PathBuf>,
        /// A GeoTIFF's coordinate system, such as EPSG:4326 [default: the grid's]
        EXPORT_CRS = "crs" "EPSG:N" => crs: Option<Crs>,
        /// List the untouched cells too, in a CSV or a bedGraph
        ZEROS = "zeros" => zeros: bool,
    }
}

impl QueryOptions {
    /// The aggregates that are named, or else the grid's own, and then a count for each limit.
    pub fn questions(&self, own: Question) -> Result<Vec<Question>> {
        ensure!(
            !self.at_least.iter().any(|limit| limit.to_f64().is_nan()),
            "{AT_LEAST} needs a number, not nan"
        );
        let own = self.ops.is_empty().then_some(own);
        let counts = self.at_least.iter().map(|&limit| Question::AtLeast(limit));
        Ok(own.into_iter().chain(self.ops.iter().copied()).chain(counts).collect())
    }
}

impl OptionType for Question {
    const HAS_COMMAS: bool = false;

    fn of(given: Given) -> Result<Self> {
        Self::parse(&given.to_string())
    }
}

/// A question whose answer one cell can hold.
#[derive(Clone, Copy)]
pub struct CellAggregate(pub Question);

impl OptionType for CellAggregate {
    fn of(given: Given) -> Result<Self> {
        let name = given.to_string();
        ensure!(!name.contains(','), "a cell holds one aggregate: reduce once for each of {name}");
        let question = Question::parse(&name)?;
        ensure!(
            !matches!(question, Question::Place(_)),
            "{name} gives a place, and a cell holds a number: use min or max, or query a table of boxes"
        );
        Ok(Self(question))
    }
}

/// A sum, a minimum or a maximum.
#[derive(Clone, Copy)]
pub struct Statistic(pub OpKind);

choices!(Statistic {
    "sum" => Statistic(OpKind::Sum),
    "min" => Statistic(OpKind::Min),
    "max" => Statistic(OpKind::Max),
});

impl OptionType for AxisValue {
    const HAS_COMMAS: bool = false;

    fn of(given: Given) -> Result<Self> {
        let example = "an axis and a width: name the axis first, as in 0=week or 0=1000";
        Self::split(given, |text| text.rsplit_once('='), example)
    }
}
