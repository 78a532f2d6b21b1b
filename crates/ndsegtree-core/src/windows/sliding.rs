//! The aggregate of every window of a box.
//!
//! The box is taken in overlapping tiles that fit the cache, and the window slides along one axis of a tile after
//! another. If the cells that share an index on the first axis, a *slab*, are many, a tile is instead *streamed*:
//! only as many slabs are held as a window has.

use std::ops::Range;

use super::options::Frame;
use super::slide::{Combine, Slider};
use crate::engines::batch::Interrupt;
use crate::engines::layout::Layout;
use crate::error::Result;
use crate::region::{self, MAX_RANK, Span, Spans};
use crate::support::memory::Buffer;
use crate::support::parallel;

const TILE_BYTES: usize = 192 << 10;
/// The least bytes of a slab that is worth streaming, and the bytes that suit one.
const LEAST_SLAB_BYTES: usize = 512;
const SLAB_BYTES: usize = 12 << 10;
/// Streamed tiles divide the first axis into this many parts, for the threads to share.
const STREAMS: usize = 8;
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

/// How cells become slots, and how those combine.
pub struct SlidingSteps<'a, S> {
    pub blank: S,
    /// Writes the slots of the cells at some positions.
    pub lift: &'a (dyn Fn(Range<usize>, &mut [S]) + Sync),
    pub combine: &'a dyn Combine<S>,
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

    /// The cells of one slab of a tile.
    fn slab_of(&self, windows: &[Span]) -> Spans {
        self.cells_of(windows).with(0, Span { lo: 0, hi: 1 })
    }

    fn is_streamed(&self, slot_bytes: usize) -> bool {
        let slab_cells = region::volume(&self.frame.within[1..]);
        !self.groups_alike && self.frame.size[0] > 1 && slab_cells * slot_bytes >= LEAST_SLAB_BYTES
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
            let grown = |bytes: usize, cells: Spans| {
                tile[axis].hi * bytes / (slot_bytes.max(1) * region::volume(&cells))
            };
            let wanted = match self.is_streamed(slot_bytes) {
                true if axis == 0 => shape[0] / STREAMS,
                true => grown(SLAB_BYTES, self.slab_of(&tile)),
                false => grown(TILE_BYTES, self.cells_of(&tile)),
            };
            // Tiles of about equal length leave no sliver at the end.
            let count = shape[axis] / wanted.clamp(tile[axis].hi, shape[axis]);
            tile = tile.with(axis, Span { lo: 0, hi: shape[axis].div_ceil(count) });
        }
        tile
    }

    /// Writes the result for each wanted window, in row order.
    #[inline(never)]
    pub fn run<S: Copy + Send + Sync, R: Send>(
        &self,
        steps: SlidingSteps<S>,
        lower: MapItems<S, R>,
        results: &mut [R],
    ) -> Result<()> {
        if results.is_empty() {
            return Ok(());
        }
        let jobs = self.jobs(size_of::<S>());
        parallel::try_chunks(results, jobs.windows_in_each, 1, &|job, results| {
            let mut worker = Worker::new(self, &steps, &jobs.first_tile)?;
            let first = job * jobs.windows_in_each;
            jobs.for_each_tile(first..first + results.len(), &mut |windows| {
                worker.slide(windows, &mut |row, slots| {
                    let last_axis = row.len() - 1;
                    let start = jobs.windows.start(row) - first;
                    let results = &mut results[start..][..row[last_axis].len()];
                    lower(slots, self.step[last_axis], results);
                })
            })
        })
    }

    fn jobs(&self, slot_bytes: usize) -> SlidingJobs {
        let shape = self.shape();
        let (first_tile, windows) = (self.first_tile(&shape, slot_bytes), Layout::new(&shape));
        let windows_in_band = first_tile[0].hi * windows.stride(0);
        // A job has enough bands to be worth a buffer.
        let windows_in_each = SHARED_WINDOWS.next_multiple_of(windows_in_band);
        SlidingJobs { windows, first_tile, windows_in_each }
    }
}

