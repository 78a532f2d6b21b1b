//! The sums of a batch that has nearly as many boxes as the array has cells.
//!
//! Each worker marks the corners of its share of the boxes in a difference array of its own. That
//! takes more memory than a sweep, and spares it the sorting.

use std::array::from_fn;
use std::ops::Range;
use std::slice::ChunksExact;

use super::differences::{add_rows, for_each_change, mark, mark_corners, sum_along_all};
use super::layout::Layout;
use super::words::{Counter, Encoding, Load};
use crate::algebra::lazy::Arithmetic;
use crate::engines::batch::{CHUNK, with_known_rank};
use crate::engines::corners::for_each_corner;
use crate::error::Result;
use crate::region::{Span, is_empty};
use crate::support::memory::{self, CACHE_LINE};
use crate::support::parallel;
use crate::support::raw::{SimdLevel, prefetch_near};

/// The sums are handed out this many at a time.
const STRETCH: usize = 1 << 10;
/// How many boxes ahead to prefetch: within a chunk, and in the caller's own arrays.
const AHEAD: usize = 8;
const FLAT_AHEAD: usize = 24;

/// For each worker, what its boxes add to every cell.
pub struct Scattered<C> {
    sums: Vec<Vec<C>>,
    /// The cells along the last axis, and the counters that they take.
    line_len: usize,
    padded_len: usize,
}

/// The layout of a difference array. If lines were a whole number of pages apart, the CPU would take
/// the corners of a box for one address, and make each wait for the last.
fn padded<C>(layout: &Layout) -> Layout {
    const CROWDED_BYTES: usize = 512;
    let last = layout.shape().len() - 1;
    let is_crowded = last > 0 && (layout.len(last) * size_of::<C>()).is_multiple_of(CROWDED_BYTES);
    let padding = if is_crowded { CACHE_LINE / size_of::<C>() } else { 0 };
    let padded_len = |axis| layout.len(axis) + if axis == last { padding } else { 0 };
    Layout::new((0..last + 1).map(padded_len))
}

impl<C: Counter> Scattered<C> {
    pub fn new<E: Encoding<Counter = C>>(
        layout: &Layout,
        load: Load<E>,
        workers: usize,
        level: SimdLevel,
    ) -> Result<Self> {
        let (shape, layout) = (layout.shape(), &padded::<C>(layout));
        let share_start = |worker: usize| load.boxes.len() * worker / workers;
        let mut shares: Vec<_> = (0..workers).map(|worker| (worker, Ok(vec![]))).collect();
        parallel::each_state(&mut shares, &|(worker, sums)| {
            let rows = share_start(*worker)..share_start(*worker + 1);
            *sums = scatter(shape, layout, load, rows, level);
        });
        let sums = shares.into_iter().map(|(_, sums)| sums).collect::<Result<_>>()?;
        let last = shape.len() - 1;
        Ok(Self { sums, line_len: shape[last], padded_len: layout.len(last) })
    }

    /// Calls `add(position, sums)` on each stretch of some cells, counted from the first of them.
    pub fn hand_out(
        &self,
        first: usize,
        count: usize,
        level: SimdLevel,
        add: &mut dyn FnMut(usize, &[C]),
    ) {
        let mut totals = vec![C::NONE; STRETCH.min(count)];
        let mut done = 0;
        while done < count {
            let (line, column) = ((first + done) / self.line_len, (first + done) % self.line_len);
            let start = line * self.padded_len + column;
            let before_padding =
                if self.padded_len > self.line_len { self.line_len - column } else { usize::MAX };
            let len = STRETCH.min(count - done).min(before_padding);
            if let [only] = &self.sums[..] {
                add(done, &only[start..][..len]);
            } else {
                let totals = &mut totals[..len];
                totals.copy_from_slice(&self.sums[0][start..][..len]);
                for others in &self.sums[1..] {
                    level.run(
                        #[inline(always)]
                        || add_rows(totals, &others[start..]),
                    );
                }
                add(done, totals);
            }
            done += len;
        }
    }
}

#[inline(always)]
fn mark_all<E: Encoding>(
    layout: Layout,
    encoding: E,
    differences: &mut [E::Counter],
    boxes: ChunksExact<Span>,
    values: &[E::Value],
) {
    let mut ahead = boxes.clone().skip(AHEAD);
    for (spans, &value) in boxes.zip(values) {
        if let Some(later) = ahead.next() {
            for_each_change(
                &layout,
                later,
                #[inline(always)]
                |position, _| prefetch_near(differences, position),
            );
        }
        if !is_empty(spans) {
            mark_corners(&layout, differences, spans, encoding.encode(value));
        }
    }
}

