//! The usual rows of a large table, taken without splitting them into fields first.
//!
//! A row is taken only if each wanted field is a short number or a known label, and the box is good. Any other row is
//! left, untouched, to the general reader, which also words the errors.

use anyhow::Result;
use ndsegtree::MAX_RANK;
use ndsegtree::any::Scalar;
use ndsegtree::axis::{Axis, Form, Plain, Shortcut};

use super::digits::{Field, read_row};
use super::state::Table;
use super::totals::Sums;
use crate::admission::Admission;
use crate::args::Answer;
use crate::batch::Updates;
use crate::number::Decimal;

const MAX_WIDTH: usize = 64;

/// Where one axis's range is in a row.
#[derive(Clone, Copy)]
struct Side {
    shortcut: Shortcut,
    first: usize,
    second: usize,
}

#[inline(always)]
fn whole(number: f64) -> Option<i64> {
    Some(number as i64).filter(|&integer| integer as f64 == number)
}

/// How the fields of a row become a box and its value.
trait Number: Field {
    fn of_cell(cell: usize) -> Self;
    fn cells(shortcut: &Shortcut, first: Self, second: Self) -> Plain;
    fn value(self, admission: &Admission) -> Option<Scalar>;
    fn to_f64(self) -> f64;
}

impl Number for i64 {
    #[inline(always)]
    fn of_cell(cell: usize) -> Self {
        cell as Self
    }

    #[inline(always)]
    fn cells(shortcut: &Shortcut, first: i64, second: i64) -> Plain {
        shortcut.of_integers(first, second)
    }

    #[inline(always)]
    fn value(self, admission: &Admission) -> Option<Scalar> {
        admission.takes_as_it_is(self).then(|| self.into())
    }

    #[inline(always)]
    fn to_f64(self) -> f64 {
        self as f64
    }
}

impl Number for f64 {
    #[inline(always)]
    fn of_cell(cell: usize) -> Self {
        cell as Self
    }

    #[inline(always)]
    fn cells(shortcut: &Shortcut, first: f64, second: f64) -> Plain {
        shortcut.of_reals(first, second)
    }

    #[inline(always)]
    fn value(self, admission: &Admission) -> Option<Scalar> {
        match whole(self) {
            _ if admission.floats && !admission.fragile => Some(self.into()),
            integer => integer?.value(admission),
        }
    }

    #[inline(always)]
    fn to_f64(self) -> f64 {
        self
    }
}

/// All that is needed to read a table's usual rows.
struct Plan<'a> {
    delimiter: u8,
    width: usize,
    /// A bit for each field that is a number.
    wanted: u64,
    /// The fields that are labels, and their axes.
    labels: Vec<(usize, &'a Axis)>,
    sides: Vec<Side>,
    value: Option<usize>,
    admission: Admission,
    spread: bool,
    weighs: bool,
    /// The field whose sum shows a row of totals, if a usual row has room for a label.
    summed: Option<usize>,
}

impl Plan<'_> {
    /// Appends rows until `out` has `limit` boxes. Returns the length of their bytes, and how many of
    /// the boxes are shorter than a cell.
    fn take<T: Number>(
        &self,
        bytes: &[u8],
        sums: &mut Sums,
        out: &mut Updates,
        limit: usize,
    ) -> Result<(usize, usize)> {
        let (mut numbers, mut ends) = ([T::default(); MAX_WIDTH], [[0; 2]; MAX_RANK]);
        let ends = &mut ends[..self.sides.len()];
        let read_label = |field: usize, bytes: &[u8], number: &mut T| {
            if let Some((_, axis)) = self.labels.iter().find(|label| label.0 == field) {
                *number = T::of_cell(axis.cell_of(str::from_utf8(bytes).ok()?)?);
            }
            Some(())
        };
        let (mut read, mut short) = (0, 0);
        for _ in out.values.len()..limit {
            let fields = &mut numbers[..self.width];
            let row = read_row(&bytes[read..], self.delimiter, self.wanted, fields, read_label);
            let Some(len) = row else { break };
            let Some((value, is_short)) = self.place(&numbers, ends) else { break };
            if let Some(number) = self.summed.map(|field| numbers[field].to_f64()) {
                if sums.have(number) {
                    break;
                }
                sums.add(number);
            }
            out.push(ends, value)?;
            read += len;
            short += usize::from(is_short);
        }
        Ok((read, short))
    }

    /// Writes a row's box, and returns its value and whether it is shorter than a cell.
    #[inline(always)]
    fn place<T: Number>(
        &self,
        numbers: &[T; MAX_WIDTH],
        ends: &mut [[i64; 2]],
    ) -> Option<(Scalar, bool)> {
        let mut is_short = false;
        for (ends, side) in ends.iter_mut().zip(&self.sides) {
            let plain = T::cells(&side.shortcut, numbers[side.first], numbers[side.second]);
            *ends = plain.is_usual.then_some(plain.ends)?;
            is_short |= plain.is_short;
        }
        let value =
            self.value.map_or(Some(1.into()), |field| numbers[field].value(&self.admission))?;
        if !self.weighs {
            return Some((value, is_short));
        }
        let volume: f64 = ends.iter().map(|[lo, hi]| (hi - lo) as f64).product();
        Some(((value.to_f64() / if self.spread { volume } else { 1.0 }).into(), is_short))
    }
}

