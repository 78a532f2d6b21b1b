//! From a table's rows to boxes and values.

use std::io::{Cursor, Read};

use anyhow::{Context, Error, Result, anyhow, bail, ensure};
use indicatif::ProgressBar;
use ndsegtree::MAX_RANK;
use ndsegtree::any::{Scalar, Scale};

use super::columns::{Columns, Form};
use super::layout::{Layout, is_value, values_in};
use super::records::{Record, Records};
use super::text;
use crate::args::{Ends, TableOptions};
use crate::batch::{self, Updates};
use crate::dates;
use crate::exact::Admission;
use crate::input::{Input, Reader};
use crate::lines::{Lines, MAX_LINE};
use crate::number::{self, Fault, Numbers, short_integer};
use crate::scale::{Axis, End, Point};

/// What became of a row.
#[derive(Clone, Copy, PartialEq)]
pub enum Row {
    Taken,
    Skipped,
}

/// Why a row cannot be used. Only a bad row may be skipped: a doubt would misread the good ones.
enum Trouble {
    Bad(Error),
    Doubt(Error),
}

#[derive(Default)]
pub struct Counts {
    pub taken: usize,
    pub cut: usize,
    empty: usize,
    nan: usize,
    filtered: usize,
    skipped: usize,
    first_skipped: Option<Error>,
    /// Rows that a filter left out for their case or punctuation alone, and the first of them.
    near: usize,
    first_near: Option<String>,
    /// Whether a filter met text that is not UTF-8.
    legacy: bool,
}

pub struct Table<'a> {
    name: String,
    progress: ProgressBar,
    records: Records<Reader<'a>>,
    options: &'a TableOptions,
    columns: Columns,
    axes: Vec<Axis>,
    admission: Admission,
    spread: bool,
    pub(super) layout: Layout,
    pub(super) record: Record,
    pub counts: Counts,
}

/// A label without its case, its spaces, a closing full stop, or the full-width forms of its letters.
fn letters(label: &str) -> impl Iterator<Item = char> {
    let narrow = |c: char| {
        if ('！'..='～').contains(&c) { char::from((c as u32 - 0xfee0) as u8) } else { c }
    };
    label
        .trim_end_matches('.')
        .chars()
        .map(narrow)
        .filter(|&c| !c.is_whitespace() && c != '_')
        .flat_map(char::to_lowercase)
}

