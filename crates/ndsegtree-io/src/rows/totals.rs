//! Rows of totals, which a spreadsheet's user adds under the data or under each group of it.

use std::fmt;

use anyhow::{Error, Result, anyhow};

use super::fields::{Row, RowError};
use crate::front_end::Front;
use crate::options::TOTALS;
use crate::table::column::Field;
use crate::table::reader::Table;
use crate::table::record::Record;
use crate::table::selection::Role;
use crate::table::total_labels::{TotalLabel, label};
use crate::text::amount;
use crate::text::number::NumberParser;

/// How far a total may be from the sum, as a share of it. What a spreadsheet shows is rounded.
const TOLERANCE: f64 = 1e-3;

/// All of a row's fields, and how much they say that it is a total. A label that a filter asks for says nothing.
fn labelled(table: &Table, row: usize) -> (Record, TotalLabel) {
    let record = table.reader.record(row);
    let label = label(&record, &table.fields[table.selection.needed..]);
    (record, label)
}

/// The row's number in the column that a total would sum: the value, or else the last of the box.
#[inline(always)]
pub fn summed_number(row: Row, mut numbers: NumberParser) -> Option<f64> {
    let selection = &row.table.selection;
    let column =
        selection.numeric.checked_sub(1).filter(|&last| selection.roles[last] == Role::Number)?;
    match row.columns[column].get(row.index) {
        Field::Integer(number) => Some(number as f64),
        Field::Real(number) => Some(number),
        Field::Text(bytes) => {
            let plain = numbers.read(bytes).ok();
            let number =
                plain.or_else(|| numbers.read(amount::read(bytes)?.number.as_bytes()).ok());
            Some(number?.value.to_f64())
        }
        _ => None,
    }
}

#[cold]
fn refusal(row: &str) -> Error {
    anyhow!(
        "{row} may be a row of totals: use {} to read it as a box, or {} to leave it out",
        TOTALS.with("no"),
        TOTALS.with("yes")
    )
}

/// Finds the rows of totals in one table. A row's label is looked at only if something else suggests a total.
#[derive(Default)]
pub struct Totals {
    /// Whether any row that has a box is taken as one, as it is in a query.
    takes_every_box: bool,
    /// The sum of all the rows that were taken, and of those since the last row of totals.
    sum: f64,
    group_sum: f64,
    taken: usize,
    left_out: LineCount,
    /// Whether the first row has anything in its first field.
    has_names: bool,
    /// The line and the number of a first row that is labelled as a total.
    labelled_first: Option<(usize, f64)>,
    /// The line of a total that has a box. It is left out only if it turns out to be the last row.
    left_out_with_box: Option<usize>,
    /// The last row of the chunk that was taken, and whether it had the sum of the rows above.
    last_row: Option<(usize, bool)>,
    /// The line of the last row that was taken, if it may be a total.
    doubtful_last: Option<usize>,
    /// The line of a row that may be a total, wherever the table ends.
    doubtful: Option<usize>,
}

impl Totals {
    pub fn new(takes_every_box: bool) -> Self {
        Self { takes_every_box, ..Self::default() }
    }

    /// Whether the current chunk of a table needs to be searched for totals.
    pub fn are_possible(table: &Table) -> bool {
        table.totals != Some(false) && table.reader.may_have_totals()
    }

    #[inline(always)]
    fn is_near_a_sum(&self, number: f64) -> bool {
        let is_near = |sum: f64| (number - sum).abs() <= TOLERANCE * sum.abs();
        is_near(self.sum) | is_near(self.group_sum)
    }

    /// Whether a row's summed number is the sum of at least two rows above it.
    #[inline(always)]
    fn has_sum(&self, number: Option<f64>) -> bool {
        self.taken > 1 && number.is_some_and(|number| self.is_near_a_sum(number))
    }

    fn leave_out(&mut self, row: Row) -> bool {
        self.left_out.add(row.line());
        self.group_sum = 0.0;
        true
    }

    /// Leaves out a row that says that it is a total, and adds up. Returns whether it did.
    #[inline(always)]
    pub fn leaves_out(&mut self, row: Row, number: Option<f64>) -> Result<bool, RowError> {
        let has_sum = self.has_sum(number);
        if has_sum || row.table.totals.is_some() { self.judge(row, has_sum) } else { Ok(false) }
    }

