//! From a table's rows to boxes and values.

use anyhow::{Context, Result, anyhow};
use ndsegtree::any::Scalar;
use ndsegtree::axis::{AxisError, Form};

use super::state::{Table, Trouble};
use crate::axes;
use crate::batch::{Sink, Updates};

/// What became of a row.
#[derive(Clone, Copy, PartialEq)]
pub enum Row {
    Taken,
    Skipped,
}

impl Table<'_> {
    /// The line that the last row starts on.
    pub fn line(&self) -> usize {
        self.record.line
    }

    /// Reads on to the file's next row that the filters keep, and appends its box and value if it is good.
    #[inline]
    pub fn next(&mut self, out: &mut impl Sink) -> Result<Option<Row>> {
        while self.records.next(&mut self.record).with_context(|| self.name.clone())? {
            self.file.records += 1;
            match self.take(out) {
                Ok(None) => {}
                Ok(row) => return Ok(row),
                Err(Trouble::Bad(error)) if self.options.skip_bad_rows => {
                    self.counts.skipped += 1;
                    if self.counts.first_skipped.is_none() {
                        let error = error.context(self.place(self.line()));
                        self.counts.first_skipped = Some((self.name.clone(), error));
                    }
                    return Ok(Some(Row::Skipped));
                }
                Err(Trouble::Bad(error) | Trouble::Doubt(error)) => {
                    return Err(error.context(format!(
                        "{}: {}",
                        self.name,
                        self.place(self.line())
                    )));
                }
            }
        }
        Ok(None)
    }

    /// Reads, from file to file, until `out` has `limit` boxes. Returns whether there may be more.
    pub fn fill(&mut self, out: &mut Updates, limit: usize) -> Result<bool> {
        // A table whose rows are never usual is not tried on every one.
        let mut patience = 1;
        while out.values.len() < limit {
            let before = out.values.len();
            self.take_usual_rows(out, limit - 1)?;
            patience = if out.values.len() > before { 1 } else { (2 * patience).min(256) };
            for _ in 0..patience.min(limit.saturating_sub(out.values.len())) {
                if self.next(out)?.is_none() && !self.next_file()? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Gives the placer the row's range on an axis.
    #[inline]
    fn set_side(&mut self, index: usize) -> Result<(), Trouble> {
        if self.placer.axes()[index].has_labels() {
            return self.set_label(index);
        }
        let (start, end) = self.range(index, self.columns.axes[index])?;
        self.placer.set(index, Some(start), end).map_err(|error| self.misfit(index, error))
    }

    #[cold]
    fn misfit(&mut self, index: usize, fault: AxisError) -> Trouble {
        let (form, first) = self.columns.axes[index];
        let ways = match fault {
            AxisError::Outside { start, end, .. } => self.ways_to_fit(index, &(start..end)),
            AxisError::Reversed => Vec::from_iter(self.ways_to_run_forwards((form, first))),
            _ => vec![],
        };
        let axis = &self.placer.axes()[index];
        let error = match (fault, &ways[..]) {
            (AxisError::Outside { start, end, .. }, _) => {
                axes::outside(axis, &(start..end), self.job, ways)
            }
            (AxisError::OpenSpread, _) => {
                return Trouble::Doubt(axes::misfit(axis, fault, self.job));
            }
            (_, [ways]) => {
                let error = axes::misfit(axis, fault, self.job).to_string();
                anyhow!("{error}{} {ways}", if error == fault.to_string() { ':' } else { ';' })
            }
            _ => axes::misfit(axis, fault, self.job),
        };
        let columns = first..=first + usize::from(form != Form::Cell);
        let describe = |column| format!("{} = {}", self.title(column), self.shown(column));
        let parts: Vec<_> = columns.map(describe).collect();
        Trouble::Bad(error.context(format!("axis {index}, {}", parts.join(", "))))
    }

    /// Appends the current row. `None` if it is no row of data, or is filtered out.
    #[inline]
    fn take(&mut self, out: &mut impl Sink) -> Result<Option<Row>, Trouble> {
        if Some(self.line()) == self.layout.units_line {
            return Ok(None);
        }
        self.check_form().map_err(Trouble::Doubt)?;
        if self.record.commented || !self.is_wanted()? {
            return Ok(None);
        }
        let label = self.label();
        if self.is_total(label) {
            self.file.totals.add(self.line());
            self.sums.end_group();
            return Ok(Some(Row::Skipped));
        }
        self.add_to_sums(label);
        self.take_box(out).map(|()| Some(Row::Taken))
    }

    #[inline]
    fn take_box(&mut self, out: &mut impl Sink) -> Result<(), Trouble> {
        for index in 0..self.columns.axes.len() {
            self.set_side(index)?;
        }
        let mut value = Scalar::Int(1);
        if let Some(column) = self.columns.value {
            let number = self.number(column)?;
            value = self
                .admission
                .admit(number)
                .map_err(|error| Trouble::Doubt(error.context(self.title(column))))?;
        }
        out.take(&mut self.placer, value).map_err(Trouble::Doubt)?;
        self.counts.taken += 1;
        self.file.taken += 1;
        self.counts.nan += usize::from(matches!(value, Scalar::Float(value) if value.is_nan()));
        Ok(())
    }
}
