//! Telling the user which rows were skipped, and which boxes were changed.

use anyhow::Error;
use ndsegtree::axis::Cover;

use super::placing::RowPlacer;
use crate::axes::advice::{self, Job};
use crate::front_end::{Front, Level};
use crate::options::TableOptions;

#[derive(Default)]
pub struct Counts {
    /// The tables before the one that is being read.
    pub earlier_tables: usize,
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

/// Reports the boxes that were cut, empty, short or doubtful. `name` is that of all the tables.
pub fn boxes(placing: &RowPlacer, options: &TableOptions, name: &str, front: Front) {
    let RowPlacer { placer, unknown, nan_count, job, .. } = placing;
    let (mut tally, rules, taken) = (placer.tally, placer.rules(), placer.tally.boxes);
    // Boxes on images are clipped unasked, which is worth a word only if any was cut.
    if rules.clip && (tally.cut > 0 || options.format.is_none()) {
        inform!(front, "{name}: clipped {} of {taken} boxes to the grid", tally.cut);
    }
    tally.empty = tally.empty.saturating_sub(unknown.count);
    if let Some(message) = advice::empty_boxes(&tally, rules.cover) {
        // Under these rules a short box is meant to count for nothing, unless its value is to be kept.
        let is_expected = matches!(rules.cover, Cover::Centre | Cover::Start) && !rules.spread;
        notify!(front, if is_expected { Level::Info } else { Level::Warning }, "{name}: {message}");
    }
    let parts = advice::part_cells(&tally, options.fit).filter(|_| *job != Job::Query);
    for message in unknown.warning().into_iter().chain(parts) {
        warning!(front, "{name}: {message}");
    }
    if tally.doubtful > 0 {
        warning!(
            front,
            "{name}: {} of {taken} boxes have a time that the zone's clocks repeat or skip, which is taken as the first instant that it could be: an offset such as -07:00 settles it",
            tally.doubtful
        );
    }
    if *nan_count > 0 {
        warning!(
            front,
            "{name}: {nan_count} of {taken} values are NaN, as is any answer that meets their boxes"
        );
    }
}