/// The wanted windows, as jobs for threads. A job is some *bands*, each of the tiles that share their part of the first
/// axis.
struct SlidingJobs {
    windows: Layout,
    first_tile: Spans,
    windows_in_each: usize,
}

impl SlidingJobs {
    /// Visits the windows of each tile of a job, given the positions of its windows in row order.
    fn for_each_tile(
        &self,
        positions: Range<usize>,
        visit: &mut dyn FnMut(Spans) -> Result<()>,
    ) -> Result<()> {
        let (shape, tile) = (self.windows.shape(), &self.first_tile);
        let tile_counts: Vec<_> =
            shape.iter().zip(tile.iter()).map(|(len, tile)| len.div_ceil(tile.hi)).collect();
        let tiles_in_band = region::cell_count(&tile_counts[1..]);
        let windows_in_band = tile[0].hi * self.windows.stride(0);
        let bands = positions.start / windows_in_band..positions.end.div_ceil(windows_in_band);
        for position in bands.start * tiles_in_band..bands.end * tiles_in_band {
            let index = region::unravel(position, &tile_counts);
            visit(Spans::from_fn(shape.len(), |axis| {
                let lo = index[axis] * tile[axis].hi;
                Span { lo, hi: shape[axis].min(lo + tile[axis].hi) }
            }))?;
        }
        Ok(())
    }
}

/// Fills a slice from every so many of some items.
pub type MapItems<'a, A, B> = &'a (dyn Fn(&[A], usize, &mut [B]) + Sync);
/// Takes a row of wanted windows, and the slots from the first of them on.
type EmitWindows<'a, S> = &'a mut dyn FnMut(&[Span], &[S]);

/// What one thread needs to slide the window over tiles.
struct Worker<'a, S> {
    plan: &'a Plan<'a>,
    steps: &'a SlidingSteps<'a, S>,
    buffer: Buffer<S>,
}

/// The slabs that streaming needs besides those of a window: two for `Slider`, a running one, and a result.
const SPARE_SLABS: usize = 4;

/// Each part of a buffer starts at a multiple of this many slots, and so on a cache line.
const ALIGNED: usize = 64;

fn parts_of<S>(buffer: &mut [S], len: usize) -> impl Iterator<Item = &mut [S]> {
    buffer.chunks_exact_mut(len.next_multiple_of(ALIGNED)).map(move |part| &mut part[..len])
}

impl<'a, S: Copy + Send + Sync> Worker<'a, S> {
    #[inline(never)]
    fn new(plan: &'a Plan<'a>, steps: &'a SlidingSteps<'a, S>, tile: &[Span]) -> Result<Self> {
        let (count, len) = match plan.is_streamed(size_of::<S>()) {
            true => (plan.frame.size[0] + SPARE_SLABS, region::volume(&plan.slab_of(tile))),
            false => (3, region::volume(&plan.cells_of(tile))),
        };
        let buffer = Buffer::filled_by(false, count * len.next_multiple_of(ALIGNED), steps.blank)?;
        Ok(Self { plan, steps, buffer })
    }

    #[inline(never)]
    fn slide(&mut self, windows: Spans, emit: EmitWindows<S>) -> Result<()> {
        if self.plan.is_streamed(size_of::<S>()) {
            return self.stream(windows, emit);
        }
        let Self { plan, steps, buffer } = self;
        let cells = plan.cells_of(&windows);
        let mut parts = parts_of(buffer, region::volume(&cells));
        let mut next_part = || parts.next().expect("the first tile is the largest");
        let (slots, spares) = (next_part(), [next_part(), next_part()]);
        let mut slider =
            Slider { combine: steps.combine, slots, spares, groups_alike: plan.groups_alike };
        plan.fill_and_slide(steps, &cells, 0, &mut slider)?;
        plan.emit_rows(windows, slider.slots, emit);
        Ok(())
    }

