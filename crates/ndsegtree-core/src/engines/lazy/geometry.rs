//! How a lazy tree divides its grid. It knows nothing of values.
//!
//! A *block* has 16 *lanes*. At level 0 they are cells, and above that each stands for a block of
//! the level below. The four bits of a lane's number go to the axes on which blocks are thinnest,
//! so blocks stay close to cubes: 16 in a row, 4×4, 2×2×4, and so on.

use crate::region::{MAX_RANK, Span};

pub const LANES: usize = 16;
/// Enough for 2^48 cells, though every axis is rounded up to a power of two.
pub const MAX_LEVELS: usize = 16;

/// A set of lanes.
pub type Mask = u16;

/// One axis on one level.
#[derive(Clone)]
pub struct LazyAxis {
    pub len: usize,
    /// The axis's position in the user's shape.
    pub source: usize,
    /// The base-2 logarithm of the cells under a lane.
    pub shift: u32,
    /// How many bits of a lane's number belong to this axis, and the lowest of them.
    pub bits: u32,
    pub first_bit: u32,
    /// The distance from one block to the next.
    pub stride: usize,
    /// The lanes whose place on this axis is at least the index.
    from: [Mask; LANES + 1],
}

/// The lanes of a block that exist, that a box meets, and that it covers.
#[derive(Clone, Copy)]
pub struct Masks {
    pub valid: Mask,
    pub met: Mask,
    pub covered: Mask,
}

impl Masks {
    pub const ALL: Self = Self { valid: !0, met: !0, covered: !0 };

    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self {
            valid: self.valid & other.valid,
            met: self.met & other.met,
            covered: self.covered & other.covered,
        }
    }
}

impl LazyAxis {
    /// A lane that overhangs the grid's edge is covered by a span that reaches the edge.
    #[inline(always)]
    pub fn masks(&self, block: usize, span: Span) -> Masks {
        let from = |lane: usize| self.from[lane.saturating_sub(block << self.bits).min(LANES)];
        let (down, up) = (
            |cell: usize| cell >> self.shift,
            |cell: usize| (cell + (1 << self.shift) - 1) >> self.shift,
        );
        let end = if span.hi == self.len { up(span.hi) } else { down(span.hi) };
        Masks {
            valid: self.from[0] & !from(up(self.len)),
            met: from(down(span.lo)) & !from(up(span.hi)),
            covered: from(up(span.lo)) & !from(end),
        }
    }

    /// This axis's share of the position of a lane in its level, given the lane's place on the axis.
    #[inline(always)]
    pub fn offset(&self, place: usize) -> usize {
        (place >> self.bits) * self.stride * LANES
            + ((place & ((1 << self.bits) - 1)) << self.first_bit)
    }
}

#[derive(Clone)]
pub struct LazyLevel {
    pub axes: Vec<LazyAxis>,
    /// The index of the level's first block, among the leaves or among the nodes.
    pub start: usize,
    pub blocks: usize,
}

impl LazyLevel {
    /// The position, among the leaves or among the nodes, of the lane over a cell.
    #[inline(always)]
    pub fn lane_over(&self, cell: &[Span]) -> usize {
        let offsets = self.axes.iter().map(|axis| axis.offset(cell[axis.source].lo >> axis.shift));
        self.start * LANES + offsets.sum::<usize>()
    }

    /// The lanes that exist in the block over a cell.
    #[inline(always)]
    pub fn valid_around(&self, cell: &[Span]) -> Mask {
        self.axes.iter().fold(Mask::MAX, |valid, axis| {
            let span = cell[axis.source];
            valid & axis.masks(span.lo >> axis.shift >> axis.bits, span).valid
        })
    }
}

/// A block, by its level and its place on each axis.
#[derive(Clone, Copy)]
pub struct NodeBlock {
    pub level: usize,
    pub index: usize,
    pub places: [u32; MAX_RANK],
}

/// The levels, from the cells up to a single block.
#[derive(Clone)]
pub struct Geometry {
    pub levels: Vec<LazyLevel>,
}

