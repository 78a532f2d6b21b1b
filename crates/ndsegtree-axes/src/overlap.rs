//! A box under the overlap rule as one box of cells with weights, in place of its many parts.

use ndsegtree_core::error::Error;
use ndsegtree_core::region::MAX_RANK;
use ndsegtree_core::support::raw::{self, SimdLevel};
use ndsegtree_core::support::{memory, parallel};

use crate::extent::TICKS;
use crate::names::Form;
use crate::placer::Placer;
use crate::rules::{Cover, Weight};
use crate::usual_rows::{AxisNumbers, BLOCK, Formula, NumberColumn, OnExtent, TASK, UNUSUAL};

/// The weights of a box's cells along one axis.
#[derive(Clone, Copy, Debug)]
pub struct Overlap {
    /// The numerators for the first cell, the middle ones and the last. A single cell has three alike.
    over: [f64; 3],
    under: f64,
}

impl Overlap {
    /// What each cell gets of a box's value, in the nine parts of a box on a plane.
    #[inline(always)]
    pub fn shares_on_plane([rows, columns]: &[Self; 2], value: f64) -> [[f64; 3]; 3] {
        // The last weight is repeated, so that a row fills one vector.
        let across = [columns.weight(0), columns.weight(1), columns.weight(2), columns.weight(2)];
        let mut shares = [[0.0; 3]; 3];
        for (row, shares) in shares.iter_mut().enumerate() {
            let (down, mut padded) = (rows.weight(row), [0.0; 4]);
            for (share, across) in padded.iter_mut().zip(across) {
                *share = across.times(down).of_unless_huge(value);
            }
            shares.copy_from_slice(&padded[..3]);
        }
        shares
    }

    /// Every cell gets all of the value.
    pub const WHOLE: Self = Self { over: [1.0; 3], under: 1.0 };

    /// The same weights as `Side` gives the range, to the bit. Those of a range of no length are not positive.
    #[inline(always)]
    fn of_range(formula: &OnExtent, spreads: bool, first: f64, second: f64) -> Self {
        let [(start_cell, start), (end_cell, end)] = formula.places(first, second);
        let (last_cell, last_end) =
            if end > 0.0 { (end_cell, end) } else { (end_cell - 1.0, TICKS) };
        let (head, first_whole) =
            if start > 0.0 { (TICKS - start, start_cell + 1.0) } else { (0.0, start_cell) };
        let length = head + TICKS * (end_cell - first_whole) + end;

        let alone = if start_cell == last_cell { last_end - start } else { 0.0 };
        let (over, length) = match start_cell < last_cell {
            true => ([TICKS - start, TICKS, last_end], length),
            false => ([alone; 3], alone),
        };
        Self {
            over: if formula.falls { [over[2], over[1], over[0]] } else { over },
            under: if spreads { length } else { TICKS },
        }
    }

    /// The weight of the first cell, of the middle ones or of the last: part 0, 1 or 2.
    #[inline(always)]
    pub(crate) fn weight(&self, part: usize) -> Weight {
        Weight::ratio(self.over[part], self.under)
    }

    /// Whether every cell gets all of the value.
    pub fn is_whole(&self) -> bool {
        self.over == [self.under; 3]
    }

    /// The most runs of cells with one weight.
    pub fn part_count(&self) -> usize {
        let [first, middle, last] = self.over;
        1 + usize::from(first != middle) + usize::from(last != middle)
    }

    /// Calls `visit` on each part of a box, as `Placer::parts` gives them. The three lists have an item for each axis.
    pub fn try_for_each_part<E>(
        [lo, hi]: [&[i64]; 2],
        overlaps: &[Self],
        visit: &mut impl FnMut(&[[i64; 2]], Weight) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut ends = [[0; 2]; MAX_RANK];
        for (axis, ends) in ends[..overlaps.len()].iter_mut().enumerate() {
            *ends = [lo[axis], hi[axis]];
        }
        split(&mut ends[..overlaps.len()], overlaps, Weight::WHOLE, visit)
    }
}

/// Splits a box along the axes that `overlaps` has, which are its first ones. The later axes have given `weight`.
fn split<E>(
    ends: &mut [[i64; 2]],
    overlaps: &[Overlap],
    weight: Weight,
    visit: &mut impl FnMut(&[[i64; 2]], Weight) -> Result<(), E>,
) -> Result<(), E> {
    let Some((own, earlier)) = overlaps.split_last() else { return visit(ends, weight) };
    let (axis, [first, middle, last]) = (earlier.len(), own.over);
    let [lo, hi] = ends[axis];
    let cuts = [lo, lo + i64::from(first != middle), hi - i64::from(last != middle), hi];
    for (part, &[start, end]) in cuts.array_windows().enumerate() {
        // A box with no cells stays one box.
        if start < end || part == 1 && lo == hi {
            ends[axis] = [start, end];
            split(ends, earlier, weight.times(own.weight(part)), visit)?;
        }
    }
    ends[axis] = [lo, hi];
    Ok(())
}