    /// Slides along the first axis in blocks of slabs, as `Slider::by_blocks` does. Each slab of the next block
    /// takes the place of one that has been used.
    fn stream(&mut self, windows: Spans, emit: EmitWindows<S>) -> Result<()> {
        let Self { plan, steps, buffer } = self;
        let (cells, thickness, combine) =
            (plan.cells_of(&windows), plan.frame.size[0], steps.combine);
        let mut parts = parts_of(buffer, region::volume(&cells[1..]));
        let mut next_part = || parts.next().expect("the first tile is the largest");
        let mut block: Vec<_> = (0..thickness).map(|_| next_part()).collect();
        let [mut running, mut result, mut spare, mut other_spare]: [_; SPARE_SLABS] =
            [next_part(), next_part(), next_part(), next_part()];
        let mut read = |slab: usize, into: &mut _| {
            let spares = [std::mem::take(&mut spare), std::mem::take(&mut other_spare)];
            let mut slider =
                Slider { combine, slots: std::mem::take(into), spares, groups_alike: false };
            let lo = cells[0].lo + slab;
            let slid =
                plan.fill_and_slide(steps, &cells.with(0, Span { lo, hi: lo + 1 }), 1, &mut slider);
            (*into, [spare, other_spare]) = (slider.slots, slider.spares);
            slid
        };
        for (slab, into) in block[..thickness - 1].iter_mut().enumerate() {
            read(slab, into)?;
        }
        for top in 0..=cells[0].len() - thickness {
            let place = top % thickness;
            let newest = (place + thickness - 1) % thickness;
            read(top + thickness - 1, &mut block[newest])?;
            match place {
                // Each slab of the block becomes the combination of itself and the later ones.
                0 => (0..thickness - 1).rev().for_each(|at| {
                    combine.rows(result, block[at], block[at + 1]);
                    std::mem::swap(&mut result, &mut block[at]);
                }),
                1 => running.copy_from_slice(block[newest]),
                _ => {
                    combine.rows(result, running, block[newest]);
                    std::mem::swap(&mut result, &mut running);
                }
            }
            if top % plan.step[0] == 0 {
                if place > 0 {
                    combine.rows(result, block[place], running);
                }
                let lo = windows[0].lo + top / plan.step[0];
                plan.emit_rows(
                    windows.with(0, Span { lo, hi: lo + 1 }),
                    if place > 0 { result } else { block[0] },
                    emit,
                );
            }
        }
        Ok(())
    }
}

impl Plan<'_> {
    /// Fills a slider with the slots of some cells, and slides the window along the axes from `first_axis` on.
    #[inline(never)]
    fn fill_and_slide<S: Copy>(
        &self,
        steps: &SlidingSteps<S>,
        cells: &[Span],
        first_axis: usize,
        slider: &mut Slider<S>,
    ) -> Result<()> {
        let mut unfilled = &mut *slider.slots;
        self.layout.for_each_plane(cells, |plane| {
            for run in plane.runs() {
                (steps.lift)(run, unfilled.split_off_mut(..plane.len).expect("there is room"));
            }
        });
        for axis in first_axis..cells.len() {
            self.interrupt.check(0)?;
            slider.slide(region::volume(&cells[axis + 1..]), self.frame.size[axis]);
        }
        Ok(())
    }

    /// Emits each row of some wanted windows, given a slot for each cell that they cover on the later axes.
    fn emit_rows<S>(&self, windows: Spans, slots: &[S], emit: EmitWindows<S>) {
        self.emit_along(0, windows, &self.cells_of(&windows), slots, emit);
    }

    fn emit_along<S>(
        &self,
        axis: usize,
        windows: Spans,
        cells: &[Span],
        slots: &[S],
        emit: EmitWindows<S>,
    ) {
        if axis == windows.len() - 1 {
            return emit(&windows, slots);
        }
        let stride = self.step[axis] * region::volume(&cells[axis + 1..]);
        for (count, lo) in (windows[axis].lo..windows[axis].hi).enumerate() {
            self.emit_along(
                axis + 1,
                windows.with(axis, Span { lo, hi: lo + 1 }),
                cells,
                &slots[count * stride..],
                emit,
            );
        }
    }
}
