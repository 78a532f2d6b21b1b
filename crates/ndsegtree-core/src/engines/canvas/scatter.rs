//! The sums of a batch that has nearly as many boxes as the array has cells.
//!
//! Each worker marks the corners of its share of the boxes in a difference array of its own. That
//! takes more memory than a sweep, and spares it the sorting.

use std::ops::Range;
use std::slice::ChunksExact;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::differences::{add_rows, for_each_change, mark, mark_corners, sum_along_all};
use super::in_place::{self, Visitor};
use super::layout::Layout;
use super::words::{Counter, Encoding, Load};
use crate::algebra::Arithmetic;
use crate::engines::batch::{CHUNK, with_known_rank};
use crate::engines::corners::for_each_corner;
use crate::error::Result;
use crate::region::{Span, is_empty};
use crate::support::raw::{SimdLevel, prefetch_near};
use crate::support::{memory, parallel};

/// The boxes that a worker takes at once.
const SHARE: usize = 16 * CHUNK;
/// How many boxes ahead to prefetch.
const AHEAD: usize = 8;

/// What the boxes add to every cell.
pub fn scattered_sums<E: Encoding>(
    layout: &Layout,
    load: Load<E>,
    workers: usize,
    level: SimdLevel,
) -> Result<Vec<E::Counter>> {
    // A worker that is slow to start, or shares its core, takes fewer boxes.
    let taken = AtomicUsize::new(0);
    let next_rows = || {
        let first = taken.fetch_add(SHARE, Ordering::Relaxed);
        (first < load.boxes.len()).then(|| first..load.boxes.len().min(first + SHARE))
    };
    let mut arrays: Vec<_> = (0..workers).map(|_| Ok(vec![])).collect();
    parallel::each_state(&mut arrays, &|differences| {
        *differences = scatter(layout, load, &next_rows);
    });
    let mut arrays = arrays.into_iter().collect::<Result<Vec<_>>>()?;
    arrays.retain(|differences| !differences.is_empty());
    let mut sums = arrays.pop().expect("there is a box");
    level.run(
        #[inline(always)]
        || {
            for differences in &arrays {
                add_rows(&mut sums, differences);
            }
            sum_along_all(layout, &mut sums);
        },
    );
    Ok(sums)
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

/// Marks boxes in a difference array.
struct Marker<'a, E: Encoding> {
    layout: &'a Layout,
    encoding: E,
    differences: &'a mut [E::Counter],
    values: &'a [E::Value],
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

/// The difference array of the boxes that one worker takes. It is empty if that is none.
fn scatter<E: Encoding>(
    layout: &Layout,
    load: Load<E>,
    next_rows: &dyn Fn() -> Option<Range<usize>>,
) -> Result<Vec<E::Counter>> {
    let Load { boxes, encoding, .. } = load;
    let (mut differences, mut values) = (vec![], vec![]);
    while let Some(rows) = next_rows() {
        if differences.is_empty() {
            differences = memory::with_capacity(layout.cell_count())?;
            differences.resize(layout.cell_count(), E::Counter::NONE);
        }
        values.resize(rows.len(), E::Value::ZERO);
        (load.values)(rows.start, &mut values);
        let marker = Marker { layout, encoding, differences: &mut differences, values: &values };
        let marked = in_place::visit(layout, boxes, rows.clone(), marker);
        boxes.chunks(rows.start + marked..rows.end, &mut |first, spans| {
            with_known_rank!(boxes.rank(), |rank| {
                let (boxes, values) = (spans.chunks_exact(rank), &values[first - rows.start..]);
                mark_all(layout.clone(), encoding, &mut differences, boxes, values);
            });
        })?;
    }
    Ok(differences)
}
