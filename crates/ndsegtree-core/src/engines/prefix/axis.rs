//! One axis of the subtracting layout: where its slots lie, and the stencil of a range.
//!
//! The axis stores running sums. The sum of the first `q` cells is `leaf[q - 1] + a * q - b`, where
//! `(a, b)` is a prefix of a Fenwick tree over blocks of 8 cells. Adding `v` to every cell from `p`
//! on adds `v * (q - p)` to that sum: directly to the leaves of `p`'s block, and as `(v, v * p)` for
//! the blocks after it.
//!
//! Slots come in *pairs*: two neighbouring leaves, or a node's `(a, b)`. The leaves come first,
//! then the nodes level by level, which keeps the hot upper levels together.

use std::array::from_fn;
use std::hint::select_unpredictable;

use crate::region::Span;
use crate::support::bits::bits;
use crate::support::raw::{StackVec, prefetch};

pub const BLOCK: usize = 8;
pub const BLOCK_PAIRS: usize = BLOCK / 2;

/// A pair, as the offset in tiles of its first slot, and the weights of its two slots.
#[derive(Clone, Copy)]
pub struct Pair {
    pub offset: usize,
    pub weights: [i64; 2],
}

impl Pair {
    #[inline(always)]
    pub const fn new(offset: usize, weights: [i64; 2]) -> Self {
        Self { offset, weights }
    }
}

/// Two ends, each with up to 4 pairs of leaves and 29 nodes.
pub type Stencil = StackVec<Pair, 68>;

/// Where a stencil goes.
pub trait StencilSink {
    /// Takes the first `count` of some pairs, with no branch on how many that is.
    fn push_first<const K: usize>(&mut self, count: usize, pairs: [Pair; K]);
    fn extend(&mut self, pairs: impl Iterator<Item = Pair>);
}

impl StencilSink for Stencil {
    #[inline(always)]
    fn push_first<const K: usize>(&mut self, count: usize, pairs: [Pair; K]) {
        StackVec::push_first(self, count, pairs);
    }

    #[inline(always)]
    fn extend(&mut self, pairs: impl Iterator<Item = Pair>) {
        StackVec::extend(self, pairs);
    }
}

/// A function takes every pair, and those not kept as the first pair with no weight.
impl<F: FnMut(Pair)> StencilSink for F {
    #[inline(always)]
    fn push_first<const K: usize>(&mut self, count: usize, pairs: [Pair; K]) {
        for (index, pair) in pairs.into_iter().enumerate() {
            self(select_unpredictable(index < count, pair, Pair::new(0, [0, 0])));
        }
    }

    #[inline(always)]
    fn extend(&mut self, pairs: impl Iterator<Item = Pair>) {
        for pair in pairs {
            self(pair);
        }
    }
}

#[derive(Clone, Debug)]
pub struct PrefixAxis {
    pub len: usize,
    /// The axis's position in the user's shape.
    pub source: usize,
    /// The number of pairs of leaves.
    pub leaves: usize,
    /// The number of pairs in all.
    pub pairs: usize,
    /// The distance in the array from one pair to the next.
    pub stride: usize,
    /// The distance from a pair's first slot to its second.
    pub gap: usize,
    /// `stride`, counted in tiles.
    step: usize,
    pub last_block: usize,
    /// The first pair of each level.
    starts: [u32; 32],
}

/// The bits up to and including the highest that is set.
#[inline(always)]
fn smear(bits: usize) -> u64 {
    (1 << (usize::BITS - bits.leading_zeros())) - 1
}

impl PrefixAxis {
    pub fn new(len: usize, source: usize, stride: usize, gap: usize, tile: usize) -> Self {
        let (leaves, last_block) = (len.div_ceil(2), (len - 1) / BLOCK);
        let mut pairs = leaves;
        let starts = std::array::from_fn(|level| {
            let start = pairs as u32;
            pairs += (last_block >> level).div_ceil(2);
            start
        });
        Self { len, source, leaves, pairs, stride, gap, step: stride / tile, last_block, starts }
    }

    /// The offset of the running sum that ends with this cell.
    #[inline(always)]
    pub fn leaf(&self, index: usize) -> usize {
        (index >> 1) * self.stride + (index & 1) * self.gap
    }

