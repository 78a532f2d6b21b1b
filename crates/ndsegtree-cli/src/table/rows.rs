//! From a table's rows to boxes and values.

use std::io::{Cursor, Read};

use anyhow::{Context, Result, anyhow, bail, ensure};
use ndsegtree::MAX_RANK;
use ndsegtree::any::{Scalar, Scale};
use ndsegtree::axis::time;
use ndsegtree::axis::{Axis, End, Fitted, Point};

use super::columns::{Columns, Form};
use super::layout::{Layout, is_value, sample, values_in};
use super::records::{Record, Records};
use super::state::{Counts, Table, Trouble};
use crate::admission::Admission;
use crate::args::{Ends, TableOptions};
use crate::axes::{self, advise};
use crate::batch::Updates;
use crate::input::{Input, Reader};
use crate::lines::Lines;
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
        axes: Vec<Axis>,
        admission: Admission,
        spread: bool,
    ) -> Result<Self> {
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

        let Input { name, mut reader, progress, .. } = input;
        let (bytes, whole) = sample(&mut reader).with_context(|| name.clone())?;
        let layout =
            Layout::find(&bytes[..whole], &columns, options).with_context(|| name.clone())?;
        let lines = Lines::new(Box::new(Cursor::new(bytes).chain(reader)) as Reader);
        let comments = options.comments != Some(crate::args::Answer::No);
        let mut records = Records { lines, delimiter: layout.delimiter, comments };
        // The header is read as a row, since its quotes may hold line ends.
        let mut record = Record::default();
        while record.line + 1 < layout.first_line
            && records.next(&mut record).with_context(|| name.clone())?
        {}
        Ok(Self {
            name,
            progress,
            records,
            options,
            columns,
            axes,
            admission,
            spread,
            layout,
            record,
            counts: Counts::default(),
        })
    }

    /// The line that the last row starts on.
    pub fn line(&self) -> usize {
        self.record.line
    }

    /// Reads on to the next row that the filters keep, and appends its box and value if it is good.
    #[inline]
    pub fn next(&mut self, out: &mut Updates) -> Result<Option<Row>> {
        while self.records.next(&mut self.record).with_context(|| self.name.clone())? {
            match self.take(out) {
                Ok(false) => {}
                Ok(true) => return Ok(Some(Row::Taken)),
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

    fn shown(&self, column: usize) -> String {
        format!("{:.60}", text(self.field(column).unwrap_or_default()))
    }

    #[inline(always)]
    fn number(&mut self, column: usize) -> Result<number::Number, Trouble> {
        let mut numbers = self.layout.numbers;
        let result = numbers.read(self.field(column)?);
        self.layout.numbers = numbers;
        result.map_err(|fault| {
            let (title, shown) = (self.title(column), self.shown(column));
            match fault {
                Fault::Ambiguous | Fault::OtherMark => Trouble::Doubt(anyhow!("{title}: {shown:?} {fault}")),
                Fault::NotANumber if is_value(shown.as_bytes()) && Some(column) != self.columns.value => {
                    Trouble::Doubt(anyhow!("{title}: {shown:?} is a date: give its axis a cell width, as in --time {}=day", self.axis_of(column)))
                }
                Fault::Empty => Trouble::Bad(anyhow!("{title} is empty")),
                _ => Trouble::Bad(anyhow!("{title}: {shown:?} {fault}")),
            }
        })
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
        let order = self.options.date_order.map(Into::into);
        time::parse(&text(self.field(column)?), order).map(Point::Time).map_err(|fault| {
            let cause = format!("{}: {:?} {fault}", self.title(column), self.shown(column));
            if fault == time::Fault::NeedsOrder {
                Trouble::Doubt(anyhow!("{cause}: use --date-order dmy or --date-order mdy"))
            } else {
                Trouble::Bad(anyhow!(cause))
            }
        })
    }

    fn side(&mut self, index: usize) -> Result<Side, Trouble> {
        let (axis, (form, first)) = (self.axes[index], self.columns.axes[index]);
        let start = self.point(axis, first)?;
        let end = match (form, self.options.ends) {
            (Form::Cell, _) => End::Same,
            (Form::Size, _) => End::After(self.number(first + 1)?.value),
            (Form::End, Ends::Exclusive) => End::Before(self.point(axis, first + 1)?),
            (Form::End, Ends::Inclusive) => End::Through(self.point(axis, first + 1)?),
        };
        let place = || {
            let cells = axis.cells(Some(start), Some(end)).map_err(advise)?;
            let fitted = axes::fit(&axis, &cells, self.options.clip)?;
            anyhow::Ok(Side { fitted, len: cells.end.abs_diff(cells.start) as f64 })
        };
        place().map_err(|error| {
            let columns = first..=first + usize::from(form != Form::Cell);
            let describe = |column| format!("{} = {}", self.title(column), self.shown(column));
            let parts: Vec<_> = columns.map(describe).collect();
            Trouble::Bad(error.context(format!("axis {index}, {}", parts.join(", "))))
        })
    }

    /// Stops at rows that could be read in two ways.
    fn check_form(&self) -> Result<()> {
        let (record, Layout { fields, width, delimiter, .. }) = (&self.record, &self.layout);
        let numeric = &fields[..self.columns.numeric];
        if record.commented {
            if self.options.comments.is_none() && values_in(record, numeric) == numeric.len() {
                bail!(
                    "the line starts with # but reads as a row: say whether it is a comment with --comments yes or --comments no"
                );
            }
        } else if delimiter.byte().is_none() && record.len() != *width {
            let before = record.fields().take(fields.iter().max().map_or(0, |&last| last));
            let may_shift = record.len() < *width && values_in(record, numeric) == numeric.len()
                || record.len() > *width && !before.clone().all(is_value);
            ensure!(
                !may_shift || self.options.delimiter.is_some(),
                "the row has {} fields where others have {width}, so a blank or a missing field may have shifted its columns: quote such fields, or accept the row with --delimiter",
                record.len()
            );
        }
        Ok(())
    }

    /// Appends the current row. Returns false if it is a comment or is filtered out.
    #[inline]
    fn take(&mut self, out: &mut Updates) -> Result<bool, Trouble> {
        if self.record.commented || self.record.len() != self.layout.width {
            self.check_form().map_err(Trouble::Doubt)?;
        }
        if self.record.commented || !self.is_wanted()? {
            return Ok(false);
        }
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
        Ok(true)
    }
}
