//! Heatmaps and charts, as PNG files.

mod canvas;
mod chart;
pub mod colormap;
mod colours;
pub mod drawable;
mod figure;
mod font;
mod heatmap;
mod plane;
mod range;
mod side;
mod ticks;

mod window;

use anyhow::Result;
use ndsegtree_any::{OpKind, Saved, Storage};

use self::drawable::Drawable;
use self::font::shortened;
use self::plane::PlotValues;
use crate::axes::advice::check_dates;
use crate::front_end::Front;
use crate::options::{Dates, ORIGIN, RenderOptions, View};

const MOST_TITLE_LETTERS: usize = 200;

fn default_title(drawable: &Drawable, quantity: Option<String>) -> String {
    let spec = drawable.grid.spec();
    let op = match spec.op {
        _ if drawable.is_mean => "Mean".into(),
        _ if spec.storage == Storage::Lazy => "Total".into(),
        OpKind::Sum => "Total".into(),
        OpKind::Min => "Minimum".into(),
        OpKind::Max => "Maximum".into(),
        OpKind::Product => "Product".into(),
        op => op.to_string().to_uppercase(),
    };
    match quantity {
        Some(quantity) if op == "Total" => format!("{quantity} in each cell"),
        Some(quantity) => format!("{op} of {quantity} in each cell"),
        // A sum grid may have come from a raster, or hold the means or peaks of another grid.
        None if op == "Total" => "Value of each cell".into(),
        None => format!("{op} in each cell"),
    }
}

/// `quantity` is what the cells hold, if that is known.
pub fn draw(
    grid: &Drawable,
    view: &View,
    dates: &Dates,
    quantity: Option<String>,
    front: Front,
) -> Result<Vec<u8>> {
    let plane = PlotValues::new(grid, view, dates, front)?;
    if view.bare {
        return heatmap::bare_png(&plane, view, front);
    }
    if plane.rows.is_none() && view.origin.is_some() {
        warning!(front, "{ORIGIN} has no effect, since one axis is drawn as a chart");
    }
    let title = view.title.clone().unwrap_or_else(|| default_title(grid, quantity));
    let mut notes = plane.notes.clone();
    if plane.rows.is_none() && plane.columns.bins > plane.columns.pixels {
        notes.push("mean and range within each pixel".into());
    }
    notes.extend(view.log.then(|| "log scale".into()));
    let texts = [title.trim(), &notes.join("; ")].map(|text| shortened(text, MOST_TITLE_LETTERS));
    let texts = texts.each_ref().map(String::as_str);
    match &plane.rows {
        Some(rows) => heatmap::draw(&plane, rows, view, texts)?.png(),
        None => chart::draw(&plane, view, texts)?.png(),
    }
}

/// Draws a saved grid.
pub fn render(saved: Saved, options: &RenderOptions, front: Front) -> Result<Vec<u8>> {
    let RenderOptions { op, view, dates } = options;
    check_dates(dates, &[], &saved.spec.coordinate_axes(), front)?;
    draw(&Drawable::new(saved, op.map(|op| op.0), front)?, view, dates, None, front)
}
