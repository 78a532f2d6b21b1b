//! Placing the usual rows of a table, a column at a time and on all threads.
//!
//! A range is usual if it lies on the axis, runs forwards, and takes whole cells, at least one. Any
//! other is left to a `Placer`, with which this agrees.

use ndsegtree_core::engines::batch::with_known_rank;
use ndsegtree_core::error::Error;
use ndsegtree_core::support::raw::{self, Part, SimdLevel};
use ndsegtree_core::support::{memory, parallel};

use crate::definition::{Axis, MAX_LEN};
use crate::extent::{self, Extent};
use crate::names::Form;
use crate::placer::Placer;
use crate::rules::{Cover, Rules};

/// One column of a table.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum NumberColumn<'a> {
    /// Whole numbers.
    Integers(&'a [i64]),
    /// Any numbers. NaN is missing.
    Reals(&'a [f64]),
}

/// The columns that give one axis. For a single cell, both are the same.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct AxisNumbers<'a> {
    pub(super) form: Form,
    pub(super) columns: [NumberColumn<'a>; 2],
}

impl<'a> AxisNumbers<'a> {
    /// The first and the second column of a form.
    pub fn new(form: Form, columns: [NumberColumn<'a>; 2]) -> Self {
        Self { form, columns }
    }
}

/// Adding this to a float rounds it to a whole number, which is then in its low bits.
const ROUNDER: f64 = (3u64 << (f64::MANTISSA_DIGITS - 2)) as f64;
/// With more rounding than this, in cells, edges and centres are too close to tell apart this way.
const MOST_ROUNDING: f64 = 0.01;

/// What a [`Shortcut`] makes of a range.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct UsualRange {
    /// Whether the range is usual. If it is not, the rest means nothing.
    pub is_usual: bool,
    /// The range's first cell, and one past its last.
    pub ends: [i64; 2],
}

#[derive(Clone, Copy, Debug)]
pub(super) struct OnIndices {
    base: i64,
    /// The range ends at `(first & a) + (second & b) + c`. AVX2 has no multiplication of 64 bits.
    terms: [i64; 3],
    most: i64,
}

impl OnIndices {
    #[inline(always)]
    pub fn cells(&self, first: i64, second: i64) -> UsualRange {
        let [a, b, c] = self.terms;
        let lo = first.wrapping_sub(self.base);
        let hi = (first & a).wrapping_add(second & b).wrapping_add(c);
        let is_usual = ((first | second | lo) >= 0) & (lo < hi) & (hi <= self.most);
        UsualRange { is_usual, ends: [lo, hi] }
    }
}

/// A way to take a place, measured in cells, to a whole number.
#[derive(Clone, Copy, Debug)]
struct CellRounding {
    /// The result is the nearest whole number and `bias`, or one more if the place is over `limit`
    /// beyond that number.
    limit: f64,
    bias: i64,
}

impl CellRounding {
    fn down(slack: f64) -> Self {
        Self { limit: (-slack).next_down(), bias: -1 }
    }

    fn up(slack: f64) -> Self {
        Self { limit: slack, bias: 0 }
    }

    #[inline(always)]
    fn of(self, place: f64) -> i64 {
        let shifted = place + ROUNDER;
        let nearest = shifted.to_bits().wrapping_sub(ROUNDER.to_bits()) as i64;
        let is_beyond = place - (shifted - ROUNDER) > self.limit;
        nearest.wrapping_add(self.bias + i64::from(is_beyond))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct OnExtent {
    extent: Extent,
    slack: f64,
    /// The range runs from `first + second * a` to `first * b + second * c`.
    terms: [f64; 3],
    /// How far into a cell the point lies that a range must hold.
    share: f64,
    roundings: [CellRounding; 2],
    len: i64,
    pub falls: bool,
}

impl OnExtent {
    #[inline(always)]
    fn ends(&self, first: f64, second: f64) -> (f64, f64) {
        let [a, b, c] = self.terms;
        (first + second * a, first * b + second * c)
    }

    /// Where a usual range starts and ends on a rising axis, each as a cell and the ticks into it.
    #[inline(always)]
    pub fn places(&self, first: f64, second: f64) -> [(f64, f64); 2] {
        let (start, end) = self.ends(first, second);
        let (from, to) = (self.extent.in_cells(start), self.extent.in_cells(end));
        [extent::locate(from, self.slack), extent::locate(to, self.slack)]
    }

    #[inline(always)]
    pub fn cells(&self, first: f64, second: f64) -> UsualRange {
        let Self { extent, terms: [_, b, _], share, roundings, len, falls, .. } = *self;
        let (start, end) = self.ends(first, second);
        let (from, to) = (extent.in_cells(start), extent.in_cells(end));
        let (lo, hi) = (roundings[0].of(from - share), roundings[1].of(to - share));
        let is_inside = (0.0 <= from) & (to <= extent.len) & (hi <= len);
        // A size may be too small to move its end.
        let runs_forwards = (start <= end) & (second * b >= 0.0);
        UsualRange {
            is_usual: is_inside & runs_forwards & (lo < hi),
            ends: if falls { [len.wrapping_sub(hi), len.wrapping_sub(lo)] } else { [lo, hi] },
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Formula {
    Indices(OnIndices),
    Extent(OnExtent),
}

/// A quick way from the two numbers that give a range to its cells. For a single cell, give its
/// number twice. A label's number is its cell.
#[derive(Clone, Copy, Debug)]
pub struct Shortcut(pub(super) Formula);

impl Shortcut {
    /// The cells of a range that two whole numbers give.
    #[inline(always)]
    pub fn of_integers(&self, first: i64, second: i64) -> UsualRange {
        match &self.0 {
            Formula::Indices(formula) => formula.cells(first, second),
            Formula::Extent(formula) => formula.cells(first as f64, second as f64),
        }
    }

    /// The cells of a range that any two numbers give.
    #[inline(always)]
    pub fn of_reals(&self, first: f64, second: f64) -> UsualRange {
        const EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
        let is_whole = |number: f64| number as i64 as f64 == number && number < EXACT;
        match &self.0 {
            Formula::Extent(formula) => formula.cells(first, second),
            Formula::Indices(formula) if is_whole(first) && is_whole(second) => {
                formula.cells(first as i64, second as i64)
            }
            Formula::Indices(_) => UsualRange::default(),
        }
    }
}

impl Axis {
    /// The shortcut for ranges in a form, if the axis and the rules have one. Under overlap, it gives the cells that
    /// a range touches.
    pub(super) fn shortcut_to_cells(&self, form: Form, rules: &Rules) -> Option<Shortcut> {
        let formula = match self.extent() {
            Some(extent) => Formula::Extent(self.on_extent(extent, form, rules)?),
            None if self.is_time() => return None,
            None => Formula::Indices(self.on_indices(form, rules)?),
        };
        Some(Shortcut(formula))
    }

    fn on_indices(&self, form: Form, rules: &Rules) -> Option<OnIndices> {
        let base = if self.has_labels() { 0 } else { rules.base };
        let terms = match form {
            Form::Cell => [!0, 0, 1 - base],
            Form::End => [0, !0, i64::from(rules.inclusive) - base],
            Form::Size => [!0, !0, -base],
            Form::Centre => return None,
        };
        let [_, most] = self.fit(&(0..MAX_LEN)).ends;
        Some(OnIndices { base, terms, most })
    }

    fn on_extent(&self, extent: Extent, form: Form, rules: &Rules) -> Option<OnExtent> {
        let slack = Some(extent.rounding(0.0)).filter(|&slack| slack < MOST_ROUNDING)?;
        let (down, up) = (CellRounding::down(slack), CellRounding::up(slack));
        let (share, roundings) = match rules.cover {
            _ if form == Form::Cell => (0.0, [down, CellRounding { bias: 0, ..down }]),
            Cover::Touch | Cover::Overlap => (0.0, [down, up]),
            Cover::Centre => (0.5, [up, up]),
            Cover::Start => (0.0, [up, up]),
        };
        let terms = match form {
            Form::Cell | Form::End => [0.0, 0.0, 1.0],
            Form::Size => [0.0, 1.0, 1.0],
            Form::Centre => [-0.5, 1.0, 0.5],
        };
        let (len, falls) = (self.cell_count() as i64, self.scale.falls());
        Some(OnExtent { extent, slack, terms, share, roundings, len, falls })
    }
}

/// The rows that are worked on at once, which stay in the cache.
pub const BLOCK: usize = 256;
/// The rows that a thread takes at a time.
pub const TASK: usize = 128 * BLOCK;

/// Marks a row that no shortcut could place, so its ends mean nothing.
pub const UNUSUAL: u8 = 1;

/// The first cell of each row's range on one axis, and one past its last, for a block of rows.
type BlockEnds = [[i64; BLOCK]; 2];

/// Where a shortcut writes what it finds on one axis. The marks are those of all the axes so far.
struct BlockOutput<'a> {
    ends: &'a mut BlockEnds,
    marks: &'a mut [u64; BLOCK],
}

impl BlockOutput<'_> {
    #[inline(always)]
    fn fill<A: Copy, B: Copy>(self, first: &[A], second: &[B], cells: impl Fn(A, B) -> UsualRange) {
        for row in 0..first.len().min(second.len()).min(BLOCK) {
            let plain = cells(first[row], second[row]);
            [self.ends[0][row], self.ends[1][row]] = plain.ends;
            self.marks[row] |= u64::from(!plain.is_usual) * u64::from(UNUSUAL);
        }
    }

    /// Places the block that starts at `row`. The first two cases are spelt out so that they vectorise.
    #[inline(always)]
    fn find(self, shortcut: Shortcut, columns: [NumberColumn; 2], row: usize) {
        use NumberColumn::{Integers, Reals};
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
    columns: [NumberColumn<'a>; 2],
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
                let found = BlockOutput { ends: &mut found[index], marks: &mut wide_marks };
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
        sources: &[Option<AxisNumbers>],
        count: usize,
        [lo, hi]: [&mut Vec<i64>; 2],
    ) -> Result<Option<Vec<u8>>, Error> {
        let (rank, mut axes) = (self.axes.len(), Vec::new());
        for (index, source) in sources.iter().enumerate() {
            let Some(AxisNumbers { form, columns }) = *source else { continue };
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
        raw::in_parts(lo, &lens, 0, &mut |lo| {
            raw::in_parts(hi, &lens, 0, &mut |hi| place_all(lo, hi))
        });
        Ok(Some(marks))
    }
}
