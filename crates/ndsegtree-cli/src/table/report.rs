//! What reading a table left out or changed.

use super::state::{Counts, Table};

impl Table<'_> {
    /// Tells the user of everything that did not go into the grid as it stood.
    pub fn report(&self) {
        let (
            Counts {
                taken,
                cut,
                empty,
                nan,
                filtered,
                skipped,
                first_skipped,
                legacy,
                near,
                first_near,
            },
            name,
        ) = (&self.counts, &self.name);
        self.progress.finish_and_clear();
        if self.layout.passed > 0 {
            note!(
                "{name}: took the rows above line {} as a header or titles",
                self.layout.first_line
            );
        }
        if !self.columns.filters.is_empty() {
            note!(
                "{}{name}: --where kept {taken} rows and left out {filtered}",
                if *taken == 0 { "warning: " } else { "" }
            );
        }
        if let Some(first) = first_near {
            note!(
                "warning: {name}: --where left out {near} rows that nearly match, such as {first}: repeat --where to keep them"
            );
        }
        if *legacy
            && self
                .columns
                .filters
                .iter()
                .flat_map(|filter| &filter.1)
                .any(|wanted| !wanted.is_ascii())
        {
            note!(
                "warning: {name} is not UTF-8, and --where read it as windows-1252: --encoding names another"
            );
        }
        if self.options.skip_bad_rows {
            let first = first_skipped
                .as_ref()
                .map(|error| format!("; the first was {error:#}"))
                .unwrap_or_default();
            note!(
                "{name}: skipped {skipped} bad {}{first}",
                if *skipped == 1 { "row" } else { "rows" }
            );
        }
        if self.options.clip {
            note!("{name}: clipped {cut} of {taken} boxes to the grid");
        }
        if *empty > 0 {
            note!(
                "warning: {name}: {empty} of {taken} boxes hold no cells; if the file's ends are in their boxes, use --ends inclusive"
            );
        }
        if *nan > 0 {
            note!(
                "warning: {name}: {nan} of {taken} values are NaN, as is any answer that meets their boxes"
            );
        }
    }
}
