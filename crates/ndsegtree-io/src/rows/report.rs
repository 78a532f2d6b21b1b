//! Telling the user which rows were skipped, and which boxes were changed.

use anyhow::{Error, Result, ensure};
use ndsegtree_axes::Scale;

use super::placing::RowPlacer;
use crate::axes::advice;
use crate::front_end::{Front, Level};
use crate::options::{CLIP, ENDS, EXTENT, SHAPE, SPREAD};

#[derive(Default)]
pub struct Counts {
    /// The tables before the one that is being read.
    pub earlier_tables: usize,
    /// Whether any table had lines that were passed over, and that could have been meant as rows.
    pub has_passed_lines: bool,
    pub skipped: usize,
    /// The name of the table with the first bad row, and what was wrong with that row.
    pub first_skipped: Option<(String, Error)>,
}

impl Counts {
    /// `name` is that of all the tables.
    pub fn report_skipped(&self, name: &str, front: Front) {
        let (level, first) = match &self.first_skipped {
            None => (Level::Info, String::new()),
            Some((_, error)) if self.earlier_tables == 0 => {
                (Level::Skipped, format!("; the first was {error:#}"))
            }
            Some((table, error)) => {
                (Level::Skipped, format!("; the first was in {table}, {error:#}"))
            }
        };
        let noun = if self.skipped == 1 { "row" } else { "rows" };
        notify!(front, level, "{name}: skipped {} bad {noun}{first}", self.skipped);
    }
}

/// Reports the boxes that were cut or empty. `name` is that of all the tables.
pub fn boxes(placing: &RowPlacer, name: &str, front: Front) -> Result<()> {
    let RowPlacer { placer, unknown, nan_count, .. } = placing;
    let (mut tally, rules, taken) = (placer.tally, placer.rules(), placer.tally.boxes);
    placing.shapes.iter().try_for_each(|shapes| shapes.report(name, placer, front))?;
    // A tracker may follow a few objects out of the frame. More than that shows that the grid is not the frame.
    ensure!(
        rules.clip || 10 * tally.beyond <= taken,
        "{name}: {} of {taken} boxes lie wholly past the grid, whose {SHAPE} is taken as the frame's size in pixels: use {} to bin a larger frame, or {CLIP} to leave them out",
        tally.beyond,
        EXTENT.with("0:HEIGHT,0:WIDTH")
    );
    if rules.clip || tally.cut > 0 {
        inform!(front, "{name}: clipped {} of {taken} boxes to the grid", tally.cut);
    }
    tally.empty = tally.empty.saturating_sub(unknown.count);
    if let Some(message) = advice::empty_boxes(&tally, rules.cover) {
        ensure!(
            !rules.spread,
            "{name}: {message}, so {SPREAD} would lose their values: if the file's ends are in their boxes, use {}",
            ENDS.with("inclusive")
        );
        let has_indices = placer.axes().iter().any(|axis| axis.scale == Scale::Index);
        let advice = if has_indices && !rules.inclusive {
            format!("; if the file's ends are in their boxes, use {}", ENDS.with("inclusive"))
        } else {
            String::new()
        };
        inform!(front, "{name}: {message}{advice}");
    }
    if let Some(message) = unknown.warning() {
        warning!(front, "{name}: {message}");
    }
    if *nan_count > 0 {
        warning!(
            front,
            "{name}: {nan_count} of {taken} values are NaN, as is any answer that meets their boxes"
        );
    }
    Ok(())
}
