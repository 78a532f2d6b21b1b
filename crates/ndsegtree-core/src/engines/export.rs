//! The cells of a dense engine, a stretch at a time, so that they can go straight into an array of
//! any type.

use std::ops::Range;

use crate::error::Result;
use crate::support::memory;
use crate::support::parallel::{self, GRAIN};
use crate::support::raw::{self, Part};

/// A part starts where a group of a tree's leaves does: on a multiple of this many rows, or of this many
/// cells if the grid is one line.
const ROW_GROUP: usize = 8;
const CELL_GROUP: usize = 32;
/// A line is given out at most this many cells at a time.
pub const STRETCH: usize = 1 << 12;

/// Takes the next cells in row order.
pub type Emit<'a, T> = &'a mut dyn FnMut(&[T]);

pub trait Export<T>: Sync {
    /// The length of the first axis that has more than one cell, or 1 if none has.
    fn rows(&self) -> usize;
    fn export(&self, rows: Range<usize>, emit: Emit<T>) -> Result<()>;
}

/// One thread's part of an array that is being filled from its start.
pub struct Writer<'a, 'b, U> {
    part: &'a mut Part<'b, U>,
    written: usize,
}

impl<U: Copy> Writer<'_, '_, U> {
    #[inline(always)]
    pub fn push<T: Copy>(&mut self, cells: &[T], convert: impl Fn(T) -> U) {
        self.part.write(self.written, cells, convert);
        self.written += cells.len();
    }
}

/// Supplies the cells of some rows.
type WriteRows<'a, U> = &'a (dyn Fn(Range<usize>, &mut Writer<U>) -> Result<()> + Sync);

/// An array of `count` cells, at least one, in `rows` equal rows.
#[inline(never)]
pub fn collect<U: Copy + Send + Sync>(
    rows: usize,
    count: usize,
    blank: U,
    write: WriteRows<U>,
) -> Result<Vec<U>> {
    let (shares, lens) = shares_of(rows, count);
    let mut cells = memory::with_capacity(count)?;
    let mut result = Ok(());
    raw::in_parts(&mut cells, &lens, blank, &mut |parts| {
        result = parallel::try_chunks(parts, 1, 1, &|index, own| {
            write(shares[index].clone(), &mut Writer { part: &mut own[0], written: 0 })
        });
    });
    result.map(|()| cells)
}

/// The rows that each thread takes, and the number of their cells.
fn shares_of(rows: usize, count: usize) -> (Vec<Range<usize>>, Vec<usize>) {
    let workers = if count < 4 * GRAIN { 1 } else { parallel::threads() };
    let group = if rows == count { CELL_GROUP } else { ROW_GROUP };
    let share = rows.div_ceil(workers).next_multiple_of(group);
    let shares: Vec<_> =
        (0..rows).step_by(share).map(|first| first..rows.min(first + share)).collect();
    let lens = shares.iter().map(|own| own.len() * (count / rows)).collect();
    (shares, lens)
}

/// Every cell of an engine that has `count` of them.
pub fn all<T: Copy, U: Copy + Send + Sync>(
    engine: &dyn Export<T>,
    count: usize,
    blank: U,
    convert: impl Fn(T) -> U + Sync,
) -> Result<Vec<U>> {
    collect(engine.rows(), count, blank, &|rows, writer| {
        engine.export(rows, &mut |cells| writer.push(cells, &convert))
    })
}

/// As `all`, for the slots as they are.
#[inline(never)]
pub fn slots<T: Copy + Send + Sync>(
    engine: &dyn Export<T>,
    count: usize,
    blank: T,
) -> Result<Vec<T>> {
    all(engine, count, blank, |slot| slot)
}