/// As `mark_all`, straight from the caller's corners, which reach well past the values. It stops at the
/// first box that is reversed or leaves the grid, and returns how many came before that.
#[inline(never)]
fn mark_flat<E: Encoding, const RANK: usize>(
    shape: &[usize],
    layout: &Layout,
    encoding: E,
    differences: &mut [E::Counter],
    corners: [&[i64]; 2],
    values: &[E::Value],
) -> usize {
    let lens: [usize; RANK] = from_fn(|axis| shape[axis]);
    let strides: [usize; RANK] =
        from_fn(|axis| if axis + 1 < RANK { layout.stride(axis) } else { 1 });
    let [lo, hi] = corners.map(|ends| &ends.as_chunks::<RANK>().0[..values.len() + FLAT_AHEAD]);
    let offsets = |row: usize, axis: usize| {
        [lo[row][axis], hi[row][axis]].map(|end| (end as usize).wrapping_mul(strides[axis]))
    };
    for row in 0..values.len() {
        // Among so many other misses, the CPU does not read far enough ahead by itself.
        prefetch_near(lo, row + CHUNK);
        prefetch_near(hi, row + CHUNK);
        for_each_corner(
            RANK,
            #[inline(always)]
            |axis| offsets(row + FLAT_AHEAD, axis),
            #[inline(always)]
            |position, _| prefetch_near(differences, position),
        );
        // A negative end becomes one that is past the grid.
        let ends = |axis: usize| [lo[row][axis], hi[row][axis]].map(|end| end as u64);
        let has_all_corners = |axis| ends(axis).is_sorted() && ends(axis)[1] < lens[axis] as u64;
        let amount = encoding.encode(values[row]);
        if (0..RANK).all(has_all_corners) {
            for_each_corner(
                RANK,
                #[inline(always)]
                |axis| offsets(row, axis),
                #[inline(always)]
                |position, is_odd| mark(differences, position, is_odd, amount),
            );
        } else if !mark_at_border(shape, layout, differences, [&lo[row], &hi[row]], amount) {
            return row;
        }
    }
    values.len()
}

/// Marks a box that may reach a far side of the grid, and says whether it is good.
#[cold]
fn mark_at_border<C: Counter, const RANK: usize>(
    shape: &[usize],
    layout: &Layout,
    differences: &mut [C],
    [lo, hi]: [&[i64; RANK]; 2],
    amount: C,
) -> bool {
    let is_good = |axis: usize| [0, lo[axis], hi[axis], shape[axis] as i64].is_sorted();
    let spans: [Span; RANK] = from_fn(|axis| Span { lo: lo[axis] as usize, hi: hi[axis] as usize });
    if !(0..RANK).all(is_good) {
        return false;
    }
    if !is_empty(&spans) {
        mark_corners(layout, differences, &spans, amount);
    }
    true
}

/// Marks the first of a chunk of boxes with no copy of them, if it can. Returns how many that was.
fn mark_in_place<E: Encoding>(
    shape: &[usize],
    layout: &Layout,
    load: Load<E>,
    differences: &mut [E::Counter],
    rows: Range<usize>,
) -> usize {
    let mark_flat = match load.boxes.rank() {
        1 => mark_flat::<E, 1>,
        2 => mark_flat::<E, 2>,
        _ => return 0,
    };
    let has_more = rows.end + FLAT_AHEAD <= load.boxes.len();
    let Some(corners) = load.boxes.flat_corners(rows.start).filter(|_| has_more) else { return 0 };
    let values = &mut [E::Value::ZERO; CHUNK][..rows.len()];
    (load.values)(rows.start, values);
    mark_flat(shape, layout, load.encoding, differences, corners, values)
}

fn scatter<E: Encoding>(
    shape: &[usize],
    layout: &Layout,
    load: Load<E>,
    rows: Range<usize>,
    level: SimdLevel,
) -> Result<Vec<E::Counter>> {
    let mut sums = memory::with_capacity(layout.cell_count())?;
    sums.resize(layout.cell_count(), E::Counter::NONE);
    for first in rows.clone().step_by(CHUNK) {
        let end = rows.end.min(first + CHUNK);
        let marked = mark_in_place(shape, layout, load, &mut sums, first..end);
        load.chunks(first + marked..end, &mut |spans, values| {
            with_known_rank!(load.boxes.rank(), |rank| {
                mark_all(
                    layout.clone(),
                    load.encoding,
                    &mut sums,
                    spans.chunks_exact(rank),
                    values,
                );
            });
        })?;
    }
    level.run(
        #[inline(always)]
        || sum_along_all(layout, &mut sums),
    );
    Ok(sums)
}
