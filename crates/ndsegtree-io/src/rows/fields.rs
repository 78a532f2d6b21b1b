//! Reading one row's fields as numbers and times.

use anyhow::{Error, anyhow};
use ndsegtree_axes::{Form, time};

use crate::axes::advice::{self, Job};
use crate::error::ErrorKind;
use crate::options::{DECIMAL, LABELS, OPEN_ENDS, OPEN_STARTS, SKIP_BAD_ROWS, TIME, WHERE};
use crate::table::column::{Column, Field};
use crate::table::reader::Table;
use crate::table::selection::is_value;
use crate::text::number::{NumberFault, NumberParser, ParsedNumber};
use crate::text::{amount, text};

/// Why a row cannot be used.
pub enum RowError {
    /// Only this row is bad, so `--skip-bad-rows` may leave it out.
    Skippable(Error),
    /// Going on could misread the good rows too.
    Fatal(Error),
}

impl RowError {
    pub fn map(self, change: impl FnOnce(Error) -> Error) -> Self {
        match self {
            Self::Skippable(error) => Self::Skippable(change(error)),
            Self::Fatal(error) => Self::Fatal(change(error)),
        }
    }
}

/// One row of a table's current chunk.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub table: &'a Table<'a>,
    pub columns: &'a [Column<'a>],
    pub index: usize,
}

impl<'a> Row<'a> {
    pub fn line(self) -> usize {
        self.table.reader.line(self.index)
    }

    /// The row as the user knows it, such as `record 7`.
    pub fn place(self) -> String {
        self.table.place(self.line())
    }

    pub fn title(self, column: usize) -> &'a str {
        &self.table.titles[column]
    }

    #[inline(always)]
    pub fn field(self, column: usize) -> Result<Field<'a>, RowError> {
        match self.columns[column].get(self.index) {
            Field::Unreadable(reason) => Err(self.unreadable(column, reason)),
            Field::BadRow(reason) => Err(RowError::Skippable(anyhow!("{}", text(reason)))),
            field => Ok(field),
        }
    }

    #[cold]
    fn unreadable(self, column: usize, reason: &[u8]) -> RowError {
        RowError::Skippable(anyhow!("{} {}", self.title(column), text(reason)))
    }

    /// A field's text, for a message.
    pub fn shown(self, column: usize) -> String {
        format!("{:.60}", text(&self.columns[column].get(self.index).bytes()))
    }

    /// Whether a field says that a range has no start, or no end.
    pub fn is_open_end(self, column: usize) -> bool {
        let selection = &self.table.selection;
        match self.columns[column].get(self.index) {
            Field::Missing | Field::Unreadable(_) => true,
            Field::Real(number) => {
                !number.is_finite() && selection.says_open(column, &number.to_string())
            }
            Field::Text(bytes) => selection.says_open(column, &text(bytes)),
            _ => false,
        }
    }

    /// Fails unless a field is UTF-8.
    #[inline]
    pub fn check_encoding(self, column: usize) -> Result<(), RowError> {
        match self.columns[column].get(self.index) {
            Field::Text(bytes) if str::from_utf8(bytes).is_err() => Err(RowError::Fatal(anyhow!(
                "{}: {:?} {}",
                self.title(column),
                self.shown(column),
                advice::not_utf8()
            ))),
            _ => Ok(()),
        }
    }

    /// The error for a bad field, with the option that reads the field if it marks a missing start or end.
    pub fn bad_field(self, column: usize, error: Error) -> RowError {
        if let Err(refusal) = self.check_encoding(column) {
            return refusal;
        }
        let selection = &self.table.selection;
        RowError::Skippable(match self.is_open_end(column) {
            true if selection.is_end(column) => {
                anyhow!("{error:#}; {OPEN_ENDS} runs such a box to the end of the axis")
            }
            true if selection.is_start(column) => {
                anyhow!("{error:#}; {OPEN_STARTS} runs such a box from the start of the axis")
            }
            _ => error,
        })
    }

    #[cold]
    pub fn empty_field(self, column: usize) -> RowError {
        let title = self.title(column);
        self.bad_field(column, anyhow!("{title} is empty: {SKIP_BAD_ROWS} leaves such rows out"))
    }
}

/// Reads fields, and remembers what their text has shown of how a table is written.
pub struct FieldParser {
    pub numbers: NumberParser,
    job: Job,
    /// The first currency that a value has named.
    currency: Option<String>,
}

