//! Options for pictures.

use clap::Args;
use ndsegtree_io::picture::colormap::Colormap;
use ndsegtree_io::picture::view::{Origin, View};

use super::choices;

/// The heading of a picture's options.
pub const PICTURE: &str = "The picture";

/// What to draw.
#[derive(Args, Clone)]
#[command(next_help_heading = PICTURE)]
pub struct ViewArgs {
    /// The picture's title [default: what a cell holds]
    #[arg(long, value_name = "TEXT")]
    pub title: Option<String>,
    /// The title of the axis that runs across
    #[arg(long, value_name = "TEXT")]
    pub xlabel: Option<String>,
    /// The title of the axis that runs up or down
    #[arg(long, value_name = "TEXT")]
    pub ylabel: Option<String>,
    /// Where the first row goes [default: on top, but north is up on a map]
    #[arg(long, value_parser = choices::origin())]
    pub origin: Option<Origin>,
    /// The colours, such as magma, greys or rdbu. _r after the name reverses them [default: viridis, or rdbu_r about zero if the cells are signed]
    #[arg(long, value_name = "NAME")]
    pub colormap: Option<Colormap>,
    /// Colour on a logarithmic scale
    #[arg(long)]
    pub log: bool,
    /// The values at the two ends of the colour bar [default: all but the most extreme outliers]
    #[arg(long, value_name = "LO:HI")]
    pub range: Option<String>,
    /// Draw only this box
    #[arg(long, value_name = "BOX")]
    pub window: Option<String>,
    /// The plot's size in pixels, rows first [default: to suit the window]
    #[arg(long, value_name = "HEIGHT,WIDTH")]
    pub size: Option<String>,
    /// Fix an axis, given by its name or its number from 0, at one position
    #[arg(long, value_name = "AXIS=AT")]
    pub slice: Vec<String>,
    /// Aggregate along an axis
    #[arg(long, value_name = "AXIS")]
    pub along: Vec<String>,
    /// Draw one pixel for each cell, with no frame, and clear where untouched: to lay over a photograph
    #[arg(long)]
    pub bare: bool,
}

impl ViewArgs {
    pub fn options(&self) -> View {
        let Self {
            title,
            xlabel,
            ylabel,
            origin,
            colormap,
            log,
            range,
            window,
            size,
            slice,
            along,
            bare,
        } = self.clone();
        View {
            title,
            xlabel,
            ylabel,
            origin,
            colormap,
            log,
            range,
            window,
            size,
            slice,
            along,
            bare,
        }
    }
}