    /// The pair that joins the two halves of `2 << level` blocks around this one. Updates in the
    /// first half write it, and queries in the second read it.
    #[inline(always)]
    pub fn node(&self, level: u32, block: usize) -> usize {
        self.starts[level as usize % 32] as usize + (block >> level >> 1)
    }

    /// For a tree with one axis: starts on the slots of a stencil that are least likely to be in
    /// cache, which are the leaves and the lowest nodes.
    #[inline(always)]
    pub fn prefetch_ends<T>(&self, slots: &[T], span: Span) {
        for cell in [span.lo.saturating_sub(1), span.hi - 1] {
            prefetch(slots, cell);
            (0..4).for_each(|level| prefetch(slots, 2 * self.node(level, cell / BLOCK)));
        }
    }

    /// Appends the nodes of both ends. `levels` has a bit for each node on an end's path. Where the
    /// paths have met, the node comes once, with the sum of the two weights.
    #[inline(always)]
    fn push_nodes(
        &self,
        blocks: [usize; 2],
        levels: [u64; 2],
        weights: [[i64; 2]; 2],
        out: &mut impl StencilSink,
    ) {
        let apart = smear(blocks[0] ^ blocks[1]);
        let [lo, hi] = weights;
        let both = [lo[0] + hi[0], lo[1] + hi[1]];
        let ends = [(blocks[0], lo), (blocks[1], hi), (blocks[1], both)];
        let (shared, step) = (!apart << 32, self.step);
        // One loop has one exit to mispredict. The second end has the high half of its bits.
        out.extend(bits(levels[0] & apart | levels[1] << 32).map(
            #[inline(always)]
            |bit| {
                let (block, weights) = ends[bit / 32 % 2 + (shared >> bit & 1) as usize];
                Pair::new(self.node(bit as u32 % 32, block) * step, weights)
            },
        ));
    }

    #[inline(always)]
    pub fn update_stencil(&self, span: Span, out: &mut impl StencilSink) {
        let (lo, hi) = (span.lo as i64, span.hi as i64);
        // An end at a block's first or second cell leaves that whole block to the nodes.
        let blocks = [span.lo.saturating_sub(2) / BLOCK, span.hi.saturating_sub(2) / BLOCK];
        let leaf_end = |block: usize| self.leaves.min((block + 1) * BLOCK_PAIRS);
        let (first, second) = (span.lo / 2, span.hi / 2);
        let (offset, q) = (first * self.step, lo | 1);
        let rising = from_fn::<_, BLOCK_PAIRS, _>(|ahead| {
            let q = q + 2 * ahead as i64;
            Pair::new(offset + ahead * self.step, [q.min(hi) - lo, (q + 1).min(hi) - lo])
        });
        out.push_first(leaf_end(blocks[0]) - first, rising);
        // The second end's block differs only from 10 on, and has at most three pairs to change.
        let (offset, weight) = (second * self.step, (hi & 1) - 1);
        let falling = from_fn::<_, { BLOCK_PAIRS - 1 }, _>(|ahead| {
            let weight = weight - 2 * ahead as i64;
            Pair::new(offset + ahead * self.step, [weight, weight - 1])
        });
        let count = leaf_end(blocks[1]) - second;
        out.push_first(select_unpredictable(blocks[0] != blocks[1], count, 0), falling);
        let path = |block: usize| !(block as u64) & smear(block ^ self.last_block);
        self.push_nodes(blocks, [path(blocks[0]), path(blocks[1])], [[1, lo], [-1, -hi]], out);
    }

    /// With `leaves_only`, all the nodes are zero, and are left out.
    #[inline(always)]
    pub fn query_stencil(&self, span: Span, leaves_only: bool, out: &mut impl StencilSink) {
        let cells = [span.lo.saturating_sub(1), span.hi - 1];
        let leaf = |cell: usize, sign: i64| {
            let odd = cell as i64 & 1;
            Pair::new(cell / 2 * self.step, [sign * (1 - odd), sign * odd])
        };
        out.push_first(1 + usize::from(span.lo > 0), [leaf(cells[1], 1), leaf(cells[0], -1)]);
        if !leaves_only {
            let blocks = [cells[0] / BLOCK, cells[1] / BLOCK];
            let weights = [[-(span.lo as i64), 1], [span.hi as i64, -1]];
            self.push_nodes(blocks, [blocks[0] as u64, blocks[1] as u64], weights, out);
        }
    }
}
