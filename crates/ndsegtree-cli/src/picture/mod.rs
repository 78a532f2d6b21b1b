//! Heatmaps as PNG files.

mod canvas;
mod colours;
mod plane;
mod ticks;

use anyhow::Result;
use ndsegtree::any::AnyGrid;

use crate::args::{Dates, View};
use canvas::{Canvas, INK, LETTER, LINE};
use colours::{BLANK, Colours};
use plane::{Plane, Side};

const GAP: usize = 8;
const TICK: usize = 5;
const BAR: usize = 18;

fn widest(ticks: &[(f64, String)]) -> usize {
    ticks.iter().map(|(_, label)| label.chars().count()).max().unwrap_or(0) * LETTER
}

/// The pixel at a fraction of the way along a length.
fn pixel(share: f64, len: usize) -> usize {
    ((share * len as f64) as usize).min(len - 1)
}

pub fn draw(grid: &AnyGrid, view: &View, dates: &Dates) -> Result<Vec<u8>> {
    let plane = Plane::new(grid, view, dates)?;
    let (Plane { rows, columns, .. }, colours) = (&plane, Colours::new(&plane, view)?);
    let (height, width) = (rows.pixels, columns.pixels);
    let bar_height = height.max(8 * LINE);
    let row_ticks = rows.ticks(|_| 3 * LINE);
    let column_ticks = columns.ticks(|letters| (letters + 4) * LETTER);
    let bar_ticks = colours.ticks(bar_height / (3 * LINE));
    let legend = plane.blank_label(view.log);

    let left = 2 * GAP + TICK + widest(&row_ticks).max(widest(&column_ticks) / 2);
    let (top, bar_left) = (2 * LINE + 2 * GAP, left + width + 3 * GAP);
    let labels = widest(&bar_ticks)
        .max(legend.map_or(0, |label| label.len() * LETTER))
        .max(widest(&column_ticks) / 2);
    let title = plane.title.clone() + if view.log { ", log scale" } else { "" };
    let full_width =
        (bar_left + BAR + TICK + labels + 2 * GAP).max(left + title.chars().count() * LETTER + GAP);
    let mut canvas = Canvas::new(full_width, top + bar_height + 2 * LINE + TICK + 2 * GAP)?;
    canvas.text(left, GAP, &title);
    canvas.text(GAP, top - LINE - TICK, &rows.name);

    let shades: Vec<_> = plane.values.iter().map(|&value| colours.colour(value)).collect();
    canvas.framed(left, top, width, height, |x, y| {
        let bin = |side: &Side, at: usize| at * side.bins / side.pixels;
        let y = if rows.upwards() { height - 1 - y } else { y };
        shades.get(bin(rows, y) * columns.bins + bin(columns, x)).copied().unwrap_or(BLANK)
    });
    for (share, label) in &row_ticks {
        let y = top + pixel(if rows.upwards() { 1.0 - share } else { *share }, height);
        canvas.fill(left - TICK, y, TICK, 1, |_, _| INK);
        canvas.text(left - TICK - 3 - label.chars().count() * LETTER, y - LINE / 2, label);
    }
    for (share, label) in &column_ticks {
        let x = left + pixel(*share, width);
        canvas.fill(x, top + height, 1, TICK, |_, _| INK);
        canvas.text(x - label.chars().count() * LETTER / 2, top + height + TICK + 2, label);
    }
    canvas.text(
        (left + width / 2).saturating_sub(columns.name.chars().count() * LETTER / 2),
        top + height + TICK + LINE + GAP / 2,
        &columns.name,
    );

    canvas.framed(bar_left, top, BAR, bar_height, |_, y| {
        colours::shade(1.0 - y as f64 / (bar_height - 1) as f64)
    });
    for (share, label) in &bar_ticks {
        let y = top + pixel(1.0 - share, bar_height);
        canvas.fill(bar_left + BAR, y, TICK, 1, |_, _| INK);
        canvas.text(bar_left + BAR + TICK + 3, y - LINE / 2, label);
    }
    if let Some(label) = legend {
        let y = top + bar_height + LINE + GAP;
        canvas.framed(bar_left, y, BAR, LINE, |_, _| BLANK);
        canvas.text(bar_left + BAR + TICK + 3, y, label);
    }
    canvas.png()
}
