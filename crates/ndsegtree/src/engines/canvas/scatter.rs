//! The sums of a batch that has nearly as many boxes as the array has cells.
//!
//! Each worker marks the corners of its share of the boxes in a difference array of its own. That
//! takes more memory than a sweep, and spares it the sorting.

use std::slice::ChunksExact;

use super::differences::{add_rows, for_each_change, mark_corners, sum_along_all};
use super::layout::Layout;
use super::words::{Counter, Encoding, Load};
use crate::engines::batch::with_known_rank;
use crate::error::Result;
use crate::region::{Span, is_empty};
use crate::support::raw::{SimdLevel, prefetch};
use crate::support::{memory, parallel};

/// The sums are handed out this many at a time.
const STRETCH: usize = 1 << 10;
/// How many boxes ahead to prefetch.
const AHEAD: usize = 8;

/// For each worker, what its boxes add to every cell.
pub struct Scattered<C>(Vec<Vec<C>>);

impl<C: Counter> Scattered<C> {
    pub fn new<E: Encoding<Counter = C>>(
        layout: &Layout,
        load: Load<E>,
        workers: usize,
        level: SimdLevel,
    ) -> Result<Self> {
        let share_start = |worker: usize| load.boxes.len() * worker / workers;
        let mut shares: Vec<_> = (0..workers).map(|worker| (worker, Ok(vec![]))).collect();
        parallel::each_state(&mut shares, &|(worker, sums)| {
            *sums = scatter(layout, load, share_start(*worker)..share_start(*worker + 1), level);
        });
        shares.into_iter().map(|(_, sums)| sums).collect::<Result<_>>().map(Self)
    }

    /// Calls `add(position, sums)` on each stretch of some cells, counted from the first of them.
    pub fn hand_out(
        &self,
        first: usize,
        count: usize,
        level: SimdLevel,
        add: &mut dyn FnMut(usize, &[C]),
    ) {
        let mut sums = vec![C::NONE; STRETCH.min(count)];
        for start in (0..count).step_by(STRETCH) {
            let sums = &mut sums[..STRETCH.min(count - start)];
            sums.copy_from_slice(&self.0[0][first + start..][..sums.len()]);
            for others in &self.0[1..] {
                level.run(
                    #[inline(always)]
                    || add_rows(sums, &others[first + start..]),
                );
            }
            add(start, sums);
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
                |position, _| prefetch(differences, position),
            );
        }
        if !is_empty(spans) {
            mark_corners(&layout, differences, spans, encoding.encode(value));
        }
    }
}

fn scatter<E: Encoding>(
    layout: &Layout,
    load: Load<E>,
    rows: std::ops::Range<usize>,
    level: SimdLevel,
) -> Result<Vec<E::Counter>> {
    let mut sums = memory::with_capacity(layout.cell_count())?;
    sums.resize(layout.cell_count(), E::Counter::NONE);
    load.chunks(rows, &mut |spans, values| {
        with_known_rank!(load.boxes.rank(), |rank| {
            mark_all(layout.clone(), load.encoding, &mut sums, spans.chunks_exact(rank), values);
        });
    })?;
    level.run(
        #[inline(always)]
        || sum_along_all(layout, &mut sums),
    );
    Ok(sums)
}
