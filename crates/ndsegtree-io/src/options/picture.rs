//! The options that say what a picture shows.

use anyhow::{Result, ensure};

use super::declaration::OptionType;
use super::given::Given;
use super::grid::{AxisName, AxisValue, Shape};
use super::reports::Statistic;
use crate::picture::colormap::Colormap;

options! {
    /// What to draw.
    pub struct View {
        /// The picture's title [default: what a cell holds]
        TITLE = "title" "TEXT" => title: Option<String>,
        /// The title of the axis that runs across
        XLABEL = "xlabel" "TEXT" => xlabel: Option<String>,
        /// The title of the axis that runs up or down
        YLABEL = "ylabel" "TEXT" => ylabel: Option<String>,
        /// Where the first row goes [default: on top, but north is up on a map]
        ORIGIN = "origin" "ORIGIN" => origin: Option<RowOrigin>,
        /// The colours, such as magma, greys or rdbu. _r after the name reverses them [default: viridis, or rdbu_r
        /// about zero if the cells are signed]
        COLORMAP = "colormap" "NAME" => colormap: Option<Colormap>,
        /// Colour on a logarithmic scale
        LOG = "log" => log: bool,
        /// The values at the two ends of the colour bar [default: all but the most extreme outliers]
        RANGE = "range" "LO:HI" => range: Option<ValueRange>,
        /// Draw only this box
        WINDOW = "window" "BOX" => window: Option<Given>,
        /// The plot's size in pixels, rows first [default: to suit the window]
        PLOT_SIZE = "size" "HEIGHT,WIDTH" => size: Option<Shape>,
        /// Fix an axis, given by its name or its number from 0, at one position
        SLICE = "slice" "AXIS=AT" => slice: Vec<AxisPosition>,
        /// Aggregate along an axis
        DRAW_ALONG = "along" "AXIS" => along: Vec<AxisName>,
        /// Draw one pixel for each cell, with no frame, and clear where untouched: to lay over a photograph
        BARE = "bare" => bare: bool,
    }
}

options! {
    /// How to draw a saved grid.
    pub struct RenderOptions {
        /// Another aggregate of a dense grid's cells, for --along and for pixels that hold many cells
        DRAW_OP = "op" "OP" => op: Option<Statistic>,
        ..view: View,
        ..dates: super::table::Dates,
    }
}

/// Where the first row goes.
#[derive(Clone, Copy, PartialEq)]
pub enum RowOrigin {
    Upper,
    Lower,
}

choices!(RowOrigin {
    "upper" => RowOrigin::Upper,
    "lower" => RowOrigin::Lower,
});

read_from_text!(Colormap);

/// Two finite numbers that rise.
#[derive(Clone, Copy)]
pub struct ValueRange(pub [f64; 2]);

impl OptionType for ValueRange {
    fn of(given: Given) -> Result<Self> {
        let [lo, hi] = given.pair()?;
        ensure!(
            lo < hi && (hi - lo).is_finite(),
            "{:?} must be finite and run upwards",
            given.to_string()
        );
        Ok(Self([lo, hi]))
    }
}

/// An axis, and one position on it. A label may have an equals sign of its own.
#[derive(Clone)]
pub struct AxisPosition(pub AxisValue);

impl OptionType for AxisPosition {
    fn of(given: Given) -> Result<Self> {
        AxisValue::split(given, |text| text.split_once('='), "AXIS=AT, such as 0=17").map(Self)
    }
}
