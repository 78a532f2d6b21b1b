//! What a batch adds to each band of an array, by a sweep or by scattering the boxes' corners. It knows nothing of
//! the cells' type, and so is compiled only once for each way of encoding the values.
//!
//! Each worker marks the corners of its share of the boxes in a difference array of its own. That
//! takes more memory than a sweep, and spares it the sorting.

use std::ops::Range;
use std::slice::ChunksExact;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use super::bands::{Band, Division};
use super::costs;
use super::differences::{
    AsIs, BatchLoad, Counter, Encoding, add_rows, for_each_change, mark, mark_corners,
    sum_along_all,
};
use super::in_place::{self, Visitor};
use super::limbs::{AnyLimbs, Limbs};
use super::sweeper::{AddDifference, Sweeper};
use crate::algebra::Arithmetic;
use crate::engines::batch::{CHUNK, with_known_rank};
use crate::engines::layout::Layout;
use crate::engines::stencils::for_each_corner;
use crate::error::Result;
use crate::region::{Span, is_empty};
use crate::support::raw::{SimdLevel, prefetch_near};
use crate::support::{memory, parallel};

/// The fewest cells or boxes that are worth a thread of their own, and the most threads. Each may
/// need memory for the edges of every box.
pub const CELLS_PER_WORKER: usize = 1 << 17;
pub const BOXES_PER_WORKER: usize = 1 << 14;
const MOST_WORKERS: usize = 4;
/// With more cells than this for each box, looking at the boxes is a small part of the work.
const CELLS_PER_BOX: usize = 1024;

pub fn workers_for(work: usize, per_worker: usize) -> usize {
    match work / per_worker {
        0 | 1 => 1,
        most => most.min(MOST_WORKERS).min(parallel::threads()),
    }
}

/// Given a worker's number and a band, calls `add` on each stretch of the band that boxes may cover.
type VisitBand<'a, C> = Box<dyn Fn(usize, &Band, AddDifference<C>) -> Result<()> + Sync + 'a>;

pub struct BandSums<'a, C> {
    pub division: Division<'a>,
    pub workers: usize,
    pub visit: VisitBand<'a, C>,
}

/// Finds the sums by the cheaper method. Difference arrays may take `room` bytes.
fn band_sums<'a, E: Encoding + 'a>(
    layout: &'a Layout,
    load: BatchLoad<'a, E>,
    level: SimdLevel,
    room: usize,
) -> Result<BandSums<'a, E::Counter>> {
    let (cells, boxes) = (layout.cell_count(), load.boxes.len());
    let workers = workers_for(cells, CELLS_PER_WORKER);
    // Threads start at different times, and more bands share the work out better. But each band
    // looks at every box.
    let has_few_boxes = boxes * CELLS_PER_BOX < cells;
    let shares = if workers > 1 && has_few_boxes { 8 * workers } else { workers };
    let division = Division::new(layout, workers, shares);

    let bytes = cells.saturating_mul(size_of::<E::Counter>());
    let scatterers = workers_for(boxes, BOXES_PER_WORKER).min(room / bytes);
    let bands_each = division.band_count().div_ceil(workers);
    if scatterers > 0 && costs::is_best_scattered(boxes, load.boxes.rank(), bytes, bands_each) {
        let sums = scattered_sums(layout, load, scatterers, level)?;
        let visit: VisitBand<_> = Box::new(move |_, band, add| {
            let first = layout.start(&band.window[..band.rank]);
            add(0, &sums[first..][..band.cell_count()]);
            Ok(())
        });
        return Ok(BandSums { division, workers, visit });
    }

    let sweeper = |_| Sweeper::new(&division.band(0), load).map(Mutex::new);
    let sweepers = (0..workers).map(sweeper).collect::<Result<Vec<_>>>()?;
    let visit: VisitBand<_> = Box::new(move |worker, band, add| {
        let mut sweeper = sweepers[worker].lock().unwrap_or_else(PoisonError::into_inner);
        sweeper.sweep(level, band, load, add)
    });
    Ok(BandSums { division, workers, visit })
}

/// An encoding for which this crate has compiled `band_sums`. A generic call would compile it again in each crate.
pub trait Compiled: Encoding {
    fn band_sums<'a>(
        layout: &'a Layout,
        load: BatchLoad<'a, Self>,
        level: SimdLevel,
        room: usize,
    ) -> Result<BandSums<'a, Self::Counter>>;
}

macro_rules! compile {
    ($($encoding:ty),*) => {$(
        impl Compiled for $encoding {
            #[inline(never)]
            fn band_sums<'a>(
                layout: &'a Layout,
                load: BatchLoad<'a, Self>,
                level: SimdLevel,
                room: usize,
            ) -> Result<BandSums<'a, Self::Counter>> {
                band_sums(layout, load, level, room)
            }
        }
    )*};
}
compile!(AsIs<i32>, AsIs<i64>, Limbs<2>, Limbs<4>, AnyLimbs);

/// The boxes that a worker takes at once.
const SHARE: usize = 16 * CHUNK;
/// How many boxes ahead to prefetch.
const AHEAD: usize = 8;

/// What the boxes add to every cell.
pub fn scattered_sums<E: Encoding>(
    layout: &Layout,
    load: BatchLoad<E>,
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
struct BandMarker<'a, E: Encoding> {
    layout: &'a Layout,
    encoding: E,
    differences: &'a mut [E::Counter],
    values: &'a [E::Value],
}

impl<E: Encoding> Visitor for BandMarker<'_, E> {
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
    load: BatchLoad<E>,
    next_rows: &dyn Fn() -> Option<Range<usize>>,
) -> Result<Vec<E::Counter>> {
    let BatchLoad { boxes, encoding, .. } = load;
    let (mut differences, mut values) = (vec![], vec![]);
    while let Some(rows) = next_rows() {
        if differences.is_empty() {
            differences = memory::with_capacity(layout.cell_count())?;
            differences.resize(layout.cell_count(), E::Counter::NONE);
        }
        values.resize(rows.len(), E::Value::ZERO);
        (load.values)(rows.start, &mut values);
        let marker =
            BandMarker { layout, encoding, differences: &mut differences, values: &values };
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