/// A table's last row may be a total, which the general reader can tell.
fn without_last_row(bytes: &[u8]) -> &[u8] {
    let last_word = bytes.iter().rposition(u8::is_ascii_alphanumeric).unwrap_or(0);
    &bytes[..memchr::memrchr(b'\n', &bytes[..last_word]).map_or(0, |end| end + 1)]
}

impl<'a> Plan<'a> {
    /// `None` if no row of a table can be usual. `axes` are the table's own.
    fn new(table: &Table, axes: &'a [Axis]) -> Option<Self> {
        let (columns, rules) = (&table.columns, table.placer.rules());
        let (fields, width) = (&table.layout.fields, table.layout.width);
        let fits = width <= MAX_WIDTH && fields.iter().all(|&field| field < width);
        // The general reader is to judge the label of the first row, or of any under `--totals yes`.
        let is_choosy = table.file.taken == 0 || table.options.totals == Some(Answer::Yes);
        if !fits || is_choosy || !columns.filters.is_empty() {
            return None;
        }
        let side = |(&(form, first), axis): (&(Form, usize), &Axis)| {
            let second = first + usize::from(form != Form::Cell);
            Some(Side {
                shortcut: axis.shortcut(form, rules)?,
                first: fields[first],
                second: fields[second],
            })
        };
        let sides = columns.axes.iter().zip(axes).map(side).collect::<Option<Vec<_>>>()?;
        let labelled = sides.iter().zip(axes).filter(|(_, axis)| axis.has_labels());
        let labels: Vec<_> = labelled.map(|(side, axis)| (side.first, axis)).collect();

        let bits = |fields: &[usize]| fields.iter().fold(0u64, |bits, field| bits | 1 << field);
        let wanted = bits(&fields[..columns.numeric]);
        // No field can be a number and a label, or two labels.
        if (bits(fields) & !wanted).count_ones() as usize != labels.len() {
            return None;
        }
        let has_other_fields = wanted != 0 && (wanted.count_ones() as usize) < width;
        Some(Plan {
            delimiter: table.layout.syntax.delimiter.byte()?,
            width,
            wanted,
            labels,
            sides,
            summed: has_other_fields.then(|| fields[table.summed_column()]),
            value: columns.value.map(|column| fields[column]),
            admission: table.admission,
            spread: rules.spread,
            weighs: rules.weighs(),
        })
    }
}

impl Table<'_> {
    /// Appends usual rows for as long as they come, until `out` has `limit` boxes.
    pub(super) fn take_usual_rows(&mut self, out: &mut Updates, limit: usize) -> Result<()> {
        let axes = self.placer.axes();
        let Some(plan) = Plan::new(self, axes) else { return Ok(()) };
        let (bytes, before) = (without_last_row(self.records.lines.buffered()), out.values.len());
        let has_points = self.layout.numbers.decimal == Some(Decimal::Point);
        let (read, short) = if !axes.iter().any(Axis::is_continuous) && !has_points {
            plan.take::<i64>(bytes, &mut self.sums, out, limit)?
        } else {
            // A point means nothing until the general reader has found it to be the decimal mark.
            let known = if has_points { None } else { memchr::memchr(b'.', bytes) };
            plan.take::<f64>(&bytes[..known.unwrap_or(bytes.len())], &mut self.sums, out, limit)?
        };
        let rows = out.values.len() - before;
        self.counts.taken += rows;
        self.file.taken += rows;
        self.placer.tally.boxes += rows;
        self.placer.tally.short += short;
        self.records.lines.skip(read, rows);
        Ok(())
    }
}
