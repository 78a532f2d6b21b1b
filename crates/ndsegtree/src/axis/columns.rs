//! Placing a table that is held by columns.
//!
//! All threads first take the usual rows by shortcuts, a column at a time. The other rows then go
//! one by one.

use super::definition::Axis;
use super::error::{AxisError, BoxFault};
use super::names::Form;
use super::placer::Placer;
use super::point::{End, Point};
use super::rules::{Cover, Weight};
use super::shortcut::{Plain, Ruler, Shortcut};
use super::time::{self, Moment, Unit};
use crate::algebra::Scalar;
use crate::engines::batch::{fill_from, with_known_rank};
use crate::error::Error;
use crate::support::raw::{self, SimdLevel};
use crate::support::{memory, parallel};

/// The rows that are worked on at once, and that a thread takes.
const CHUNK: usize = 512;
const SHARE: usize = 64 * CHUNK;
/// The most boxes that room is made for before they are known to come.
const MOST_RESERVED: usize = 1 << 24;

/// One column of a table.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Column<'a> {
    /// Whole numbers. On a label axis they are its cells, and a negative one is missing.
    Integers(&'a [i64]),
    /// Any numbers. NaN is missing.
    Reals(&'a [f64]),
    /// Times as NumPy holds them. `i64::MIN` is missing.
    Times {
        /// Counted from 1970-01-01T00:00.
        ticks: &'a [i64],
        /// A tick. With a day, these are dates.
        unit: Unit,
        /// Whether they are in UTC, and not on the clock of the axis's zone.
        is_utc: bool,
    },
    /// Times as text.
    Texts(&'a [String]),
}

/// The columns that give one axis. For a single cell, both are the same.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Source<'a> {
    form: Form,
    columns: [Column<'a>; 2],
}

impl<'a> Source<'a> {
    /// The first and the second column of a form.
    pub fn new(form: Form, columns: [Column<'a>; 2]) -> Self {
        Self { form, columns }
    }
}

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

    fn point(
        &self,
        row: usize,
        axis: &Axis,
        base: i64,
        dates: &time::Reader,
    ) -> Result<Point, AxisError> {
        let moment = match *self {
            _ if self.is_missing(row) => return Err(AxisError::Missing),
            Self::Integers(cells) if axis.has_labels() => {
                return Some(cells[row])
                    .filter(|&cell| cell >= 0)
                    .map(|cell| Point::Index(cell.into()))
                    .ok_or(AxisError::Missing);
            }
            _ if !axis.is_time() => return axis.point(self.number(row)?, base),
            Self::Times { ticks, unit, is_utc } => Moment::of_ticks(ticks[row], unit, is_utc),
            Self::Texts(items) => dates.read(&items[row]),
            _ => dates.read(&self.number(row)?.compact().to_string()),
        };
        moment.map(Point::Time).map_err(AxisError::BadDate)
    }
}

/// What shortcuts have found for a chunk of rows: the ends on one axis, and marks over all so far.
struct Found {
    lo: [i64; CHUNK],
    hi: [i64; CHUNK],
    marks: [u64; CHUNK],
}

const UNUSUAL: u64 = 1;
const SHORT: u64 = 2;

impl Found {
    #[inline(always)]
    fn fill<T: Copy>(&mut self, first: &[T], second: &[T], cells: impl Fn(T, T) -> Plain) {
        for row in 0..first.len().min(second.len()).min(CHUNK) {
            let plain = cells(first[row], second[row]);
            [self.lo[row], self.hi[row]] = plain.ends;
            self.marks[row] |=
                (u64::from(!plain.is_usual) * UNUSUAL) | (u64::from(plain.is_short) * SHORT);
        }
    }

    /// For the rows from `row` on.
    #[inline(always)]
    fn find(&mut self, shortcut: Shortcut, columns: [Column; 2], row: usize) {
        use Column::{Integers, Reals};
        match (shortcut.0, columns) {
            (Ruler::Extent(ruler), [Reals(first), Reals(second)]) => self.fill(
                &first[row..],
                &second[row..],
                #[inline(always)]
                |first, second| ruler.cells(first, second),
            ),
            (_, [Integers(first), Integers(second)]) => {
                self.fill(&first[row..], &second[row..], |first, second| {
                    shortcut.of_integers(first, second)
                })
            }
            (_, [Reals(first), Reals(second)]) => {
                self.fill(&first[row..], &second[row..], |first, second| {
                    shortcut.of_reals(first, second)
                })
            }
            _ => self.marks.fill(UNUSUAL),
        }
    }
}

/// Some consecutive rows, for one thread.
struct Share<'a> {
    first_row: usize,
    lo: &'a mut [i64],
    hi: &'a mut [i64],
    unusual_rows: Vec<usize>,
    short: usize,
}

impl Share<'_> {
    #[inline(always)]
    fn take_usual_rows(&mut self, shortcuts: &[Shortcut], sources: &[Source]) {
        let rank = sources.len();
        let mut found = Found { lo: [0; CHUNK], hi: [0; CHUNK], marks: [0; CHUNK] };
        let chunks = self.lo.chunks_mut(CHUNK * rank).zip(self.hi.chunks_mut(CHUNK * rank));
        for ((lo, hi), first_row) in chunks.zip((self.first_row..).step_by(CHUNK)) {
            found.marks.fill(0);
            for (axis, (&shortcut, source)) in shortcuts.iter().zip(sources).enumerate() {
                found.find(shortcut, source.columns, first_row);
                for (ends, found) in [(&mut *lo, &found.lo), (&mut *hi, &found.hi)] {
                    ends.chunks_exact_mut(rank)
                        .zip(found)
                        .for_each(|(ends, &end)| ends[axis] = end);
                }
            }
            let marks = &found.marks[..lo.len() / rank];
            self.short += marks.iter().filter(|&&mark| mark == SHORT).count();
            if marks.iter().fold(0, |all, mark| all | mark) & UNUSUAL != 0 {
                let rows = (first_row..).zip(marks).filter(|(_, mark)| *mark & UNUSUAL != 0);
                self.unusual_rows.extend(rows.map(|(row, _)| row));
            }
        }
    }
}