impl Geometry {
    /// Takes each axis's length and its position in the user's shape.
    pub fn new(lens: &[(usize, usize)]) -> Self {
        let mut levels: Vec<LazyLevel> = Vec::new();
        let mut shifts = vec![0u32; lens.len()];
        while levels.last().is_none_or(|level| level.blocks > 1) {
            let below = shifts.clone();
            for _ in 0..LANES.ilog2() {
                let growing =
                    (0..lens.len()).rev().filter(|&axis| 1 << shifts[axis] < lens[axis].0 as u64);
                if let Some(axis) = growing.min_by_key(|&axis| shifts[axis]) {
                    shifts[axis] += 1;
                }
            }
            let used = 1 << (shifts.iter().sum::<u32>() - below.iter().sum::<u32>());
            let (mut axes, mut first_bit, mut stride) = (Vec::new(), 0, 1);
            for (axis, &(len, source)) in lens.iter().enumerate().rev() {
                let (shift, bits) = (below[axis], shifts[axis] - below[axis]);
                let from = std::array::from_fn(|place| {
                    (0..used)
                        .filter(|lane| (lane >> first_bit) % (1 << bits) >= place)
                        .map(|lane| 1 << lane)
                        .sum()
                });
                let blocks = (len as u64).div_ceil(1 << shifts[axis]) as usize;
                axes.insert(0, LazyAxis { len, source, shift, bits, first_bit, stride, from });
                first_bit += bits;
                // Rows a power of two apart would crowd into a few sets of the cache.
                stride *= blocks | usize::from(blocks >= 32);
            }
            let start = levels.iter().skip(1).map(|level| level.blocks).sum();
            levels.push(LazyLevel { axes, start, blocks: stride });
        }
        Self { levels }
    }

    pub fn root(&self) -> NodeBlock {
        let level = self.levels.len() - 1;
        NodeBlock { level, index: self.levels[level].start, places: [0; MAX_RANK] }
    }

    /// The block with this index.
    pub fn block(&self, level: usize, index: usize) -> NodeBlock {
        let (mut places, mut rest) = ([0; MAX_RANK], index - self.levels[level].start);
        for (place, axis) in places.iter_mut().zip(&self.levels[level].axes) {
            (*place, rest) = ((rest / axis.stride) as u32, rest % axis.stride);
        }
        NodeBlock { level, index, places }
    }

    /// The place of a lane on each axis, among all the lanes of its level.
    #[inline(always)]
    pub fn lane_places(&self, block: &NodeBlock, lane: usize) -> [u32; MAX_RANK] {
        let mut places = block.places;
        for (place, axis) in places.iter_mut().zip(&self.levels[block.level].axes) {
            *place = *place << axis.bits | (lane as u32 >> axis.first_bit) & ((1 << axis.bits) - 1);
        }
        places
    }

    #[inline(always)]
    pub fn child(&self, block: &NodeBlock, lane: usize) -> NodeBlock {
        let (places, below) = (self.lane_places(block, lane), &self.levels[block.level - 1]);
        let offset: usize =
            below.axes.iter().zip(places).map(|(axis, place)| place as usize * axis.stride).sum();
        NodeBlock { level: block.level - 1, index: below.start + offset, places }
    }

    #[inline(always)]
    pub fn masks(&self, block: &NodeBlock, spans: &[Span]) -> Masks {
        let mut masks = Masks::ALL;
        for (axis, &place) in self.levels[block.level].axes.iter().zip(&block.places) {
            masks = masks.and(axis.masks(place as usize, spans[axis.source]));
        }
        masks
    }

    pub fn valid(&self, block: &NodeBlock) -> Mask {
        self.masks(block, &[Span::default(); MAX_RANK]).valid
    }

    /// How far a lane of a leaf lies from the leaf's first, in a box's row order.
    pub fn lane_distance(&self, lane: usize, spans: &[Span]) -> usize {
        self.levels[0].axes.iter().fold(0, |distance, axis| {
            distance * spans[axis.source].len() + (lane >> axis.first_bit) % (1 << axis.bits)
        })
    }

    /// The position in row order, within a box, of the box's first cell under a lane.
    pub fn position(&self, block: &NodeBlock, lane: usize, spans: &[Span]) -> usize {
        let axes = self.levels[block.level].axes.iter().zip(self.lane_places(block, lane));
        axes.fold(0, |position, (axis, place)| {
            let span = spans[axis.source];
            position * span.len() + ((place as usize) << axis.shift).saturating_sub(span.lo)
        })
    }
}
