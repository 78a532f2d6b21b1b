//! Placing the usual rows of a table by shortcuts, a column at a time and on all threads.

use super::columns::{Column, Source};
use super::placer::Placer;
use super::shortcut::{Formula, Plain, Shortcut};
use crate::error::Error;
use crate::support::raw::SimdLevel;
use crate::support::{memory, parallel};

/// The rows that are worked on at once, which stay in the cache.
const BLOCK: usize = 512;
/// The rows that a thread takes at a time.
const TASK: usize = 64 * BLOCK;

/// Marks a row that no shortcut could place, so its ends mean nothing.
pub const UNUSUAL: u8 = 1;
/// Marks a row whose box is shorter than a cell on some axis.
pub const SHORT: u8 = 2;

/// What shortcuts have found for a block of rows: the ends on one axis, and the marks of all axes so far.
struct Found {
    lo: [i64; BLOCK],
    hi: [i64; BLOCK],
    marks: [u64; BLOCK],
}

impl Found {
    #[inline(always)]
    fn fill<A: Copy, B: Copy>(&mut self, first: &[A], second: &[B], cells: impl Fn(A, B) -> Plain) {
        for row in 0..first.len().min(second.len()).min(BLOCK) {
            let plain = cells(first[row], second[row]);
            [self.lo[row], self.hi[row]] = plain.ends;
            self.marks[row] |= (u64::from(!plain.is_usual) * u64::from(UNUSUAL))
                | (u64::from(plain.is_short) * u64::from(SHORT));
        }
    }

    /// Places one axis of the block that starts at `row`.
    #[inline(always)]
    fn find(&mut self, shortcut: Shortcut, columns: [Column; 2], row: usize) {
        use Column::{Integers, Reals};
        match (shortcut.0, columns) {
            (Formula::Extent(formula), [Reals(first), Reals(second)]) => self.fill(
                &first[row..],
                &second[row..],
                #[inline(always)]
                |first, second| formula.cells(first, second),
            ),
            (_, [Integers(first), Integers(second)]) => {
                self.fill(&first[row..], &second[row..], |a, b| shortcut.of_integers(a, b))
            }
            (_, [Reals(first), Reals(second)]) => {
                self.fill(&first[row..], &second[row..], |a, b| shortcut.of_reals(a, b))
            }
            (_, [Integers(first), Reals(second)]) => {
                self.fill(&first[row..], &second[row..], |a, b| shortcut.of_reals(a as f64, b))
            }
            (_, [Reals(first), Integers(second)]) => {
                self.fill(&first[row..], &second[row..], |a, b| shortcut.of_reals(a, b as f64))
            }
            _ => self.marks.fill(UNUSUAL.into()),
        }
    }
}

/// One axis that has a shortcut, and its columns.
struct QuickAxis<'a> {
    index: usize,
    shortcut: Shortcut,
    columns: [Column<'a>; 2],
}

/// Some consecutive rows, for one thread.
struct Task<'a> {
    first_row: usize,
    lo: &'a mut [i64],
    hi: &'a mut [i64],
    marks: &'a mut [u8],
}

impl Task<'_> {
    #[inline(always)]
    fn place(&mut self, rank: usize, axes: &[QuickAxis]) {
        let mut found = Found { lo: [0; BLOCK], hi: [0; BLOCK], marks: [0; BLOCK] };
        let ends = self.lo.chunks_mut(BLOCK * rank).zip(self.hi.chunks_mut(BLOCK * rank));
        let blocks = ends.zip(self.marks.chunks_mut(BLOCK));
        for (((lo, hi), marks), first_row) in blocks.zip((self.first_row..).step_by(BLOCK)) {
            found.marks.fill(0);
            for axis in axes {
                found.find(axis.shortcut, axis.columns, first_row);
                for (ends, found) in [(&mut *lo, &found.lo), (&mut *hi, &found.hi)] {
                    let boxes = ends.chunks_exact_mut(rank).zip(found);
                    boxes.for_each(|(ends, &end)| ends[axis.index] = end);
                }
            }
            marks.iter_mut().zip(&found.marks).for_each(|(mark, &found)| *mark = found as u8);
        }
    }
}

/// Appends zeros to a list, and returns them. A new list gets pages that have not been touched yet.
fn append_zeros(list: &mut Vec<i64>, count: usize) -> Result<&mut [i64], Error> {
    let start = list.len();
    if list.capacity() == 0 {
        *list = memory::zeroed(count)?;
    } else {
        memory::reserve(list, count)?;
        list.resize(start + count, 0);
    }
    Ok(&mut list[start..])
}

impl Placer {
    /// Appends a box for each of `count` rows to `lo` and `hi`, and returns each row's marks. The boxes are
    /// not counted in the tally. An axis with no source is left to the caller. If any other axis has no
    /// shortcut, nothing is appended and the result is `None`.
    #[doc(hidden)]
    pub fn place_usual_rows(
        &self,
        sources: &[Option<Source>],
        count: usize,
        [lo, hi]: [&mut Vec<i64>; 2],
    ) -> Result<Option<Vec<u8>>, Error> {
        let (rank, mut axes) = (self.axes.len(), Vec::new());
        for (index, source) in sources.iter().enumerate() {
            let Some(Source { form, columns }) = *source else { continue };
            let Some(shortcut) = self.axes[index].shortcut(form, &self.rules) else {
                return Ok(None);
            };
            axes.push(QuickAxis { index, shortcut, columns });
        }
        let (lo, hi) = (append_zeros(lo, count * rank)?, append_zeros(hi, count * rank)?);
        let mut marks = memory::zeroed(count)?;
        let ends = lo.chunks_mut(TASK * rank).zip(hi.chunks_mut(TASK * rank));
        let parts = ends.zip(marks.chunks_mut(TASK)).zip((0..).step_by(TASK));
        let mut tasks: Vec<_> =
            parts.map(|(((lo, hi), marks), first_row)| Task { first_row, lo, hi, marks }).collect();
        let level = SimdLevel::detect();
        parallel::chunks(&mut tasks, 1, 1, &|_, task| {
            level.run(
                #[inline(always)]
                || task[0].place(rank, &axes),
            );
        });
        Ok(Some(marks))
    }
}