/// Divides each box's value by its number of cells.
#[inline(always)]
fn divide_by_cells(values: &mut [f64], [lo, hi]: [&[i64]; 2], rank: usize) {
    for (value, (lo, hi)) in values.iter_mut().zip(lo.chunks_exact(rank).zip(hi.chunks_exact(rank)))
    {
        let lens = lo.iter().zip(hi).map(|(&lo, &hi)| hi.wrapping_sub(lo) as f64);
        *value /= lens.product::<f64>();
    }
}

impl Placer {
    /// Fills in the usual rows, and returns the others.
    fn take_usual_rows(
        &mut self,
        sources: &[Source],
        placed: &mut Placed,
    ) -> Result<Vec<usize>, Error> {
        let (rank, level) = (sources.len(), SimdLevel::detect());
        let count = placed.lo.len() / rank;
        let shortcut = |(axis, source): (&Axis, &Source)| axis.shortcut(source.form, &self.rules);
        let Some(shortcuts) =
            self.axes.iter().zip(sources).map(shortcut).collect::<Option<Vec<_>>>()
        else {
            return memory::collect(0..count);
        };
        let ends = placed.lo.chunks_mut(SHARE * rank).zip(placed.hi.chunks_mut(SHARE * rank));
        let share =
            |((lo, hi), first_row)| Share { first_row, lo, hi, unusual_rows: vec![], short: 0 };
        let mut shares: Vec<_> = ends.zip((0..).step_by(SHARE)).map(share).collect();
        parallel::chunks(&mut shares, 1, 1, &|_, own| {
            level.run(
                #[inline(always)]
                || own[0].take_usual_rows(&shortcuts, sources),
            );
        });
        self.tally.short += shares.iter().map(|share| share.short).sum::<usize>();
        let unusual_rows: Vec<_> =
            shares.into_iter().flat_map(|share| share.unusual_rows).collect();
        self.tally.boxes += count - unusual_rows.len();
        Ok(unusual_rows)
    }

    fn set_from(
        &mut self,
        index: usize,
        source: &Source,
        row: usize,
        dates: &time::Reader,
    ) -> Result<(), AxisError> {
        let (axis, rules, [first, second]) = (&self.axes[index], &self.rules, source.columns);
        let point = |column: Column| match column {
            Column::Reals(items) if axis.extent().is_some() && items[row].is_finite() => {
                Ok(Point::Real(items[row]))
            }
            _ => column.point(row, axis, rules.base, dates),
        };
        let end = match source.form {
            Form::Cell => Some(End::Same),
            Form::Centre => Some(End::Around(second.number(row)?)),
            _ if rules.open_ends && second.is_missing(row) => None,
            Form::Size => Some(End::After(second.number(row)?)),
            Form::End if rules.inclusive => Some(End::Through(point(second)?)),
            Form::End => Some(End::Before(point(second)?)),
        };
        let start = match end {
            Some(End::Around(size)) if !axis.is_time() => {
                axis.point(axis.centre(first.number(row)?, size), rules.base)?
            }
            _ => point(first)?,
        };
        self.set(index, Some(start), end)
    }