    fn judge(&mut self, row: Row, has_sum: bool) -> Result<bool, RowError> {
        let (record, label) = labelled(row.table, row.index);
        if row.table.totals.is_some() {
            let lacks_name = self.has_names && record.get(0) == Some(b"");
            let is_total =
                label == TotalLabel::Plain || has_sum && (label > TotalLabel::None || lacks_name);
            return Ok(is_total && self.leave_out(row));
        }
        Ok(match label {
            TotalLabel::None => false,
            _ if !row.table.selection.are_all_in(&record, &row.table.fields) => self.leave_out(row),
            _ if self.takes_every_box => false,
            TotalLabel::Hint => false,
            TotalLabel::Likely => return Err(RowError::Fatal(refusal("this"))),
            TotalLabel::Plain => {
                self.left_out_with_box.get_or_insert(row.line());
                self.leave_out(row)
            }
        })
    }

    /// Leaves out a row that could not be placed, if it is labelled as a total and has no box.
    #[cold]
    pub fn leaves_out_bad_row(&mut self, row: Row) -> bool {
        let (record, label) = labelled(row.table, row.index);
        let has_box = || row.table.selection.are_all_in(&record, &row.table.fields);
        label == TotalLabel::Plain && !has_box() && self.leave_out(row)
    }

    /// Counts a row that is no total into the sums, whether or not it could be placed.
    #[inline(always)]
    pub fn add(&mut self, row: Row, number: Option<f64>, is_taken: bool) {
        if is_taken {
            self.last_row = (self.taken > 0).then(|| (row.index, self.has_sum(number)));
            self.doubtful = self.doubtful.or(self.left_out_with_box);
            if self.taken == 0 {
                let (record, label) = labelled(row.table, row.index);
                self.has_names = record.get(0) != Some(b"");
                self.labelled_first =
                    (label == TotalLabel::Plain).then(|| (row.line(), number.unwrap_or(0.0)));
            }
            self.taken += 1;
        }
        self.sum += number.unwrap_or(0.0);
        self.group_sum += number.unwrap_or(0.0);
    }

    /// The chunk's last row may be the table's, so this notes whether it has the marks of a total: a plain label, or
    /// the sum with a hint or with no name. `unsearched` rows of the chunk were taken without being added.
    pub fn end_chunk(&mut self, table: &Table, unsearched: usize) {
        self.taken += unsearched;
        if let Some((row, has_sum)) = self.last_row.take() {
            let (record, label) = labelled(table, row);
            let lacks_name = self.has_names && record.get(0) == Some(b"");
            let is_doubtful =
                label == TotalLabel::Plain || has_sum && (label > TotalLabel::None || lacks_name);
            self.doubtful_last = is_doubtful.then(|| table.reader.line(row));
        } else if unsearched > 0 {
            self.doubtful_last = None;
            self.doubtful = self.doubtful.or(self.left_out_with_box);
        }
    }

    /// At the table's end: fails if a row could be either a box or a total, and tells of those that were left out.
    pub fn report(&self, table: &Table, front: Front) -> Result<()> {
        // With a first row of totals counted in, the sum is twice that row's number.
        let first = self
            .labelled_first
            .filter(|&(_, number)| self.taken > 2 && self.is_near_a_sum(2.0 * number));
        let doubtful = first.map(|(line, _)| line).or(self.doubtful).or(self.doubtful_last);
        if let Some(line) = doubtful.filter(|_| table.totals.is_none() && !self.takes_every_box) {
            return Err(refusal(&table.place(line)).context(table.name.clone()));
        }
        if let Some(rows) = self.left_out.if_any() {
            inform!(front, "{}: {rows}: left out a row of totals", table.name);
        }
        Ok(())
    }
}

/// How many rows there were, and the line of the first.
#[derive(Clone, Copy, Default)]
pub struct LineCount {
    count: usize,
    first: usize,
}

impl LineCount {
    pub fn add(&mut self, line: usize) {
        if self.count == 0 {
            self.first = line;
        }
        self.count += 1;
    }

    pub fn if_any(self) -> Option<Self> {
        (self.count > 0).then_some(self)
    }
}

impl fmt::Display for LineCount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.count {
            1 => write!(f, "line {}", self.first),
            count => write!(f, "line {} and {} more", self.first, count - 1),
        }
    }
}
