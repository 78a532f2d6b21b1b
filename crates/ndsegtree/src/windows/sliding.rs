//! The aggregate of every window of a box. The box is taken in overlapping tiles that fit the cache, and the
//! window slides along one axis of a tile after another.

use std::ops::Range;

use super::options::Frame;
use super::slide::{Combine, Slider};
use crate::engines::canvas::Layout;
use crate::engines::interrupt::Interrupt;
use crate::error::Result;
use crate::region::{self, MAX_RANK, Span, Spans};
use crate::support::{memory, parallel};

const TILE_BYTES: usize = 192 << 10;
/// A tile is at least this many windows long, so that little of it is shared with the next.
const WINDOWS_IN_TILE: usize = 4;
/// Fewer windows than this are not worth a thread.
const SHARED_WINDOWS: usize = 1 << 17;

/// The windows of an array, of which every `step`-th on each axis is wanted.
pub struct Plan<'a> {
    pub layout: &'a Layout,
    pub frame: Frame,
    pub step: [usize; MAX_RANK],
    pub groups_alike: bool,
    pub interrupt: Interrupt<'a>,
}

/// How cells become slots, slots combine, and slots become results.
pub struct Steps<'a, S, R> {
    pub blank: S,
    /// Writes the slots of the cells at some positions.
    pub lift: &'a (dyn Fn(Range<usize>, &mut [S]) + Sync),
    pub combine: &'a dyn Combine<S>,
    /// Writes the results of every so many slots.
    pub lower: Lower<'a, S, R>,
}

impl Plan<'_> {
    /// The number of wanted windows along each axis.
    pub fn shape(&self) -> Vec<usize> {
        let count = |(axis, span): (usize, &Span)| {
            (span.len() + 1).saturating_sub(self.frame.size[axis]).div_ceil(self.step[axis])
        };
        self.frame.within.iter().enumerate().map(count).collect()
    }

    /// The cells that some of the wanted windows cover.
    fn cells_of(&self, windows: &[Span]) -> Spans {
        self.frame.cells_of(&Spans::from_fn(windows.len(), |axis| {
            let corner = |window: usize| self.frame.within[axis].lo + window * self.step[axis];
            Span { lo: corner(windows[axis].lo), hi: corner(windows[axis].hi - 1) + 1 }
        }))
    }

    /// The windows of the first tile.
    fn first_tile(&self, shape: &[usize], slot_bytes: usize) -> Spans {
        let least =
            |axis: usize| (WINDOWS_IN_TILE * (self.frame.size[axis] - 1)).div_ceil(self.step[axis]);
        let mut tile = Spans::from_fn(shape.len(), |axis| Span {
            lo: 0,
            hi: least(axis).clamp(1, shape[axis]),
        });
        for axis in (0..shape.len()).rev() {
            let room = (TILE_BYTES / slot_bytes.max(1)) as f64
                / region::volume(&self.cells_of(&tile)) as f64;
            let longest = ((tile[axis].hi as f64 * room.max(1.0)) as usize).min(shape[axis]);
            // Tiles of about equal length leave no sliver at the end.
            let len = shape[axis].div_ceil(shape[axis] / longest);
            tile = tile.with(axis, Span { lo: 0, hi: len });
        }
        tile
    }

    /// Writes the result for each wanted window, in row order.
    pub fn run<S: Copy + Send + Sync, R: Send>(
        &self,
        steps: Steps<S, R>,
        results: &mut [R],
    ) -> Result<()> {
        if results.is_empty() {
            return Ok(());
        }
        let shape = self.shape();
        let (tile, layout) =
            (self.first_tile(&shape, size_of::<S>()), Layout::new(shape.iter().copied()));
        let tile_counts: Vec<_> =
            shape.iter().zip(&*tile).map(|(len, tile)| len.div_ceil(tile.hi)).collect();
        let (tiles_in_band, slot_count) =
            (region::cell_count(&tile_counts[1..]), region::volume(&self.cells_of(&tile)));
        // One job takes enough bands of tiles to be worth its buffers.
        let band_len = tile[0].hi * layout.stride(0);
        let bands_in_job = SHARED_WINDOWS.div_ceil(band_len);
        parallel::try_chunks(results, bands_in_job * band_len, 1, &|job, results| {
            let mut buffer = memory::filled(3 * slot_count, steps.blank)?;
            let tile_count = results.len().div_ceil(band_len) * tiles_in_band;
            let first_tile = job * bands_in_job * tiles_in_band;
            for position in first_tile..first_tile + tile_count {
                let index = region::unravel(position, &tile_counts);
                let windows = Spans::from_fn(shape.len(), |axis| {
                    let lo = index[axis] * tile[axis].hi;
                    Span { lo, hi: shape[axis].min(lo + tile[axis].hi) }
                });
                let skipped = job * bands_in_job * band_len;
                self.slide_tile(&steps, &windows, &mut buffer, &mut |first, slots, step| {
                    let position: usize =
                        first.iter().zip(layout.strides()).map(|(at, stride)| at * stride).sum();
                    let row = &mut results[position - skipped..][..windows[shape.len() - 1].len()];
                    (steps.lower)(slots, step, row);
                })?;
            }
            Ok(())
        })
    }

    /// Calls `emit(index, slots, step)` on each row of a tile's windows, with the index of the row's first.
    fn slide_tile<S: Copy, R>(
        &self,
        steps: &Steps<S, R>,
        windows: &[Span],
        buffer: &mut [S],
        emit: Emit<S>,
    ) -> Result<()> {
        let cells = self.cells_of(windows);
        let layout = Layout::new(cells.iter().map(|span| span.len()));
        let (slots, spares) = buffer[..3 * layout.cell_count()].split_at_mut(layout.cell_count());
        let mut unfilled = &mut *slots;
        self.layout.for_each_plane(&cells, |plane| {
            for run in plane.runs() {
                (steps.lift)(run, unfilled.split_off_mut(..plane.len).expect("there is room"));
            }
        });
        let spares = spares.split_at_mut(layout.cell_count()).into();
        let mut slider =
            Slider { combine: steps.combine, slots, spares, groups_alike: self.groups_alike };
        for (&stride, &len) in layout.strides().iter().zip(&self.frame.size) {
            self.interrupt.check(0)?;
            slider.slide(stride, len);
        }
        let last_axis = windows.len() - 1;
        let row_counts: Vec<_> = windows[..last_axis].iter().map(|span| span.len()).collect();
        for row in 0..region::cell_count(&row_counts) {
            let mut index = region::unravel(row, &row_counts);
            let start: usize = (0..last_axis)
                .map(|axis| index[axis] * self.step[axis] * layout.stride(axis))
                .sum();
            index.iter_mut().zip(windows).for_each(|(at, span)| *at += span.lo);
            emit(&index, &slider.slots[start..], self.step[last_axis]);
        }
        Ok(())
    }
}

type Lower<'a, S, R> = &'a (dyn Fn(&[S], usize, &mut [R]) + Sync);
type Emit<'a, S> = &'a mut dyn FnMut(&[usize], &[S], usize);