impl FieldParser {
    pub fn new(numbers: NumberParser, job: Job) -> Self {
        Self { numbers, job, currency: None }
    }

    #[inline(always)]
    pub fn number(&mut self, row: Row, column: usize) -> Result<ParsedNumber, RowError> {
        match row.field(column)? {
            Field::Integer(number) => Ok(ParsedNumber::of_integer(number.into())),
            Field::Real(number) => Ok(ParsedNumber::of_real(number)),
            Field::Text(bytes) => self.number_in_text(row, column, bytes),
            Field::Missing => Err(row.empty_field(column)),
            _ => Err(self.bad_number(row, column, NumberFault::NotANumber)),
        }
    }

    /// Outside the box's own columns, a number may be an amount of money or a percentage.
    fn number_in_text(
        &mut self,
        row: Row,
        column: usize,
        bytes: &[u8],
    ) -> Result<ParsedNumber, RowError> {
        let selection = &row.table.selection;
        let mut result = self.numbers.read(bytes);
        if result == Err(NumberFault::NotANumber)
            && selection.axis_of(column).is_none()
            && let Some(amount) = amount::read(bytes)
        {
            if let Some(currency) = amount.currency.filter(|_| Some(column) == selection.value) {
                self.check_currency(row.title(column), currency)?;
            }
            result = self.numbers.read(amount.number.as_bytes());
        }
        result.map_err(|fault| self.bad_number(row, column, fault))
    }

    fn check_currency(&mut self, title: &str, currency: String) -> Result<(), RowError> {
        match self.currency.get_or_insert_with(|| currency.clone()) {
            first if *first == currency => Ok(()),
            first => Err(RowError::Fatal(anyhow!(
                "{title}: values in {first} and in {currency} cannot be combined: convert them, or pick rows with {WHERE}"
            ))),
        }
    }

    #[cold]
    fn bad_number(&self, row: Row, column: usize, fault: NumberFault) -> RowError {
        if let Err(refusal) = row.check_encoding(column) {
            return refusal;
        }
        let (title, shown) = (row.title(column), row.shown(column));
        let error = anyhow!("{title}: {shown:?} {fault}");
        let is_name = !row.is_open_end(column) && !shown.starts_with('#');
        match (fault, row.table.selection.axis_of(column)) {
            (NumberFault::Ambiguous, _) => RowError::Fatal(anyhow!(
                "{error}: say which with {} or {}",
                DECIMAL.with("point"),
                DECIMAL.with("comma")
            )),
            (NumberFault::OtherMark, _) => RowError::Fatal(anyhow!("{error}: see {DECIMAL}")),
            (NumberFault::NotANumber, Some((axis, _))) if is_value(shown.as_bytes()) => {
                RowError::Fatal(ErrorKind::WrongType.error(format!(
                    "{title}: {shown:?} is a date: give its axis a cell width, as in {}",
                    TIME.with(format!("{axis}=day"))
                )))
            }
            (NumberFault::NotANumber, Some((axis, form))) if is_name => {
                let when = if self.job == Job::Build { "" } else { " when the grid is built" };
                let alone = if form == Form::Cell { "" } else { "make it an axis by itself and " };
                RowError::Skippable(ErrorKind::WrongType.error(format!(
                    "{error}: if the column holds names, {alone}use {}{when}",
                    LABELS.with(axis)
                )))
            }
            (NumberFault::Empty, _) => row.empty_field(column),
            _ => row.bad_field(column, ErrorKind::WrongType.error(error)),
        }
    }

    #[inline]
    pub fn moment(&self, row: Row, column: usize) -> Result<time::Moment, RowError> {
        let bytes = match row.field(column)? {
            Field::Time(moment) => return Ok(moment),
            other => other.bytes(),
        };
        let dates = &row.table.selection.dates;

        let written = text(&bytes);
        if written.is_empty() {
            return Err(row.empty_field(column));
        }
        let moment =
            if row.table.has_iso_dates { dates.read_typed(&written) } else { dates.read(&written) };
        moment.map_err(|fault| {
            let error =
                advice::bad_date(&row.shown(column), fault).context(row.title(column).to_owned());
            match fault {
                time::Fault::NeedsOrder => RowError::Fatal(error),
                _ if row.table.times.order.is_some() && time::order_of(&written).is_some() => RowError::Fatal(anyhow!(
                    "{}: {:?} has its day and its month in another order than an earlier date: write them all one way",
                    row.title(column),
                    row.shown(column)
                )),
                _ => row.bad_field(column, error),
            }
        })
    }
}
