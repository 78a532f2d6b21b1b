//! From a table's rows to boxes and values.

use std::io::{Cursor, Read};

use anyhow::{Context, Result, anyhow, ensure};
use ndsegtree::any::{Scalar, Scale};
use ndsegtree::axis::{Axis, AxisError, Form};

use super::columns::Columns;
use super::layout::Layout;
use super::records::{Record, Records};
use super::sample;
use super::state::{Counts, Purpose, Table, Trouble};
use super::tally::Tally;
use super::totals::Sums;
use crate::args::{Ends, TableOptions};
use crate::axes;
use crate::batch::{Sink, Updates};
use crate::input::{Input, Reader};

/// What became of a row.
#[derive(Clone, Copy, PartialEq)]
pub enum Row {
    Taken,
    Skipped,
}

/// Refuses options that the axes cannot take, and warns of those that have nothing to act on.
fn check_options(options: &TableOptions, columns: &Columns, axes: &[Axis]) -> Result<()> {
    ensure!(
        columns.axes.len() == axes.len(),
        "the grid has {} axes, but --box has {}",
        axes.len(),
        columns.axes.len()
    );
    let has = |wanted: fn(Form, &Axis) -> bool| {
        columns.axes.iter().zip(axes).any(|(&(form, _), axis)| wanted(form, axis))
    };
    fn is_real(axis: &Axis) -> bool {
        matches!(axis.scale, Scale::Extent { .. })
    }
    ensure!(
        options.base == 0 || has(|_, axis| axis.scale == Scale::Index),
        "--base applies to plain indices, and this grid has none"
    );
    let is_inclusive = options.ends == Ends::Inclusive;
    ensure!(
        !is_inclusive || has(|_, axis| !is_real(axis)),
        "--ends inclusive does not apply to the real coordinates of an extent"
    );
    if is_inclusive && !has(|form, axis| form == Form::End && !is_real(axis)) {
        note!("warning: --ends has no effect, since no axis of indices or dates is given as LO:HI");
    }
    if options.open_ends && !has(|form, _| matches!(form, Form::End | Form::Size)) {
        note!("warning: --open-ends has no effect, since no axis is given as LO:HI or LO+SIZE");
    }
    let has_duration =
        has(|form, axis| matches!(form, Form::Size | Form::Centre) && axis.is_time());
    if options.size_unit.is_some() && !has_duration {
        note!("warning: --size-unit has no effect, since no axis of dates is given with a SIZE");
    }
    Ok(())
}

impl<'a> Table<'a> {
    pub fn new(
        input: Input<'a>,
        options: &'a TableOptions,
        mut columns: Columns,
        purpose: Purpose,
    ) -> Result<Self> {
        let Purpose { job, placer, admission } = purpose;
        let Input { name, mut reader, progress, .. } = input;
        let (bytes, whole) = sample::read(&mut reader).with_context(|| name.clone())?;
        columns.join_names_in(|title| sample::has_title(&bytes[..whole], title));
        check_options(options, &columns, placer.axes())?;
        columns.set_labels_apart(placer.axes())?;
        let layout =
            Layout::find(&bytes[..whole], &columns, options).with_context(|| name.clone())?;
        let reader = Box::new(Cursor::new(bytes).chain(reader)) as Reader;
        let mut table = Self {
            name,
            progress,
            records: Records::new(reader, layout.syntax),
            options,
            columns,
            placer,
            admission,
            job,
            layout,
            record: Record::default(),
            sums: Sums::default(),
            currency: None,
            counts: Counts::default(),
        };
        table.pass_header().with_context(|| table.name.clone())?;
        Ok(table)
    }

    /// The header is read as a row, since its quotes may hold line ends.
    fn pass_header(&mut self) -> Result<()> {
        while self.record.line + 1 < self.layout.first_line
            && self.records.next(&mut self.record)?
        {
            self.check_quotes().with_context(|| format!("line {}", self.line()))?;
        }
        self.records.empty = Tally::default();
        Ok(())
    }

    /// The line that the last row starts on.
    pub fn line(&self) -> usize {
        self.record.line
    }

    /// Reads on to the next row that the filters keep, and appends its box and value if it is good.
    #[inline]
    pub fn next(&mut self, out: &mut impl Sink) -> Result<Option<Row>> {
        while self.records.next(&mut self.record).with_context(|| self.name.clone())? {
            self.counts.records += 1;
            match self.take(out) {
                Ok(None) => {}
                Ok(row) => return Ok(row),
                Err(Trouble::Bad(error)) if self.options.skip_bad_rows => {
                    self.counts.skipped += 1;
                    self.counts
                        .first_skipped
                        .get_or_insert_with(|| error.context(format!("line {}", self.record.line)));
                    return Ok(Some(Row::Skipped));
                }
                Err(Trouble::Bad(error) | Trouble::Doubt(error)) => {
                    return Err(error.context(format!("{}: line {}", self.name, self.line())));
                }
            }
        }
        Ok(None)
    }

    /// Reads until `out` has `limit` boxes. Returns whether there may be more.
    pub fn fill(&mut self, out: &mut Updates, limit: usize) -> Result<bool> {
        // A table whose rows are never usual is not tried on every one.
        let mut patience = 1;
        while out.values.len() < limit {
            let before = out.values.len();
            self.take_usual_rows(out, limit - 1)?;
            patience = if out.values.len() > before { 1 } else { (2 * patience).min(256) };
            for _ in 0..patience.min(limit.saturating_sub(out.values.len())) {
                if self.next(out)?.is_none() {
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
            self.counts.totals.add(self.line());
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
        self.counts.nan += usize::from(matches!(value, Scalar::Float(value) if value.is_nan()));
        Ok(())
    }
}
