//! The first corners of all the free windows in a box, as bits.
//!
//! A *slab* is the cells that share an index on the first axis. Its free cells are bits in row order. ANDing
//! those with themselves, shifted by 1, 2, 4 and so on along each other axis, *erodes* them to the corners of
//! free windows one slab thick. A whole window is then the AND of consecutive eroded slabs.

use super::options::Frame;
use crate::engines::batch::Interrupt;
use crate::engines::layout::Layout;
use crate::error::Result;
use crate::region::{Span, Spans};
use crate::support::raw::SimdLevel;
use crate::support::{bits, memory};

/// Fills words with a bit for each position of a run that is blocked. Bits past the run may be anything.
pub type ReadBlocked<'a> = &'a dyn Fn(std::ops::Range<usize>, &mut [u64]);

/// An array with at least two axes, whose cells are free or blocked.
pub struct SlabSource<'a> {
    pub layout: Layout,
    pub read: ReadBlocked<'a>,
    pub frame: Frame,
    pub interrupt: Interrupt<'a>,
}

/// The slabs of the windows whose first corners lie in one box.
pub struct Slabs<'a> {
    source: &'a SlabSource<'a>,
    corners: Spans,
    cells: Spans,
    /// The cells of one slab, whose first axis has length 1.
    pub layout: Layout,
    /// The bits of a slab that are among the corners.
    allowed: Vec<u64>,
    /// Room for a slab's bits twice over, with a spare word after each.
    scratch: [Vec<u64>; 2],
    level: SimdLevel,
}

impl<'a> Slabs<'a> {
    pub fn new(source: &'a SlabSource<'a>, corners: Spans) -> Result<Self> {
        let cells = source.frame.cells_of(&corners);
        let layout = Layout::of_box(&cells.with(0, Span { lo: 0, hi: 1 }));
        let words = layout.cell_count().div_ceil(64);
        let mut allowed = memory::zeroed(words)?;
        let in_slab = corners.counted_from(&cells).with(0, Span { lo: 0, hi: 1 });
        layout.for_each_plane(&in_slab, |plane| {
            plane.runs().for_each(|run| bits::fill(&mut allowed, run, true))
        });
        let scratch = [memory::zeroed(words + 1)?, memory::zeroed(words + 1)?];
        Ok(Self { source, corners, cells, layout, allowed, scratch, level: SimdLevel::detect() })
    }

    /// Writes the corners of the free windows of one slab.
    fn erode(&mut self, slab: usize, out: &mut [u64]) {
        let [blocked, other] = &mut self.scratch;
        let mut filled = 0;
        self.source.layout.for_each_plane(
            &self.cells.with(0, Span { lo: slab, hi: slab + 1 }),
            |plane| {
                for run in plane.runs() {
                    let words = &mut other[..plane.len.div_ceil(64)];
                    (self.source.read)(run, words);
                    bits::write_at(blocked, filled, words);
                    filled += plane.len;
                }
            },
        );
        let (layout, size, allowed) = (&self.layout, &self.source.frame.size, &self.allowed);
        self.level.run(
            #[inline(always)]
            || {
                let (mut blocked, mut other) = (&mut blocked[..], &mut other[..]);
                for (&len, &stride) in size.iter().zip(layout.strides()).skip(1) {
                    let mut reach = 1;
                    while reach < len {
                        let step = reach.min(len - reach);
                        bits::or_shifted(other, blocked, step * stride);
                        std::mem::swap(&mut blocked, &mut other);
                        reach += step;
                    }
                }
                for ((out, &blocked), &allowed) in out.iter_mut().zip(&*blocked).zip(allowed) {
                    *out = !blocked & allowed;
                }
            },
        );
    }

    /// Calls `visit(slab, corners)` on each slab in which a free window starts, in order, until it returns false.
    ///
    /// The slabs are taken in blocks as thick as a window. A window is the end of one block and the start of
    /// the next, so each slab is ANDed about three times. Both parts grow away from the block's last slab, and
    /// stop once nothing is left. So most slabs of a crowded grid are never read.
    pub fn for_each(&mut self, visit: &mut dyn FnMut(usize, &[u64]) -> bool) -> Result<()> {
        let (thickness, words, tops) =
            (self.source.frame.size[0], self.allowed.len(), self.corners[0]);
        let mut block = memory::zeroed::<u64>(thickness * words)?;
        let mut next_block = memory::zeroed::<u64>(thickness * words)?;
        let (mut start_of_next, mut window) = (vec![0; words], vec![0; words]);
        let row = |index: usize| index * words..(index + 1) * words;
        // How many of the block's first slabs have already been eroded.
        let mut eroded = 0;
        for first in (tops.lo..tops.hi).step_by(thickness) {
            self.source.interrupt.check(0)?;
            // Each slab of the block becomes the AND of itself and the later ones.
            let mut first_open = 0;
            for index in (0..thickness).rev() {
                if index >= eroded {
                    self.erode(first + index, &mut block[row(index)]);
                }
                let (own, later) = block[index * words..].split_at_mut(words);
                if !bits::and_into(own, later.get(..words).unwrap_or(&self.allowed)) {
                    first_open = index + 1;
                    break;
                }
            }
            eroded = 0;
            start_of_next.copy_from_slice(&block[row(thickness - 1)]);
            let top_count = thickness.min(tops.hi - first);
            for index in (0..top_count).filter(|_| first_open < top_count) {
                if index > 0 {
                    self.erode(first + thickness + eroded, &mut next_block[row(eroded)]);
                    eroded += 1;
                    if !bits::and_into(&mut start_of_next, &next_block[row(eroded - 1)]) {
                        break;
                    }
                }
                window.copy_from_slice(&start_of_next);
                let is_open =
                    index >= first_open && bits::and_into(&mut window, &block[row(index)]);
                if is_open && !visit(first + index, &window) {
                    return Ok(());
                }
            }
            std::mem::swap(&mut block, &mut next_block);
        }
        Ok(())
    }
}
