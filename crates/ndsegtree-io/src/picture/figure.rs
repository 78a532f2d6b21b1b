//! What stands around a plot: its title, and the ticks and titles of its axes.

use anyhow::Result;

use super::canvas::{Area, INK, Pixmap};
use super::font::{self, LARGE, LINE, SMALL, TextImage};
use super::side::PlotAxis;
use super::ticks::Tick;

pub const GAP: usize = 8;
pub const TICK: usize = 5;
/// The pixels that a line of small text needs between others.
pub const TIGHT_LINE: usize = 16;

pub struct Figure<'a> {
    pub title: &'a str,
    pub subtitle: &'a str,
    pub columns: &'a PlotAxis,
    pub height: usize,
    pub row_title: &'a str,
    /// The ticks of the rows, from the top down.
    pub row_ticks: Vec<Tick>,
    /// The room that a key needs to the right of the plot: its height and its width.
    pub key: [usize; 2],
}

/// A canvas with all but the plot and the key, and the places that are left for those.
pub struct PlotFrame {
    pub canvas: Pixmap,
    pub plot: Area,
    pub key_left: usize,
}

/// The pixel at a fraction of the way along a length.
pub fn pixel(share: f64, len: usize) -> usize {
    ((share * len as f64) as usize).min(len - 1)
}

pub fn set(ticks: &[Tick]) -> Vec<(f64, TextImage)> {
    ticks.iter().map(|(share, text)| (*share, TextImage::new(text, SMALL))).collect()
}

pub fn widest(ticks: &[(f64, TextImage)]) -> usize {
    ticks.iter().map(|(_, label)| label.width).max().unwrap_or(0)
}

impl Figure<'_> {
    pub fn draw(&self) -> Result<PlotFrame> {
        let (width, height) = (self.columns.pixels, self.height);
        let column_ticks =
            set(&self.columns.ticks(|text| font::width_of(text) + 3 * GAP, TIGHT_LINE));
        let row_ticks = set(&self.row_ticks);
        let are_upright = column_ticks.len() > 1
            && widest(&column_ticks) + GAP > width / column_ticks.len()
            && self.columns.axis.has_labels();
        let (overhang, tick_height) = if are_upright {
            (LINE / 2, widest(&column_ticks))
        } else {
            (widest(&column_ticks) / 2, LINE)
        };
        let title = TextImage::new(self.title, LARGE);
        let [subtitle, row_title, column_title] =
            [self.subtitle, self.row_title, &self.columns.title]
                .map(|text| TextImage::new(text, SMALL));
        let room_for = |text: &str| if text.is_empty() { 0 } else { LINE };

        let left = GAP + (room_for(self.row_title) + widest(&row_ticks) + TICK + 2).max(overhang);
        let plot = Area::new(
            left,
            2 * GAP + room_for(self.title) + room_for(self.subtitle),
            width,
            height,
        );
        let ticks_top = plot.bottom() + TICK;
        let texts_width = title.width.max(subtitle.width).max(column_title.width);
        // A key that is taller than the plot must clear the last tick's label.
        let key_left =
            plot.right() + (2 * GAP).max(if self.key[0] > height { overhang + GAP } else { 0 });
        let right = (key_left + self.key[1]).max(plot.right() + overhang).max(left + texts_width);
        let bottom = (ticks_top + tick_height + room_for(&self.columns.title))
            .max(plot.top + self.key[0].max(row_title.width));
        let mut canvas = Pixmap::new(right + GAP, bottom + GAP)?;

        canvas.write(left, GAP, &title);
        canvas.write(left, GAP + room_for(self.title), &subtitle);
        canvas.write_upwards(
            GAP / 2,
            plot.top + height.saturating_sub(row_title.width) / 2,
            &row_title,
        );
        canvas.write(
            left + width.saturating_sub(column_title.width) / 2,
            ticks_top + tick_height,
            &column_title,
        );
        for (share, label) in &row_ticks {
            let y = plot.top + pixel(*share, height);
            canvas.fill(Area::new(left - TICK, y, TICK, 1), INK);
            canvas.write(left - TICK - 2 - label.width, y - LINE / 2, label);
        }
        for (share, label) in &column_ticks {
            let x = left + pixel(*share, width);
            canvas.fill(Area::new(x, plot.bottom(), 1, TICK), INK);
            match are_upright {
                true => canvas.write_upwards(x - LINE / 2, ticks_top, label),
                false => canvas.write(x - label.width / 2, ticks_top, label),
            }
        }
        Ok(PlotFrame { canvas, plot, key_left })
    }
}
