//! The usual rows of a large table, taken without splitting them into fields first.
//!
//! A row is taken only if each wanted field is a short number and the box is good. Any other row is
//! left, untouched, to the general reader, which also words the errors.

use anyhow::Result;
use ndsegtree::MAX_RANK;
use ndsegtree::any::{Scalar, Scale};
use ndsegtree::axis::{Axis, End, Point};

use super::columns::Form;
use super::digits::{Field, read_row};
use super::state::Table;
use super::totals::Sums;
use crate::admission::Admission;
use crate::args::{Answer, Ends};
use crate::batch::Updates;
use crate::number::Decimal;

const MAX_WIDTH: usize = 64;

/// Where one axis's range is in a row.
#[derive(Clone, Copy)]
struct Side {
    axis: Axis,
    form: Form,
    first: usize,
    second: usize,
    /// On an axis of indices, the range is `first - base` to `first * a + second * b + c`.
    base: i64,
    terms: [i64; 3],
    most: i64,
}

impl Side {
    #[inline(always)]
    fn indices(&self, first: i64, second: i64) -> Option<[i64; 2]> {
        let [a, b, c] = self.terms;
        let (lo, hi) = (first - self.base, first * a + second * b + c);
        ((0 <= lo) & (lo < hi) & (hi <= self.most)).then_some([lo, hi])
    }
}

#[inline(always)]
fn whole(number: f64) -> Option<i64> {
    Some(number as i64).filter(|&integer| integer as f64 == number)
}

/// How the fields of a row become a box and its value.
trait Number: Field {
    fn cells(side: &Side, first: Self, second: Self) -> Option<[i64; 2]>;
    fn value(self, admission: &Admission) -> Option<Scalar>;
    fn to_f64(self) -> f64;
}

impl Number for i64 {
    #[inline(always)]
    fn cells(side: &Side, first: i64, second: i64) -> Option<[i64; 2]> {
        side.indices(first, second)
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
    fn cells(side: &Side, first: f64, second: f64) -> Option<[i64; 2]> {
        if side.axis.scale == Scale::Index {
            return side.indices(whole(first)?, whole(second)?);
        }
        let end = match side.form {
            Form::Cell => End::Same,
            Form::End => End::Before(Point::Real(second)),
            Form::Size => End::After(second.into()),
        };
        let cells = side.axis.cells(Some(Point::Real(first)), Some(end)).ok()?;
        (0 <= cells.start && cells.end <= side.most.into())
            .then_some([cells.start as i64, cells.end as i64])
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
struct Plan {
    delimiter: u8,
    width: usize,
    /// A bit for each field that is a number.
    wanted: u64,
    sides: Vec<Side>,
    value: Option<usize>,
    admission: Admission,
    spread: bool,
    /// The field whose sum shows a row of totals, if a usual row has room for a label.
    summed: Option<usize>,
}

impl Plan {
    /// Appends rows until `out` has `limit` boxes. Returns the length of their bytes.
    fn take<T: Number>(
        &self,
        bytes: &[u8],
        sums: &mut Sums,
        out: &mut Updates,
        limit: usize,
    ) -> Result<usize> {
        let (mut numbers, mut ends) = ([T::default(); MAX_WIDTH], [[0; 2]; MAX_RANK]);
        let ends = &mut ends[..self.sides.len()];
        let mut read = 0;
        for _ in out.values.len()..limit {
            let row =
                read_row(&bytes[read..], self.delimiter, self.wanted, &mut numbers[..self.width]);
            let Some(len) = row else { break };
            let Some(value) = self.place(&numbers, ends) else { break };
            if let Some(number) = self.summed.map(|field| numbers[field].to_f64()) {
                if sums.have(number) {
                    break;
                }
                sums.add(number);
            }
            out.push(ends, value)?;
            read += len;
        }
        Ok(read)
    }

    /// Writes a row's box, and returns its value.
    #[inline(always)]
    fn place<T: Number>(&self, numbers: &[T; MAX_WIDTH], ends: &mut [[i64; 2]]) -> Option<Scalar> {
        for (ends, side) in ends.iter_mut().zip(&self.sides) {
            *ends = T::cells(side, numbers[side.first], numbers[side.second])?;
        }
        let value =
            self.value.map_or(Some(1.into()), |field| numbers[field].value(&self.admission))?;
        if !self.spread {
            return Some(value);
        }
        let volume: f64 = ends.iter().map(|[lo, hi]| (hi - lo) as f64).product();
        Some((value.to_f64() / volume).into())
    }
}

/// A table's last row may be a total, which the general reader can tell.
fn without_last_row(bytes: &[u8]) -> &[u8] {
    let last_word = bytes.iter().rposition(u8::is_ascii_alphanumeric).unwrap_or(0);
    &bytes[..memchr::memrchr(b'\n', &bytes[..last_word]).map_or(0, |end| end + 1)]
}

impl Table<'_> {
    /// `None` if no row of this table can be usual.
    fn plan(&self) -> Option<Plan> {
        let (fields, width) = (&self.layout.fields, self.layout.width);
        let fits = width <= MAX_WIDTH && fields.iter().all(|&field| field < width);
        // The general reader is to judge the label of the first row, or of any under `--totals yes`.
        let is_choosy = self.counts.taken == 0 || self.options.totals == Some(Answer::Yes);
        if !fits
            || is_choosy
            || !self.columns.filters.is_empty()
            || self.axes.iter().any(Axis::is_time)
        {
            return None;
        }
        let (base, inclusive) =
            (self.options.base, i64::from(self.options.ends == Ends::Inclusive));
        let side = |(&(form, first), &axis): (&(Form, usize), &Axis)| Side {
            axis,
            form,
            first: fields[first],
            second: fields[first + usize::from(form != Form::Cell)],
            base,
            terms: match form {
                Form::Cell => [1, 0, 1 - base],
                Form::End => [0, 1, inclusive - base],
                Form::Size => [1, 1, -base],
            },
            most: axis.len.map_or(i64::MAX, |len| len as i64),
        };
        let wanted = fields.iter().fold(0u64, |wanted, field| wanted | 1 << field);
        let has_other_fields = (wanted.count_ones() as usize) < width;
        Some(Plan {
            delimiter: self.layout.syntax.delimiter.byte()?,
            width,
            wanted,
            summed: has_other_fields.then(|| fields[self.summed_column()]),
            sides: self.columns.axes.iter().zip(&self.axes).map(side).collect(),
            value: self.columns.value.map(|column| fields[column]),
            admission: self.admission,
            spread: self.spread,
        })
    }

    /// Appends usual rows for as long as they come, until `out` has `limit` boxes.
    pub(super) fn take_usual_rows(&mut self, out: &mut Updates, limit: usize) -> Result<()> {
        let Some(plan) = self.plan() else { return Ok(()) };
        let (bytes, before) = (without_last_row(self.records.lines.buffered()), out.values.len());
        let has_points = self.layout.numbers.decimal == Some(Decimal::Point);
        let read = if self.axes.iter().all(|axis| axis.scale == Scale::Index) && !has_points {
            plan.take::<i64>(bytes, &mut self.sums, out, limit)?
        } else {
            // A point means nothing until the general reader has found it to be the decimal mark.
            let known = if has_points { None } else { memchr::memchr(b'.', bytes) };
            plan.take::<f64>(&bytes[..known.unwrap_or(bytes.len())], &mut self.sums, out, limit)?
        };
        self.counts.taken += out.values.len() - before;
        self.records.lines.skip(read, out.values.len() - before);
        Ok(())
    }
}