/// Reads the start of a table: enough for a fair number of rows, if they are within the limits.
/// Returns the bytes, and how many of them are whole lines.
fn sample(reader: &mut Reader) -> Result<(Vec<u8>, usize)> {
    let mut bytes = Vec::new();
    loop {
        let wanted = bytes.len().max(1 << 16);
        batch::reserve(&mut bytes, wanted)?;
        if reader
            .take(wanted as u64)
            .read_to_end(&mut bytes)
            .context("the input is truncated or cannot be read")?
            < wanted
        {
            let whole = bytes.len();
            return Ok((bytes, whole));
        }
        let whole = memchr::memrchr2(b'\n', b'\r', &bytes).unwrap_or(0);
        let rows = bytes[..whole]
            .split(|byte| b"\n\r".contains(byte))
            .filter(|line| line.first().is_some_and(|&byte| byte != b'#'));
        if rows.count() >= 32 || bytes.len() >= MAX_LINE {
            ensure!(
                whole > 0,
                "line 1: the line is longer than the limit of {} MiB",
                MAX_LINE >> 20
            );
            return Ok((bytes, whole));
        }
    }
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
        while out.values.len() < limit {
            if self.next(out)?.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A column's title and number, for a message.
    fn title(&self, column: usize) -> String {
        let field = self.layout.fields[column];
        match self.layout.header.as_ref().and_then(|header| header.get(field)) {
            Some(title) => format!("column {} ({title:.60})", field + 1),
            None => format!("column {}", field + 1),
        }
    }

    #[inline(always)]
    fn field(&self, column: usize) -> Result<&[u8], Trouble> {
        let missing = || {
            Trouble::Bad(anyhow!(
                "{} is missing: the row has only {} fields",
                self.title(column),
                self.record.len()
            ))
        };
        self.record.get(self.layout.fields[column]).ok_or_else(missing)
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
                .map_err(|error| Trouble::Bad(error.context(self.title(column))));
        }
        dates::parse(&text(self.field(column)?), self.options.date_order).map(Point::Time).map_err(
            |fault| {
                let error = anyhow!("{}: {:?} {fault}", self.title(column), self.shown(column));
                if fault == dates::Fault::NeedsOrder {
                    Trouble::Doubt(error)
                } else {
                    Trouble::Bad(error)
                }
            },
        )
    }

    /// The usual range, quickly: two short integers, in order, on an axis of indices.
    #[inline(always)]
    fn plain_range(&self, index: usize) -> Option<[i64; 2]> {
        let (Axis { scale: Scale::Index, len, .. }, (Form::End, first)) =
            (self.axes[index], self.columns.axes[index])
        else {
            return None;
        };
        let end = |column: usize| {
            Some(short_integer(self.record.get(self.layout.fields[column])?)? - self.options.base)
        };
        let (lo, hi) = (end(first)?, end(first + 1)?);
        let past = hi + i64::from(self.options.ends == Ends::Inclusive);
        (0 <= lo && lo <= hi && len.is_none_or(|len| past as usize <= len)).then_some([lo, past])
    }

    /// One axis's range in the grid, its length before clipping, and whether it was cut.
    fn range(&mut self, index: usize) -> Result<([i64; 2], f64, bool), Trouble> {
        let (axis, (form, first)) = (self.axes[index], self.columns.axes[index]);
        let start = self.point(axis, first)?;
        let end = match (form, self.options.ends) {
            (Form::Cell, _) => End::Same,
            (Form::Size, _) => End::After(self.number(first + 1)?.value),
            (Form::End, Ends::Exclusive) => End::Before(self.point(axis, first + 1)?),
            (Form::End, Ends::Inclusive) => End::Through(self.point(axis, first + 1)?),
        };
        let fitted = axis
            .cells(Some(start), Some(end))
            .and_then(|cells| Ok((axis.fit(cells, self.options.clip)?, cells)));
        let ((ends, cut), (lo, hi)) = fitted.map_err(|error| {
            let parts = (first..=first + usize::from(form != Form::Cell))
                .map(|column| format!("{} = {}", self.title(column), self.shown(column)));
            Trouble::Bad(
                error.context(format!("axis {index}, {}", parts.collect::<Vec<_>>().join(", "))),
            )
        })?;
        Ok((ends, hi.abs_diff(lo) as f64, cut))
    }

    /// Whether the filters keep the row.
    fn is_wanted(&mut self) -> Result<bool, Trouble> {
        for index in 0..self.columns.filters.len() {
            let (column, allowed) = &self.columns.filters[index];
            let field = self.field(*column)?;
            let found = text(field);
            // Numbers match by value, so that a class that was saved as 3.0 is still class 3.
            let value = |text: &str| {
                Numbers { decimal: self.layout.numbers.decimal, doubt_points: false }
                    .read(text.as_bytes())
                    .ok()
            };
            let is_decimal = |text: &str| text.contains(['.', ',']);
            let same = |wanted: &String| {
                *wanted == found
                    || is_decimal(wanted) != is_decimal(&found)
                        && number::typed(wanted).is_ok_and(|wanted| Some(wanted) == value(&found))
            };
            let (wanted, legacy) = (allowed.iter().any(same), str::from_utf8(field).is_err());
            let near = !wanted && allowed.iter().any(|wanted| letters(wanted).eq(letters(&found)));
            let near = near.then(|| format!("{found:?} on line {}", self.record.line));
            self.counts.legacy |= legacy;
            if !wanted {
                self.counts.near += usize::from(near.is_some());
                self.counts.first_near = self.counts.first_near.take().or(near);
                self.counts.filtered += 1;
                return Ok(false);
            }
        }
        Ok(true)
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
            let range = match self.plain_range(index) {
                Some([lo, hi]) => ([lo, hi], (hi - lo) as f64, false),
                None => self.range(index)?,
            };
            (*ends, volume, cut) = (range.0, volume * range.1, cut | range.2);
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
        batch::reserve(&mut out.values, 1)
            .and_then(|()| out.boxes.push(&ends[..self.axes.len()]))
            .map_err(Trouble::Doubt)?;
        out.values.push(value);
        self.counts.taken += 1;
        self.counts.cut += usize::from(cut);
        self.counts.empty += usize::from(volume == 0.0);
        self.counts.nan += usize::from(matches!(value, Scalar::Float(value) if value.is_nan()));
        Ok(true)
    }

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
        if self.layout.passed > 1 || self.layout.passed == 1 && self.columns.by_number().is_none() {
            note!(
                "{name}: took the {} rows above line {} as titles and a header",
                self.layout.passed,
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
