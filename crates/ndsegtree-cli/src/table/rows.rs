//! From a table's rows to boxes and values.

use std::io::{Cursor, Read};
use std::ops::Range;

use anyhow::{Context, Result, anyhow, ensure};
use ndsegtree::MAX_RANK;
use ndsegtree::any::{Scalar, Scale};
use ndsegtree::axis::time;
use ndsegtree::axis::{Axis, AxisError, End, Fitted, Point};

use super::columns::{Columns, Form, is_value};
use super::layout::Layout;
use super::records::{Record, Records};
use super::state::{Counts, Purpose, Table, Trouble};
use super::tally::Tally;
use super::totals::Sums;
use super::{amount, sample};
use crate::args::{Ends, TableOptions};
use crate::axes::{self, advise};
use crate::batch::Updates;
use crate::input::{Input, Reader};
use crate::number::{self, Fault};
use crate::text::text;

/// What became of a row.
#[derive(Clone, Copy, PartialEq)]
pub enum Row {
    Taken,
    Skipped,
}

/// One axis of a row's box.
struct Side {
    fitted: Fitted,
    /// The number of cells before clipping.
    len: f64,
}

impl<'a> Table<'a> {
    pub fn new(
        input: Input<'a>,
        options: &'a TableOptions,
        columns: Columns,
        purpose: Purpose,
    ) -> Result<Self> {
        let Purpose { job, axes, admission, spread } = purpose;
        ensure!(
            columns.axes.len() == axes.len(),
            "the grid has {} axes, but --box has {}",
            axes.len(),
            columns.axes.len()
        );
        let has = |wanted: fn(&Scale) -> bool| axes.iter().any(|axis| wanted(&axis.scale));
        ensure!(
            options.base == 0 || has(|scale| *scale == Scale::Index),
            "--base applies to plain indices, and this grid has none"
        );
        let real = !has(|scale| !matches!(scale, Scale::Extent { .. }));
        ensure!(
            options.ends == Ends::Exclusive || !real,
            "--ends inclusive does not apply to the real coordinates of an extent"
        );
        let has_end = |(&(form, _), axis): (&(Form, usize), &Axis)| {
            form == Form::End && !matches!(axis.scale, Scale::Extent { .. })
        };
        if options.ends == Ends::Inclusive && !columns.axes.iter().zip(&axes).any(has_end) {
            note!(
                "warning: --ends has no effect, since no axis of indices or dates is given as LO:HI"
            );
        }

        let Input { name, mut reader, progress, .. } = input;
        let (bytes, whole) = sample::read(&mut reader).with_context(|| name.clone())?;
        let layout =
            Layout::find(&bytes[..whole], &columns, options).with_context(|| name.clone())?;
        let reader = Box::new(Cursor::new(bytes).chain(reader)) as Reader;
        let mut table = Self {
            name,
            progress,
            records: Records::new(reader, layout.syntax),
            options,
            columns,
            axes,
            admission,
            spread,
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
    pub fn next(&mut self, out: &mut Updates) -> Result<Option<Row>> {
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
            for _ in 0..patience.min(limit - out.values.len()) {
                if self.next(out)?.is_none() {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    #[inline(always)]
    fn number(&mut self, column: usize) -> Result<number::Number, Trouble> {
        let mut numbers = self.layout.numbers;
        let mut result = numbers.read(self.field(column)?);
        if result == Err(Fault::NotANumber)
            && Some(column) == self.columns.value
            && let Some(amount) = amount::read(self.field(column)?)
        {
            self.check_currency(column, amount.currency)?;
            result = numbers.read(amount.number.as_bytes());
        }
        self.layout.numbers = numbers;
        result.map_err(|fault| self.bad_number(column, fault))
    }

    fn check_currency(&mut self, column: usize, currency: Option<String>) -> Result<(), Trouble> {
        match (&self.currency, currency) {
            (Some(first), Some(other)) if *first != other => Err(Trouble::Doubt(anyhow!(
                "{}: values in {first} and in {other} cannot be combined: convert them, or pick rows with --where",
                self.title(column)
            ))),
            (None, first) => {
                self.currency = first;
                Ok(())
            }
            _ => Ok(()),
        }
    }

    #[cold]
    fn bad_number(&self, column: usize, fault: Fault) -> Trouble {
        let (title, shown) = (self.title(column), self.shown(column));
        let is_date = is_value(shown.as_bytes()) && Some(column) != self.columns.value;
        match fault {
            Fault::Ambiguous | Fault::OtherMark => {
                Trouble::Doubt(anyhow!("{title}: {shown:?} {fault}"))
            }
            Fault::NotANumber if is_date => Trouble::Doubt(anyhow!(
                "{title}: {shown:?} is a date: give its axis a cell width, as in --time {}=day",
                self.axis_of(column)
            )),
            Fault::Empty => Trouble::Bad(anyhow!("{title} is empty")),
            _ => Trouble::Bad(anyhow!("{title}: {shown:?} {fault}")),
        }
    }

    fn axis_of(&self, column: usize) -> usize {
        self.columns.axes.iter().rposition(|&(_, first)| first <= column).unwrap_or(0)
    }

    fn point(&mut self, axis: Axis, column: usize) -> Result<Point, Trouble> {
        if !axis.is_time() {
            let number = self.number(column)?.value;
            return axis
                .point(number, self.options.base)
                .map_err(|error| Trouble::Bad(advise(error).context(self.title(column))));
        }
        let order = self.options.dates.order();
        time::parse(&text(self.field(column)?), order).map(Point::Time).map_err(|fault| {
            let error = axes::bad_date(&self.shown(column), fault).context(self.title(column));
            if fault == time::Fault::NeedsOrder {
                Trouble::Doubt(error)
            } else {
                Trouble::Bad(error)
            }
        })
    }

    /// The cells on an axis that some columns of the row give, if they hold coordinates.
    #[inline]
    pub(super) fn cells(
        &mut self,
        axis: Axis,
        (form, first): (Form, usize),
    ) -> Result<Result<Range<i128>, AxisError>, Trouble> {
        let start = self.point(axis, first)?;
        let end = match (form, self.options.ends) {
            (Form::Cell, _) => End::Same,
            (Form::Size, _) => End::After(self.number(first + 1)?.value),
            (Form::End, Ends::Exclusive) => End::Before(self.point(axis, first + 1)?),
            (Form::End, Ends::Inclusive) => End::Through(self.point(axis, first + 1)?),
        };
        Ok(axis.cells(Some(start), Some(end)))
    }

    fn side(&mut self, index: usize) -> Result<Side, Trouble> {
        let (axis, (form, first)) = (self.axes[index], self.columns.axes[index]);
        let error = match self.cells(axis, (form, first))? {
            Ok(cells) => {
                let fitted = axis.fit(&cells);
                if self.options.clip || !fitted.cut {
                    return Ok(Side { fitted, len: cells.end.abs_diff(cells.start) as f64 });
                }
                let ways = self.ways_to_fit(index, &cells);
                axes::outside(&axis, &cells, self.job, ways)
            }
            Err(error) => match self.ways_to_run_forwards((form, first)) {
                Some(ways) if error == AxisError::Reversed => anyhow!("{error}: {ways}"),
                _ => advise(error),
            },
        };
        let columns = first..=first + usize::from(form != Form::Cell);
        let describe = |column| format!("{} = {}", self.title(column), self.shown(column));
        let parts: Vec<_> = columns.map(describe).collect();
        Err(Trouble::Bad(error.context(format!("axis {index}, {}", parts.join(", ")))))
    }

    /// Appends the current row. `None` if it is no row of data, or is filtered out.
    #[inline]
    fn take(&mut self, out: &mut Updates) -> Result<Option<Row>, Trouble> {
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
    fn take_box(&mut self, out: &mut Updates) -> Result<(), Trouble> {
        let (mut ends, mut volume, mut cut) = ([[0; 2]; MAX_RANK], 1.0, false);
        for (index, ends) in ends[..self.axes.len()].iter_mut().enumerate() {
            let Side { fitted, len } = self.side(index)?;
            *ends = fitted.ends;
            volume *= len;
            cut |= fitted.cut;
        }
        let mut value = Scalar::Int(1);
        if let Some(column) = self.columns.value {
            let number = self.number(column)?;
            value = self
                .admission
                .admit(number)
                .map_err(|error| Trouble::Doubt(error.context(self.title(column))))?;
        }
        if self.spread {
            value = Scalar::Float(value.to_f64() / volume.max(1.0));
        }
        out.push(&ends[..self.axes.len()], value).map_err(Trouble::Doubt)?;
        self.counts.taken += 1;
        self.counts.cut += usize::from(cut);
        self.counts.empty += usize::from(volume == 0.0);
        self.counts.nan += usize::from(matches!(value, Scalar::Float(value) if value.is_nan()));
        Ok(())
    }
}
