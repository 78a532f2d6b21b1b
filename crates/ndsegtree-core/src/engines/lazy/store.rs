//! The arrays of a lazy tree, and what is done to one block at a time.

use std::array::from_fn;
use std::hint::black_box;

use super::geometry::{Geometry, LANES, Mask, NodeBlock};
use crate::algebra::lazy::{Action, Summary};
use crate::error::Result;
use crate::region::Span;
use crate::support::bits::bits;
use crate::support::memory::Buffer;
use crate::support::raw::SimdLevel;

/// A node's summary includes its own tag but not its ancestors'. The tag is owed to all below it.
pub struct Store<S: Summary, A> {
    pub geometry: Geometry,
    pub cells: Buffer<S::Cell>,
    pub summaries: Buffer<S>,
    pub tags: Buffer<A>,
    pub bits: LaneBits,
    pub level: SimdLevel,
}

#[inline(always)]
pub fn lanes<T>(items: &[T], block: usize) -> &[T; LANES] {
    &items.as_chunks().0[block]
}

#[inline(always)]
pub fn lanes_mut<T>(items: &mut [T], block: usize) -> &mut [T; LANES] {
    &mut items.as_chunks_mut().0[block]
}

/// Operations on some lanes of a block, written so that they vectorise.
///
/// Given the chance, the compiler rewrites the tests of single lanes and fuses one operation with
/// the next, and then fails to see the vectors. So each lane's bit is held as data, and `black_box`
/// keeps the operations apart.
#[derive(Clone, Copy)]
pub struct LaneBits {
    wide: [u64; LANES],
    /// The same, for items of up to 32 bits, of which a vector holds twice as many.
    narrow: [u32; LANES],
}

impl LaneBits {
    fn new() -> Self {
        Self { wide: from_fn(|lane| 1 << lane), narrow: from_fn(|lane| 1 << lane) }
    }

    /// `new(item)` for the lanes in a mask, and `other(item)` for the rest.
    #[inline(always)]
    pub fn map<T: Copy, U: Copy>(
        &self,
        items: &[T; LANES],
        mask: Mask,
        new: impl Fn(T) -> U,
        other: impl Fn(T) -> U,
    ) -> [U; LANES] {
        let (mask, mut mapped) = (black_box(u64::from(mask)), [other(items[0]); LANES]);
        for (lane, &item) in items.iter().enumerate() {
            let is_in = match size_of::<U>() {
                ..=4 => mask as u32 & self.narrow[lane] != 0,
                _ => mask & self.wide[lane] != 0,
            };
            mapped[lane] = if is_in { new(item) } else { other(item) };
        }
        mapped
    }

    /// Changes the lanes in a mask.
    #[inline(always)]
    fn change<T: Copy>(&self, items: &mut [T; LANES], mask: Mask, new: impl Fn(T) -> T) {
        if size_of::<T>() <= 8 {
            *items = self.map(items, mask, new, |item| item);
            black_box(items);
        } else {
            bits(mask).for_each(|lane| items[lane % LANES] = new(items[lane % LANES]));
        }
    }

    /// Changes the valid lanes: by `inside` those in a mask, and by `outside` the rest.
    #[inline(always)]
    pub fn change_all<T: Copy>(
        &self,
        items: &mut [T; LANES],
        valid: Mask,
        mask: Mask,
        inside: impl Fn(T) -> T,
        outside: impl Fn(T) -> T,
    ) {
        if size_of::<T>() <= 8 && valid == Mask::MAX {
            *items = self.map(items, mask, inside, outside);
            black_box(items);
        } else {
            self.change(items, valid & !mask, outside);
            self.change(items, mask, inside);
        }
    }

    /// Combines the summaries of the lanes in a mask, in order.
    #[inline(always)]
    pub fn total<T: Copy, S: Summary>(
        &self,
        items: &[T; LANES],
        mask: Mask,
        summary: impl Fn(T) -> S,
    ) -> S {
        if mask == Mask::MAX {
            total(items, summary)
        } else if size_of::<S>() <= 8 {
            black_box(total(
                black_box(&self.map(items, mask, summary, |_| S::identity())),
                |summary| summary,
            ))
        } else {
            bits(mask)
                .fold(S::identity(), |total, lane| total.combine(summary(items[lane % LANES])))
        }
    }
}

#[inline(always)]
fn total<T: Copy, S: Summary>(items: &[T; LANES], summary: impl Fn(T) -> S) -> S {
    let mut total = summary(items[0]);
    // Large summaries gain nothing from a loop that is unrolled, and a length that the compiler cannot see prevents that.
    let others = if size_of::<S>() <= 8 { &items[1..] } else { black_box(&items[1..]) };
    for &item in others {
        total = total.combine(summary(item));
    }
    total
}

impl<S: Summary, A: Action<S>> Store<S, A> {
    /// Whether its kernels are worth compiling for AVX2. Larger summaries are taken one at a time.
    pub const USES_AVX2: bool = size_of::<S>() <= 8;

    /// A tree with `blank` in every cell, whose summaries are stale until `summarise`.
    pub fn new(geometry: Geometry, blank: S::Cell) -> Result<Self> {
        let nodes = geometry.levels[1..].iter().map(|level| level.blocks).sum::<usize>() * LANES;
        Ok(Self {
            cells: Buffer::filled(geometry.levels[0].blocks * LANES, blank)?,
            summaries: Buffer::filled(nodes, S::identity())?,
            tags: Buffer::filled(nodes, A::identity())?,
            geometry,
            level: SimdLevel::detect(),
            bits: LaneBits::new(),
        })
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            geometry: self.geometry.clone(),
            cells: self.cells.try_clone()?,
            summaries: self.summaries.try_clone()?,
            tags: self.tags.try_clone()?,
            ..*self
        })
    }

    /// One cell, with the same arithmetic as `export`.
    pub fn cell(&self, cell: &[Span]) -> S::Cell {
        let (leaves, nodes) = self.geometry.levels.split_first().expect("a tree has leaves");
        let owed = nodes
            .iter()
            .rev()
            .fold(A::identity(), |owed, level| self.tags[level.lane_over(cell)].then(owed));
        owed.on_cell(self.cells[leaves.lane_over(cell)])
    }

    /// The summary of a whole block.
    #[inline(always)]
    pub fn total(&self, level: usize, block: usize, valid: Mask) -> S {
        if level == 0 {
            self.bits.total(lanes(&self.cells, block), valid, S::of)
        } else {
            // A lane outside the grid holds the identity for ever.
            total(lanes(&self.summaries, block), |summary| summary)
        }
    }

    #[inline(always)]
    pub fn take_tag(&mut self, at: usize) -> A {
        std::mem::replace(&mut self.tags[at], A::identity())
    }

    /// Applies an action to some lanes of a block, and below those that cannot hold it as a tag.
    pub fn apply(&mut self, block: &NodeBlock, mask: Mask, action: A) {
        for lane in bits(mask) {
            let at = block.index * LANES + lane;
            if block.level == 0 {
                self.cells[at] = action.on_cell(self.cells[at]);
            } else if action.defers(self.summaries[at]) && action.joins(self.tags[at]) {
                self.summaries[at] = action.on_summary(self.summaries[at]);
                self.tags[at] = self.tags[at].then(action);
            } else {
                let child = self.geometry.child(block, lane);
                let valid = self.geometry.valid(&child);
                for action in [self.take_tag(at), action] {
                    self.apply(&child, valid, action);
                }
                self.summaries[at] = self.total(child.level, child.index, valid);
            }
        }
    }
}
