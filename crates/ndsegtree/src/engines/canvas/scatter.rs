//! The sums of a batch that has nearly as many boxes as the array has cells.
//!
//! Each worker marks the corners of its share of the boxes in a difference array of its own. That
//! takes more memory than a sweep, and spares it the sorting.

use std::ops::Range;
use std::slice::ChunksExact;

use super::differences::{add_rows, for_each_change, mark, mark_corners, sum_along_all};
use super::in_place::{self, Visitor};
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
/// How many boxes ahead to prefetch.
const AHEAD: usize = 8;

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

/// Marks a chunk of boxes in a difference array.
struct Marker<'a, E: Encoding> {
    layout: &'a Layout,
    encoding: E,
    differences: &'a mut [E::Counter],
    values: &'a [E::Value; CHUNK],
}

impl<E: Encoding> Visitor for Marker<'_, E> {
    const SHIFT: u64 = 0;

    #[inline(always)]
    fn prefetch(&self, position: usize) {
        prefetch_near(self.differences, position);
    }

    #[inline(always)]
    fn inside(&mut self, place: usize, rank: usize, ends: impl Fn(usize) -> [usize; 2]) {
        let amount = self.encoding.encode(self.values[place]);
        for_each_corner(
            rank,
            ends,
            #[inline(always)]
            |position, is_odd| mark(self.differences, position, is_odd, amount),
        );
    }

    #[inline(always)]
    fn at_border(&mut self, place: usize, spans: &[Span]) {
        if !is_empty(spans) {
            let amount = self.encoding.encode(self.values[place]);
            mark_corners(self.layout, self.differences, spans, amount);
        }
    }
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
    let (Load { boxes, encoding, .. }, mut values) = (load, [E::Value::ZERO; CHUNK]);
    for first in rows.clone().step_by(CHUNK) {
        let end = rows.end.min(first + CHUNK);
        (load.values)(first, &mut values[..end - first]);
        let marker = Marker { layout, encoding, differences: &mut sums, values: &values };
        let marked = in_place::visit(shape, layout, boxes, first..end, marker);
        boxes.chunks(first + marked..end, &mut |row, spans| {
            with_known_rank!(boxes.rank(), |rank| {
                let (boxes, values) = (spans.chunks_exact(rank), &values[row - first..]);
                mark_all(layout.clone(), encoding, &mut sums, boxes, values);
            });
        })?;
    }
    level.run(
        #[inline(always)]
        || sum_along_all(layout, &mut sums),
    );
    Ok(sums)
}
