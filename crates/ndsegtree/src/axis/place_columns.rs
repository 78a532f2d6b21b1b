//! Placing a whole table that is held by columns, in one call.

use super::columns::{Column, RangeFields, Size, Source};
use super::definition::Axis;
use super::error::{AxisError, BoxFault};
use super::placer::Placer;
use super::point::Point;
use super::time::{self, Moment};
use crate::algebra::Scalar;
use crate::error::Error;
use crate::support::memory;

/// A table's rows as boxes of cells. Each row's first part is in that row's place, and all the other
/// parts follow.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Placed {
    /// The first cell of each box, as [`Corners`](crate::any::Corners) takes them.
    pub lo: Vec<i64>,
    /// One past the last.
    pub hi: Vec<i64>,
    /// The row of each box that is not its row's first.
    pub extra_rows: Vec<usize>,
    /// What each cell of each box gets, if the rules [weigh](super::Rules::weighs).
    pub shares: Vec<f64>,
    /// The rows that could not be placed, which are left empty.
    pub faults: Vec<BoxFault>,
}

impl Column<'_> {
    fn len(&self) -> usize {
        match self {
            Self::Integers(items) | Self::Times { ticks: items, .. } => items.len(),
            Self::Reals(items) => items.len(),
            Self::Texts(items) => items.len(),
        }
    }

    fn is_missing(&self, row: usize) -> bool {
        match self {
            Self::Integers(_) => false,
            Self::Reals(items) => items[row].is_nan(),
            Self::Times { ticks, .. } => ticks[row] == i64::MIN,
            Self::Texts(items) => time::is_open_end(&items[row]),
        }
    }

    fn number(&self, row: usize) -> Result<Scalar, AxisError> {
        const EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
        match *self {
            _ if self.is_missing(row) => Err(AxisError::Missing),
            Self::Integers(items) => Ok(items[row].into()),
            Self::Reals(items) => match items[row] {
                number if number.abs() < EXACT && number as i64 as f64 == number => {
                    Ok((number as i64).into())
                }
                number => Ok(number.into()),
            },
            _ => Err(AxisError::WrongKind),
        }
    }
}

/// One row of the columns of an axis.
#[derive(Clone, Copy)]
struct Row<'a> {
    columns: [Column<'a>; 2],
    row: usize,
    axis: &'a Axis,
    base: i64,
    dates: &'a time::Reader,
}

impl RangeFields for Row<'_> {
    type Error = AxisError;

    fn point(&mut self, field: usize, size: Option<Scalar>) -> Result<Point, AxisError> {
        let (Self { row, axis, dates, .. }, column) = (*self, self.columns[field]);
        let moment = match column {
            _ if column.is_missing(row) => return Err(AxisError::Missing),
            Column::Integers(cells) if axis.has_labels() => {
                let cell = Some(cells[row]).filter(|&cell| cell >= 0);
                return cell.map(|cell| Point::Index(cell.into())).ok_or(AxisError::Missing);
            }
            _ if !axis.is_time() => {
                let number = column.number(row)?;
                return axis
                    .point(size.map_or(number, |size| axis.centre(number, size)), self.base);
            }
            Column::Times { ticks, unit, is_utc } => Moment::of_ticks(ticks[row], unit, is_utc),
            Column::Texts(items) => dates.read(&items[row]),
            _ => dates.read(&column.number(row)?.compact().to_string()),
        };
        moment.map(Point::Time).map_err(AxisError::BadDate)
    }

    fn size(&mut self) -> Result<Size, AxisError> {
        self.columns[1].number(self.row).map(Size::Number)
    }

    fn is_open(&self, field: usize) -> bool {
        self.columns[field].is_missing(self.row)
    }
}

impl Placer {
    fn set_row(
        &mut self,
        sources: &[Source],
        row: usize,
        dates: &time::Reader,
    ) -> Result<(), BoxFault> {
        for (index, &Source { form, columns }) in sources.iter().enumerate() {
            let mut fields =
                Row { columns, row, axis: &self.axes[index], base: self.rules.base, dates };
            let range = fields.range(form, &self.rules);
            let placed = range.and_then(|(start, end)| self.set(index, start, end));
            placed.map_err(|error| BoxFault { row: Some(row), axis: index, error })?;
        }
        Ok(())
    }

    /// Places a table's rows, given the columns of each axis. `dates` reads times that are text or
    /// numbers. `values` has one value for all or one for each, and is read only if the rules weigh.
    #[doc(hidden)]
    pub fn place_columns(
        &mut self,
        sources: &[Source],
        dates: &time::Reader,
        values: &[f64],
    ) -> Result<Placed, Error> {
        let (rank, weighs) = (self.axes.len(), self.rules.weighs());
        Error::check_len("axes", rank.max(1), sources.len())?;
        let count = sources[0].columns[0].len();
        for column in sources.iter().flat_map(|source| source.columns) {
            Error::check_len("rows", count, column.len())?;
        }
        if weighs && values.len() != 1 {
            Error::check_len("values", count, values.len())?;
        }
        let (lo, hi) = (memory::zeroed(count * rank)?, memory::zeroed(count * rank)?);
        let shares = memory::zeroed(if weighs { count } else { 0 })?;
        let mut placed = Placed { lo, hi, shares, ..Placed::default() };
        for row in 0..count {
            if let Err(fault) = self.set_row(sources, row, dates) {
                memory::reserve(&mut placed.faults, 1)?;
                placed.faults.push(fault);
                continue;
            }
            for (part, (ends, weight)) in self.parts().enumerate() {
                let place = if part == 0 { row } else { placed.add_part(row, rank, weighs)? };
                for (at, [lo, hi]) in (place * rank..).zip(&ends[..rank]) {
                    (placed.lo[at], placed.hi[at]) = (*lo, *hi);
                }
                if weighs {
                    placed.shares[place] = weight.of(values[row.min(values.len() - 1)]);
                }
            }
        }
        Ok(placed)
    }
}

impl Placed {
    /// Appends an empty box as a further part of a row, and returns its place.
    fn add_part(&mut self, row: usize, rank: usize, has_share: bool) -> Result<usize, Error> {
        let place = self.lo.len() / rank;
        for ends in [&mut self.lo, &mut self.hi] {
            memory::reserve(ends, rank)?;
            ends.resize((place + 1) * rank, 0);
        }
        memory::reserve(&mut self.extra_rows, 1)?;
        self.extra_rows.push(row);
        memory::reserve(&mut self.shares, 1)?;
        self.shares.extend(has_share.then_some(0.0));
        Ok(place)
    }
}