/// A block of a column of numbers, as floats.
#[inline(always)]
fn reals<'a>(
    column: NumberColumn<'a>,
    rows: std::ops::Range<usize>,
    room: &'a mut [f64; BLOCK],
) -> &'a [f64] {
    match column {
        NumberColumn::Reals(items) => return &items[rows],
        NumberColumn::Integers(items) => {
            room.iter_mut().zip(&items[rows.clone()]).for_each(|(real, &item)| *real = item as f64)
        }
    }
    &room[..rows.len()]
}

/// What the overlaps of some usual rows are found from.
struct OverlapRows<'a> {
    /// For each axis whose cells can be covered in part, its formula and its columns.
    axes: Vec<Option<(OnExtent, [NumberColumn<'a>; 2])>>,
    /// The boxes that the rows touch.
    lo: &'a [i64],
    hi: &'a [i64],
    spreads: bool,
}

impl OverlapRows<'_> {
    /// Writes the overlaps of a block of rows, box after box, and marks those that have no length as unusual.
    #[inline(always)]
    fn find_block(&self, first_row: usize, overlaps: &mut [Overlap], marks: &mut [u8]) {
        let (rank, rows) = (self.axes.len(), first_row..first_row + marks.len());
        let (mut found, mut rooms) = ([Overlap::WHOLE; BLOCK], [[0.0; BLOCK]; 2]);
        for (axis, real_axis) in self.axes.iter().enumerate() {
            if let Some((formula, [first, second])) = *real_axis {
                let [first_room, second_room] = &mut rooms;
                let numbers = reals(first, rows.clone(), first_room).iter();
                let numbers = numbers.zip(reals(second, rows.clone(), second_room));
                for (found, (&first, &second)) in found.iter_mut().zip(numbers) {
                    *found = Overlap::of_range(&formula, self.spreads, first, second);
                }
            } else {
                for (found, at) in found.iter_mut().zip(rows.clone().map(|row| row * rank + axis)) {
                    let cells = self.hi[at].wrapping_sub(self.lo[at]).max(1) as f64;
                    *found =
                        Overlap { under: if self.spreads { cells } else { 1.0 }, ..Overlap::WHOLE };
                }
            }
            for ((own, mark), found) in overlaps.chunks_exact_mut(rank).zip(&mut *marks).zip(&found)
            {
                own[axis] = *found;
                *mark |= if found.over[1] > 0.0 { 0 } else { UNUSUAL };
            }
        }
    }
}

impl Placer {
    /// If the rules split the boxes that `place_usual_rows` has just appended to `lo` and `hi`, gives each of them
    /// an overlap on each axis, and returns true. Any earlier boxes that have no overlaps get whole ones.
    #[doc(hidden)]
    pub fn overlap_usual_rows(
        &self,
        sources: &[Option<AxisNumbers>],
        [lo, hi]: [&[i64]; 2],
        marks: &mut [u8],
        overlaps: &mut Vec<Overlap>,
    ) -> Result<bool, Error> {
        let real_axis = |index: usize| {
            let AxisNumbers { form, columns } =
                sources[index].filter(|source| source.form != Form::Cell)?;
            match self.axes[index].shortcut_to_cells(form, &self.rules)?.0 {
                Formula::Extent(formula) => Some((formula, columns)),
                Formula::Indices(_) => None,
            }
        };
        let axes: Vec<_> = (0..sources.len()).map(real_axis).collect();
        if self.rules.cover != Cover::Overlap || axes.iter().all(Option::is_none) {
            return Ok(false);
        }
        let (rank, level) = (axes.len(), SimdLevel::detect());
        let earlier = lo.len() - marks.len() * rank;
        let rows = OverlapRows {
            axes,
            lo: &lo[earlier..],
            hi: &hi[earlier..],
            spreads: self.rules.spread,
        };
        memory::reserve(overlaps, lo.len() - overlaps.len())?;
        let mut lens = vec![earlier];
        lens.extend(marks.chunks(TASK).map(|rows| rows.len() * rank));
        raw::in_parts(overlaps, &lens, Overlap::WHOLE, &mut |parts| {
            let mut tasks: Vec<_> = parts[1..].iter_mut().zip(marks.chunks_mut(TASK)).collect();
            parallel::chunks(&mut tasks, 1, 1, &|task, own| {
                let (part, marks) = &mut own[0];
                for (marks, row) in marks.chunks_mut(BLOCK).zip((0..).step_by(BLOCK)) {
                    let block = &mut part.first((row + marks.len()) * rank)[row * rank..];
                    level.run(
                        #[inline(always)]
                        || rows.find_block(task * TASK + row, block, marks),
                    );
                }
            });
        });
        Ok(true)
    }
}
