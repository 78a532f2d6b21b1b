//! Rows of totals, which a spreadsheet's user adds under the data or under each group of it.

use super::fields::Row;
use crate::front_end::Front;
use crate::table::column::Field;
use crate::table::line_count::LineCount;
use crate::table::reader::Table;
use crate::table::record::Record;
use crate::table::selection::Role;
use crate::table::total_labels::{Label, label};
use crate::text::amount;
use crate::text::number::Numbers;

/// How far a total may be from the sum, as a share of it. What a spreadsheet shows is rounded.
const TOLERANCE: f64 = 1e-3;

/// All of a row's fields, and how much they say that it is a total. A label that a filter asks for says nothing.
fn labelled(table: &Table, row: usize) -> (Record, Label) {
    let record = table.reader.record(row);
    let label = label(&record, &table.fields[table.selection.needed..]);
    (record, label)
}

/// The row's number in the column that a total would sum: the value, or else the last of the box.
#[inline(always)]
pub fn summed_number(row: Row, mut numbers: Numbers) -> Option<f64> {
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

/// Finds the rows of totals in one table. A row's label is looked at only if something else suggests a total.
#[derive(Default)]
pub struct Totals {
    /// The sum of all the rows that were taken, and of those since the last row of totals.
    sum: f64,
    group_sum: f64,
    taken: usize,
    left_out: LineCount,
    /// The line and the number of a first row that is labelled as a total.
    labelled_first: Option<(usize, f64)>,
    /// The last row of the chunk that was taken, and whether it had the sum of the rows above.
    last_row: Option<(usize, bool)>,
    /// The line of the last row that was taken, if it may be a total.
    doubtful_last: Option<usize>,
}

impl Totals {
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
    pub fn leaves_out(&mut self, row: Row, number: Option<f64>) -> bool {
        let least_label = match row.table.totals {
            _ if self.has_sum(number) => Label::Hint,
            Some(true) => Label::Plain,
            _ => return false,
        };
        labelled(row.table, row.index).1 >= least_label && self.leave_out(row)
    }

    /// Leaves out a row that could not be placed, if it is labelled as a total and has no box.
    #[cold]
    pub fn leaves_out_bad_row(&mut self, row: Row) -> bool {
        let (record, label) = labelled(row.table, row.index);
        let has_box = || row.table.selection.are_all_in(&record, &row.table.fields);
        label == Label::Plain && self.taken > 0 && !has_box() && self.leave_out(row)
    }

    /// Counts a row that is no total into the sums, whether or not it could be placed.
    #[inline(always)]
    pub fn add(&mut self, row: Row, number: Option<f64>, is_taken: bool) {
        if is_taken {
            self.last_row = (self.taken > 0).then(|| (row.index, self.has_sum(number)));
            if self.taken == 0 && labelled(row.table, row.index).1 == Label::Plain {
                self.labelled_first = Some((row.line(), number.unwrap_or(0.0)));
            }
            self.taken += 1;
        }
        self.sum += number.unwrap_or(0.0);
        self.group_sum += number.unwrap_or(0.0);
    }

    /// The chunk's last row may be the table's, so this notes whether it has one of the marks of a total: a
    /// label, or the sum and no name. `unsearched` rows of the chunk were taken without being added.
    pub fn end_chunk(&mut self, table: &Table, unsearched: usize) {
        self.taken += unsearched;
        if let Some((row, has_sum)) = self.last_row.take() {
            let (record, label) = labelled(table, row);
            let has_no_name = table.totals.is_none() && record.get(0) == Some(b"");
            let is_doubtful = label == Label::Plain || has_sum && has_no_name;
            self.doubtful_last = is_doubtful.then(|| table.reader.line(row));
        } else if unsearched > 0 {
            self.doubtful_last = None;
        }
    }

    pub fn report(&self, table: &Table, front: Front) {
        let name = &table.name;
        match self.left_out.if_any() {
            Some(rows) if table.totals.is_some() => {
                inform!(front, "{name}: {rows}: left out a row of totals")
            }
            Some(rows) => warning!(
                front,
                "{name}: {rows}: left out a row of totals: --totals no reads it as a box, and --totals yes accepts this"
            ),
            None => {}
        }
        // With a first row of totals counted in, the sum is twice that row's number.
        let first = self
            .labelled_first
            .filter(|&(_, number)| self.taken > 2 && self.is_near_a_sum(2.0 * number));
        if let Some(line) = self.doubtful_last.or(first.map(|(line, _)| line)) {
            warning!(
                front,
                "{name}: line {line} was read as a box, but may be a row of totals: delete it if so, or accept it with --totals no"
            );
        }
    }
}
