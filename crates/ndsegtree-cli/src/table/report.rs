//! What reading a table left out or changed.

use ndsegtree::axis::Cover;

use super::records::PLAIN_QUOTES;
use super::state::{Counts, Table};
use crate::axes::{self, Job};

impl Table<'_> {
    /// Tells the user of everything that did not go into the grid as it stood.
    pub fn report(&self) {
        self.progress.finish_and_clear();
        self.report_file();
        self.report_filters();
        self.report_boxes();
    }

    pub(super) fn report_file(&self) {
        self.report_layout();
        self.report_odd_lines();
        self.report_totals();
        self.report_encoding();
    }

    fn warn_of_all(&self, message: std::fmt::Arguments) {
        note!("warning: {}: {message}", self.name_of_all());
    }

    fn warn(&self, message: std::fmt::Arguments) {
        note!("warning: {}: {message}", self.name);
    }

    fn report_layout(&self) {
        let (name, layout) = (&self.name, &self.layout);
        if layout.passed > 0 {
            note!("{name}: took the rows above line {} as a header or titles", layout.first_line);
        }
        if let Some(line) = layout.units_line {
            note!("{name}: left out line {line}, as a row of units under the header");
        }
        if layout.found_row_names {
            note!("{name}: took the first column, which has no title, as row names");
        }
        let is_bare_header = self.columns.by_number().is_none() && self.file.records == 0;
        if self.file.taken == 0 && self.columns.filters.is_empty() && !is_bare_header {
            self.warn(format_args!("no row was used: check --box, --delimiter and --header"));
        }
    }

    fn report_odd_lines(&self) {
        let model = if self.layout.header.is_some() { "the header" } else { "the first row" };
        for (rows, comparison) in [(self.file.wide, "more"), (self.file.narrow, "fewer")] {
            if let Some(rows) = rows.if_any().filter(|_| !self.options.ragged) {
                self.warn(format_args!(
                    "{rows}: rows have {comparison} fields than {model}, so their columns may have shifted: quote any field that holds the delimiter, or accept them with --ragged"
                ));
            }
        }
        if let Some(rows) = self.file.comments.if_any() {
            self.warn(format_args!(
                "{rows}: left out as a comment, though it has the form of a row: settle it with --comments yes or --comments no"
            ));
        }
        if let Some(rows) = self.file.swallowing.if_any().filter(|_| self.options.quotes.is_none())
        {
            self.warn(format_args!(
                "{rows}: a quote that opens here holds lines that read as rows: {PLAIN_QUOTES}, and --quotes yes accepts it"
            ));
        }
    }

    /// For a table of queries, whose rows may have been printed with their answers.
    pub fn report_empty_rows(&self, is_echoed: bool) {
        let advice = if is_echoed { "" } else { ": --append puts each beside its row" };
        if let Some(rows) = self.records.empty.if_any() {
            self.warn(format_args!(
                "{rows}: an empty row has no answer, so answers do not line up with the file{advice}"
            ));
        }
    }

    fn report_totals(&self) {
        match self.file.totals.if_any() {
            Some(rows) if self.options.totals.is_some() => {
                note!("{}: {rows}: left out a row of totals", self.name)
            }
            Some(rows) => self.warn(format_args!(
                "{rows}: left out a row of totals: --totals no reads it as a box, and --totals yes accepts this"
            )),
            None => {}
        }
        let taken = self.file.taken;
        let last = self.file.doubtful_total.filter(|&(_, before)| before + 1 == taken);
        // With the first row itself, the sum is twice that row's number.
        let first = self
            .file
            .leading_total
            .filter(|&(_, number)| taken > 2 && self.sums.have(2.0 * number));
        if let Some(line) = last.map(|row| row.0).or(first.map(|row| row.0)) {
            self.warn(format_args!(
                "line {line} was read as a box, but may be a row of totals: delete it if so, or accept it with --totals no"
            ));
        }
    }

    fn report_filters(&self) {
        let (name, Counts { taken, filtered, near, .. }) = (self.name_of_all(), &self.counts);
        if !self.columns.filters.is_empty() {
            let level = if *taken == 0 { "warning: " } else { "" };
            note!("{level}{name}: --where kept {taken} rows and left out {filtered}");
        }
        if let Some(first) = &self.counts.first_near {
            self.warn_of_all(format_args!(
                "--where left out {near} rows that nearly match, such as {first}: repeat --where to keep them"
            ));
        }
        if self.counts.incomparable > 0 {
            self.warn_of_all(format_args!(
                "--where left out {} rows that have no value to compare",
                self.counts.incomparable
            ));
        }
    }

    fn report_encoding(&self) {
        let name = &self.name;
        if self.file.has_legacy_labels {
            note!(
                "warning: {name} is not UTF-8, and its labels were read as windows-1252: --encoding names another"
            );
        }
        if self.file.legacy {
            note!(
                "warning: {name} is not UTF-8, and --where read it as windows-1252: --encoding names another"
            );
        }
    }

    fn report_boxes(&self) {
        let (name, Counts { taken, nan, skipped, unknown, .. }) =
            (self.name_of_all(), &self.counts);
        if self.options.skip_bad_rows {
            let noun = if *skipped == 1 { "row" } else { "rows" };
            let first = self.counts.first_skipped.as_ref();
            let describe = |(file, error): &(String, _)| match self.counts.earlier_files {
                0 => format!("; the first was {error:#}"),
                _ => format!("; the first was in {file}, {error:#}"),
            };
            let first = first.map(describe).unwrap_or_default();
            note!("{name}: skipped {skipped} bad {noun}{first}");
        }
        let (mut tally, fit) = (self.placer.tally, self.options.fit);
        // Boxes on images are clipped unasked.
        if fit.clip && (tally.cut > 0 || self.options.format.is_none()) {
            note!("{name}: clipped {} of {taken} boxes to the grid", tally.cut);
        }
        tally.empty = tally.empty.saturating_sub(unknown.count);
        // Under these rules a short box is meant to count for nothing, unless its value is to be kept.
        let is_sampled = matches!(self.placer.rules().cover, Cover::Centre | Cover::Start);
        if let Some(message) = axes::empty_boxes(&tally, self.placer.rules().cover) {
            let level = if is_sampled && !self.placer.rules().spread { "" } else { "warning: " };
            note!("{level}{name}: {message}");
        }
        let short = axes::short_boxes(&tally, fit).filter(|_| self.job != Job::Query);
        for message in unknown.warning().into_iter().chain(short) {
            self.warn_of_all(format_args!("{message}"));
        }
        if tally.doubtful > 0 {
            self.warn_of_all(format_args!(
                "{} of {taken} boxes have a time that the zone's clocks repeat or skip, which is taken as the first instant that it could be: an offset such as -07:00 settles it",
                tally.doubtful
            ));
        }
        if *nan > 0 {
            self.warn_of_all(format_args!(
                "{nan} of {taken} values are NaN, as is any answer that meets their boxes"
            ));
        }
    }
}
