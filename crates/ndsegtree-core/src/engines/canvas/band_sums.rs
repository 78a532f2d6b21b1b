//! What a batch adds to each band of an array. It knows nothing of the cells' type, and so is compiled only once for
//! each way of encoding the values.

use std::sync::{Mutex, PoisonError};

use super::bands::{Band, Division};
use super::costs;
use super::layout::Layout;
use super::limbs::{AnyLimbs, Limbs};
use super::scatter::scattered_sums;
use super::sweeper::{Add, Sweeper};
use super::words::{AsIs, Encoding, Load};
use crate::error::Result;
use crate::support::parallel;
use crate::support::raw::SimdLevel;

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
type VisitBand<'a, C> = Box<dyn Fn(usize, &Band, Add<C>) -> Result<()> + Sync + 'a>;

pub struct BandSums<'a, C> {
    pub division: Division<'a>,
    pub workers: usize,
    pub visit: VisitBand<'a, C>,
}

/// Finds the sums by the cheaper method. Difference arrays may take `room` bytes.
fn band_sums<'a, E: Encoding + 'a>(
    layout: &'a Layout,
    load: Load<'a, E>,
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
        load: Load<'a, Self>,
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
                load: Load<'a, Self>,
                level: SimdLevel,
                room: usize,
            ) -> Result<BandSums<'a, Self::Counter>> {
                band_sums(layout, load, level, room)
            }
        }
    )*};
}
compile!(AsIs<i32>, AsIs<i64>, Limbs<2>, Limbs<4>, AnyLimbs);
