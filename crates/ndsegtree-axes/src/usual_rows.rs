//! Placing the usual rows of a table by shortcuts, a column at a time and on all threads.

use ndsegtree_core::engines::batch::with_known_rank;
use ndsegtree_core::error::Error;
use ndsegtree_core::support::raw::{self, Part, SimdLevel};
use ndsegtree_core::support::{memory, parallel};

use crate::columns::{Column, Source};
use crate::placer::Placer;
use crate::shortcut::{Formula, Plain, Shortcut};

/// The rows that are worked on at once, which stay in the cache.
pub const BLOCK: usize = 256;
/// The rows that a thread takes at a time.
pub const TASK: usize = 128 * BLOCK;

/// Marks a row that no shortcut could place, so its ends mean nothing.
pub const UNUSUAL: u8 = 1;

/// The first cell of each row's range on one axis, and one past its last, for a block of rows.
type BlockEnds = [[i64; BLOCK]; 2];

/// Where a shortcut writes what it finds on one axis. The marks are those of all the axes so far.
struct Found<'a> {
    ends: &'a mut BlockEnds,
    marks: &'a mut [u64; BLOCK],
}

impl Found<'_> {
    #[inline(always)]
    fn fill<A: Copy, B: Copy>(self, first: &[A], second: &[B], cells: impl Fn(A, B) -> Plain) {
        for row in 0..first.len().min(second.len()).min(BLOCK) {
            let plain = cells(first[row], second[row]);
            [self.ends[0][row], self.ends[1][row]] = plain.ends;
            self.marks[row] |= u64::from(!plain.is_usual) * u64::from(UNUSUAL);
        }
    }

    /// Places the block that starts at `row`. The first two cases are spelt out so that they vectorise.
    #[inline(always)]
    fn find(self, shortcut: Shortcut, columns: [Column; 2], row: usize) {
        use Column::{Integers, Reals};
        match (shortcut.0, columns) {
            (Formula::Extent(formula), [Reals(first), Reals(second)]) => self.fill(
                &first[row..],
                &second[row..],
                #[inline(always)]
                |first, second| formula.cells(first, second),
            ),
            (Formula::Indices(formula), [Integers(first), Integers(second)]) => {
                self.fill(&first[row..], &second[row..], |a, b| formula.cells(a, b))
            }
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
        }
    }
}

/// Writes one side of some boxes, box after box, from the ends on each axis.
#[inline(always)]
fn interleave(axes: &[BlockEnds], side: usize, boxes: &mut [i64]) {
    for row in 0..(boxes.len() / axes.len()).min(BLOCK) {
        for (axis, ends) in axes.iter().enumerate() {
            boxes[row * axes.len() + axis] = ends[side][row];
        }
    }
}

/// One axis that has a shortcut, and its columns.
struct QuickAxis<'a> {
    index: usize,
    shortcut: Shortcut,
    columns: [Column<'a>; 2],
}

/// Some consecutive rows, for one thread. That thread is the first to write to the memory for their ends.
struct Task<'a, 'lo, 'hi> {
    first_row: usize,
    lo: &'a mut Part<'lo, i64>,
    hi: &'a mut Part<'hi, i64>,
    marks: &'a mut [u8],
}

impl Task<'_, '_, '_> {
    #[inline(always)]
    fn place(&mut self, rank: usize, axes: &[QuickAxis]) {
        let mut found = vec![[[0; BLOCK]; 2]; rank];
        for (marks, row) in self.marks.chunks_mut(BLOCK).zip((0..).step_by(BLOCK)) {
            let mut wide_marks = [0; BLOCK];
            for &QuickAxis { index, shortcut, columns } in axes {
                let found = Found { ends: &mut found[index], marks: &mut wide_marks };
                found.find(shortcut, columns, self.first_row + row);
            }
            let end = (row + marks.len()) * rank;
            for (side, ends) in [self.lo.first(end), self.hi.first(end)].into_iter().enumerate() {
                let boxes = &mut ends[row * rank..];
                with_known_rank!(rank, |rank| interleave(&found[..rank], side, boxes));
            }
            marks.iter_mut().zip(wide_marks).for_each(|(mark, wide)| *mark = wide as u8);
        }
    }
}

impl Placer {
    /// Appends a box for each of `count` rows to `lo` and `hi`, and returns each row's marks. The boxes are
    /// not counted in the tally. An axis with no source is left to the caller. If any other axis has no
    /// shortcut, nothing is appended and the result is `None`. Under overlap, a box is the cells that its row
    /// touches, and `overlap_usual_rows` must follow.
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
            let Some(shortcut) = self.axes[index].shortcut_to_cells(form, &self.rules) else {
                return Ok(None);
            };
            axes.push(QuickAxis { index, shortcut, columns });
        }
        memory::reserve(lo, count * rank)?;
        memory::reserve(hi, count * rank)?;
        let mut marks = memory::zeroed(count)?;
        // The first part of each list has the boxes that are already there.
        let mut lens = vec![lo.len()];
        lens.extend(marks.chunks(TASK).map(|rows| rows.len() * rank));
        let level = SimdLevel::detect();
        let mut place_all = |lo: &mut [Part<i64>], hi: &mut [Part<i64>]| {
            let parts = lo[1..].iter_mut().zip(&mut hi[1..]).zip(marks.chunks_mut(TASK));
            let mut tasks: Vec<_> = parts
                .zip((0..).step_by(TASK))
                .map(|(((lo, hi), marks), first_row)| Task { first_row, lo, hi, marks })
                .collect();
            parallel::chunks(&mut tasks, 1, 1, &|_, task| {
                level.run(
                    #[inline(always)]
                    || task[0].place(rank, &axes),
                );
            });
        };
        raw::in_parts(lo, &lens, 0, |lo| raw::in_parts(hi, &lens, 0, |hi| place_all(lo, hi)));
        Ok(Some(marks))
    }
}
