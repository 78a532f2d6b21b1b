//! Adding a whole log to the cells in O(boxes + cells), with no second array.
//!
//! All the sums are exact, so the result depends neither on the bands nor on the threads.

use std::sync::Mutex;

use super::bands::Division;
use super::layout::Layout;
use super::limbs::Limbs;
use super::log::Log;
use super::sweeper::{Pile, Sweeper};
use crate::algebra::Paintable;
use crate::error::Result;
use crate::support::raw::{self, Part, SimdLevel};
use crate::support::{memory, parallel};

/// The fewest cells that are worth a thread of their own, and the most threads. Each may need
/// memory for the edges of every box.
const CELLS_PER_WORKER: usize = 1 << 17;
const MOST_WORKERS: usize = 4;
/// With more cells than this for each box, looking at the boxes is a small part of the work.
const CELLS_PER_BOX: usize = 1024;

/// What a sweep needs, apart from the cells.
pub struct Sweep<'a, T> {
    pub layout: &'a Layout,
    pub log: &'a Log<T>,
    pub limbs: Limbs,
    pub level: SimdLevel,
    /// The value of every cell, if they are all the same.
    pub background: Option<T>,
}

impl<T: Paintable> Sweep<'_, T> {
    /// `cells` has them all, or none but room for all. Changes nothing if it fails.
    pub fn run(&self, cells: &mut Vec<T>) -> Result<()> {
        let workers = match self.layout.cell_count() / CELLS_PER_WORKER {
            0 | 1 => 1,
            most => most.min(MOST_WORKERS).min(parallel::threads()),
        };
        // Threads start at different times, and more bands share the work out better. But each band
        // looks at every box.
        let has_few_boxes = self.log.len() * CELLS_PER_BOX < self.layout.cell_count();
        let shares = if workers > 1 && has_few_boxes { 8 * workers } else { workers };
        let division = Division::new(self.layout, workers, shares);
        let sweeper = |_| Sweeper::new(&division.band(0), self.log.len());
        let mut sweepers = (0..workers).map(sweeper).collect::<Result<Vec<_>>>()?;
        let mut words = memory::with_capacity(self.log.len())?;
        let lens: Vec<_> =
            (0..division.band_count()).map(|band| division.band(band).cell_count()).collect();

        raw::in_parts(cells, &lens, self.background.unwrap_or_default(), |parts| {
            for limb in 0..self.limbs.count {
                words.clear();
                words.extend(self.log.values.iter().map(|&value| self.limbs.word(value, limb)));
                let pile = Pile { spans: &self.log.spans, words: &words };
                let queue = Mutex::new(parts.iter_mut().enumerate());
                let next_band = || queue.lock().ok()?.next();
                parallel::each_state(&mut sweepers, &|sweeper| {
                    while let Some((band, cells)) = next_band() {
                        sweeper.sweep(
                            self.level,
                            &division.band(band),
                            pile,
                            &mut |start, sums| {
                                self.add_row(cells, start, sums, limb);
                            },
                        );
                        cells.finish();
                    }
                });
            }
        });
        Ok(())
    }

    fn add_row(&self, band: &mut Part<T>, start: usize, sums: &[T::Word], limb: usize) {
        let unit = self.limbs.unit(limb);
        // Old cells are not read if they need not be: on a fresh page, that is a fault of its own.
        match self.background.filter(|_| limb == 0) {
            Some(old) => self.level.run(
                #[inline(always)]
                || band.write(start, sums, |sum| old.add_word(sum, unit)),
            ),
            None => {
                let pairs = band.first(start + sums.len())[start..].iter_mut().zip(sums);
                self.level.run(
                    #[inline(always)]
                    || pairs.for_each(|(cell, &sum)| *cell = cell.add_word(sum, unit)),
                );
            }
        }
    }
}