    /// Writes the parts of the box that has been set.
    #[inline(always)]
    fn put_parts(
        &mut self,
        rank: usize,
        row: usize,
        share: impl Fn(Weight) -> Option<f64>,
        placed: &mut Placed,
    ) -> Result<(), Error> {
        let mut parts = self.parts_of_rank(rank);
        let (ends, weight) = parts.next().expect("a box has a part");
        placed.put(row, &ends[..rank], share(weight));
        placed.reserve(parts.len(), rank)?;
        for (ends, weight) in parts {
            placed.push(row, &ends[..rank], share(weight));
        }
        Ok(())
    }

    /// Places a table's rows, given the columns of each axis. `dates` reads times that are text or
    /// numbers. `values` has one value for all or one for each, and is read only if the rules weigh.
    pub fn place_columns(
        &mut self,
        sources: &[Source],
        dates: &time::Reader,
        values: &[f64],
    ) -> Result<Placed, Error> {
        let rank = self.axes.len();
        Error::check_len("axes", rank.max(1), sources.len())?;
        let count = sources[0].columns[0].len();
        for column in sources.iter().flat_map(|source| source.columns) {
            Error::check_len("rows", count, column.len())?;
        }
        let weighs = self.rules.weighs();
        if weighs && values.len() != 1 {
            Error::check_len("values", count, values.len())?;
        }
        let value = |row: usize| values[row.min(values.len() - 1)];

        let (lo, hi) = (memory::zeroed(count * rank)?, memory::zeroed(count * rank)?);
        let mut placed = Placed { lo, hi, ..Placed::default() };
        let unusual_rows = self.take_usual_rows(sources, &mut placed)?;
        if weighs {
            placed.shares = memory::zeroed(count)?;
            let (Placed { lo, hi, shares, .. }, spread) = (&mut placed, self.rules.spread);
            parallel::chunks(shares, SHARE, 1, &|chunk, shares| {
                let first = chunk * SHARE;
                fill_from(values, first, shares, |value| value);
                if spread {
                    let corners = [&lo[first * rank..], &hi[first * rank..]];
                    with_known_rank!(rank, |rank| divide_by_cells(shares, corners, rank));
                }
            });
        }
        if self.rules.cover == Cover::Overlap {
            // Most boxes have three parts on each such axis. Without the room, they are copied to grow.
            let continuous = self.axes.iter().filter(|axis| axis.is_continuous()).count();
            let more = count.saturating_mul(3usize.pow(continuous as u32) - 1);
            // If there is not so much, the boxes may still need less.
            let _ = placed.reserve(more.min(MOST_RESERVED), rank);
            placed.advise_huge_pages();
        }
        for row in unusual_rows {
            let set = |(axis, source)| {
                self.set_from(axis, source, row, dates).map_err(|error| BoxFault {
                    row: Some(row),
                    axis,
                    error,
                })
            };
            let share = |weight: Weight| weighs.then(|| weight.of(value(row)));
            if let Err(fault) = sources.iter().enumerate().try_for_each(set) {
                memory::reserve(&mut placed.faults, 1)?;
                placed.faults.push(fault);
                placed.put(row, &vec![[0; 2]; rank], weighs.then_some(0.0));
                continue;
            }
            with_known_rank!(rank, |rank| self.put_parts(rank, row, share, &mut placed))?;
        }
        Ok(placed)
    }
}

impl Placed {
    #[inline]
    fn reserve(&mut self, boxes: usize, rank: usize) -> Result<(), Error> {
        memory::reserve(&mut self.lo, boxes * rank)?;
        memory::reserve(&mut self.hi, boxes * rank)?;
        memory::reserve(&mut self.extra_rows, boxes)?;
        memory::reserve(&mut self.shares, boxes)
    }

    fn advise_huge_pages(&mut self) {
        raw::advise_huge_pages(&mut self.lo);
        raw::advise_huge_pages(&mut self.hi);
        raw::advise_huge_pages(&mut self.extra_rows);
        raw::advise_huge_pages(&mut self.shares);
    }

    /// Appends a part of a row that is not its first.
    #[inline(always)]
    fn push(&mut self, row: usize, ends: &[[i64; 2]], share: Option<f64>) {
        for &[lo, hi] in ends {
            self.lo.push(lo);
            self.hi.push(hi);
        }
        self.extra_rows.push(row);
        if let Some(share) = share {
            self.shares.push(share);
        }
    }

    #[inline]
    fn put(&mut self, place: usize, ends: &[[i64; 2]], share: Option<f64>) {
        for (at, &[lo, hi]) in (place * ends.len()..).zip(ends) {
            self.lo[at] = lo;
            self.hi[at] = hi;
        }
        if let Some(share) = share {
            self.shares[place] = share;
        }
    }
}
