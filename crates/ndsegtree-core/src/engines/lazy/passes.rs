//! Passes over a lazy tree, each in O(cells): from cells, to cells, and up the levels.

use super::geometry::{Geometry, LANES, LazyAxis, LazyLevel, Mask, NodeBlock};
use super::store::{Store, lanes};
use crate::algebra::lazy::{Action, Summary};
use crate::region::Span;
use crate::support::bits::bits;
use crate::support::parallel::{self, GRAIN};
use crate::support::raw::vectorised;

/// A thread summarises this many blocks at a time.
const BLOCKS_AT_ONCE: usize = 256;

/// Copies a row into `WIDTH` neighbouring lanes of each of a run of blocks.
#[inline(always)]
fn spread_row<T: Copy, U, const WIDTH: usize>(
    sources: &[T],
    cells: &mut [U],
    cell_of: &impl Fn(T) -> U,
) {
    let (groups, rest) = sources.as_chunks::<WIDTH>();
    for (block, group) in groups.iter().enumerate() {
        let cells = &mut cells[block * LANES..][..WIDTH];
        for lane in 0..WIDTH {
            cells[lane] = cell_of(group[lane]);
        }
    }
    for (lane, &source) in rest.iter().enumerate() {
        cells[groups.len() * LANES + lane] = cell_of(source);
    }
}

/// Copies whole rows into leaves. Both start on the same boundary between blocks.
fn import_rows<T: Copy, U>(
    axes: &[LazyAxis],
    sources: &[T],
    cells: &mut [U],
    cell_of: &impl Fn(T) -> U,
) {
    let (last, outer) = axes.split_last().expect("a grid has an axis");
    for (mut row, sources) in sources.chunks(last.len).enumerate() {
        let mut start = 0;
        for axis in outer.iter().rev() {
            start += axis.offset(row % axis.len);
            row /= axis.len;
        }
        let cells = &mut cells[start..];
        match 1 << last.bits {
            1 => spread_row::<_, _, 1>(sources, cells, cell_of),
            2 => spread_row::<_, _, 2>(sources, cells, cell_of),
            4 => spread_row::<_, _, 4>(sources, cells, cell_of),
            8 => spread_row::<_, _, 8>(sources, cells, cell_of),
            _ => spread_row::<_, _, LANES>(sources, cells, cell_of),
        }
    }
}

/// How many blocks lie between a block's first child and each of its others.
fn child_steps(geometry: &Geometry, level: usize) -> [usize; LANES] {
    let corner = geometry.block(level, geometry.levels[level].start);
    let child_index = |lane: usize| geometry.child(&corner, lane).index;
    std::array::from_fn(|lane| child_index(lane) - child_index(0))
}

/// Gives each lane of some blocks the summary `total(index, valid)` of the block below it.
#[inline(always)]
fn summarise_blocks<S>(
    geometry: &Geometry,
    level: usize,
    first: usize,
    summaries: &mut [S],
    total: impl Fn(usize, Mask) -> S,
) {
    let steps = child_steps(geometry, level);
    for (summaries, index) in summaries.chunks_exact_mut(LANES).zip(first..) {
        let block = geometry.block(level, index);
        let valid = geometry.valid(&block);
        let valid_below = |lane: usize| geometry.valid(&geometry.child(&block, lane));
        let is_whole = valid == Mask::MAX && valid_below(LANES - 1) == Mask::MAX;
        let first_child = geometry.child(&block, 0).index;
        for lane in bits(valid) {
            let valid = if is_whole { Mask::MAX } else { valid_below(lane) };
            summaries[lane] = total(first_child + steps[lane], valid);
        }
    }
}

impl<S: Summary, A: Action<S>> Store<S, A> {
    /// Copies in a cell for each of some sources, which are in row order.
    pub fn import<T: Copy + Sync>(&mut self, sources: &[T], cell_of: impl Fn(T) -> S::Cell + Sync) {
        let axes = &self.geometry.levels[0].axes;
        // A slab is a run of whole blocks along the first axis.
        let layer = axes[0].stride * LANES;
        let layers = GRAIN.div_ceil(layer);
        let slab_sources = (layers << axes[0].bits) * (sources.len() / axes[0].len);
        parallel::chunks(&mut self.cells, layers * layer, GRAIN, &|slab, cells| {
            let rest = sources.get(slab * slab_sources..).unwrap_or_default();
            import_rows(axes, &rest[..slab_sources.min(rest.len())], cells, &cell_of);
        });
    }

    /// Recomputes every summary from the cells. Every tag is the identity.
    #[inline(never)]
    pub fn summarise(&mut self) {
        let Self { geometry, cells, summaries, bits, level: simd, .. } = self;
        for (level, &LazyLevel { start, blocks, .. }) in geometry.levels.iter().enumerate().skip(1)
        {
            let (below, own) = summaries.split_at_mut(start * LANES);
            let own = &mut own[..blocks * LANES];
            parallel::chunks(own, BLOCKS_AT_ONCE * LANES, GRAIN / LANES, &|part, own| {
                let first = start + part * BLOCKS_AT_ONCE;
                vectorised!(
                    Self::USES_AVX2,
                    simd,
                    summarise_blocks(geometry, level, first, own, |index, valid| match level {
                        1 => bits.total(lanes(cells, index), valid, S::of),
                        _ => bits.total(lanes(below, index), Mask::MAX, |summary| summary),
                    })
                );
            });
        }
    }

    /// Writes the cells of a box to `out`, in row order.
    pub fn export(&self, spans: &[Span], out: &mut [S::Cell]) {
        let window = NodeWindow::new(&self.geometry, spans);
        self.export_block(&self.geometry.root(), A::identity(), &window, out);
    }

    fn export_block(&self, block: &NodeBlock, owed: A, window: &NodeWindow, out: &mut [S::Cell]) {
        let met = self.geometry.masks(block, window.spans).met;
        if block.level > 0 {
            for lane in bits(met) {
                let owed = self.tags[block.index * LANES + lane].then(owed);
                self.export_block(&self.geometry.child(block, lane), owed, window, out);
            }
            return;
        }
        let cells = lanes(&self.cells, block.index);
        let first_lane = met.trailing_zeros() as usize;
        let first = self.geometry.position(block, first_lane, window.spans);
        for lane in bits(met) {
            out[first + window.steps[lane] - window.steps[first_lane]] = owed.on_cell(cells[lane]);
        }
    }
}

/// A box that is being exported.
struct NodeWindow<'a> {
    spans: &'a [Span],
    /// How far each lane of a leaf lies from the first, in the box's row order.
    steps: [usize; LANES],
}

impl<'a> NodeWindow<'a> {
    fn new(geometry: &Geometry, spans: &'a [Span]) -> Self {
        Self { spans, steps: std::array::from_fn(|lane| geometry.lane_distance(lane, spans)) }
    }
}
