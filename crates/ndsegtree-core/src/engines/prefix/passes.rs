//! Passes over the whole subtracting layout, each in O(cells).
//!
//! Along an axis, a *slab* is one pair of that axis with all the slots of the axes after it. A pass
//! finishes the later axes of a slab while it is in cache, so the array is read once.

use super::axis::{BLOCK, BLOCK_PAIRS, PrefixAxis};
use super::table::{Prefix, State};
use crate::algebra::Group;
use crate::error::Result;
use crate::support::memory;
use crate::support::parallel::{self, GRAIN};

/// Calls `step` on every pair of `slab`, along with the pair at the same place in `state`.
#[inline(always)]
fn zip_pairs<T: Copy>(
    gap: usize,
    slab: &mut [T],
    state: &mut [T],
    step: impl Fn(&mut [T; 2], &mut [T; 2]),
) {
    #[inline(always)]
    fn run<T: Copy>(
        gap: usize,
        slab: &mut [T],
        state: &mut [T],
        step: impl Fn(&mut [T; 2], &mut [T; 2]),
    ) {
        for (slab, state) in slab.chunks_exact_mut(2 * gap).zip(state.chunks_exact_mut(2 * gap)) {
            for at in 0..gap {
                let (mut pair, mut kept) =
                    ([slab[at], slab[at + gap]], [state[at], state[at + gap]]);
                step(&mut pair, &mut kept);
                [slab[at], slab[at + gap]] = pair;
                [state[at], state[at + gap]] = kept;
            }
        }
    }
    // The gaps inside a tile become constants, so that these loops unroll.
    match gap {
        1 => run(1, slab, state, step),
        2 => run(2, slab, state, step),
        4 => run(4, slab, state, step),
        _ => run(gap, slab, state, step),
    }
}

/// Runs a recurrence over the leaves along every axis. `step(pair, state)` takes the next two
/// leaves and two slots of state, which start at zero.
fn scan<A: Group>(
    algebra: &A,
    axes: &[PrefixAxis],
    slots: &mut [A::Slot],
    scratch: &mut [A::Slot],
    step: impl Fn(&mut [A::Slot; 2], &mut [A::Slot; 2]) + Copy,
) {
    let (axis, inner) = axes.split_first().expect("a grid has an axis");
    let leaves = &mut slots[..axis.leaves * axis.stride];
    if inner.is_empty() {
        // One tile of state, which stays in registers.
        macro_rules! tiles {
            ($size:literal) => {{
                let mut state = [[algebra.identity(); 2]; $size / 2];
                for tile in leaves.as_chunks_mut::<$size>().0 {
                    tile.as_chunks_mut()
                        .0
                        .iter_mut()
                        .zip(&mut state)
                        .for_each(|(pair, state)| step(pair, state));
                }
            }};
        }
        return match axis.stride {
            2 => tiles!(2),
            4 => tiles!(4),
            _ => tiles!(8),
        };
    }
    let (state, scratch) = scratch.split_at_mut(axis.stride);
    state.fill(algebra.identity());
    for slab in leaves.chunks_exact_mut(axis.stride) {
        // An axis outside the tile has its two slots in two separate arrays of the later axes.
        for part in slab.chunks_exact_mut(inner[0].pairs * inner[0].stride) {
            scan(algebra, inner, part, scratch, step);
        }
        zip_pairs(axis.gap, slab, state, step);
    }
}

/// Moves the nodes of every axis into the leaves.
fn push_down<A: Group>(algebra: &A, axes: &[PrefixAxis], slots: &mut [A::Slot]) {
    let Some((axis, inner)) = axes.split_first() else { return };
    let width = axis.stride;
    let (leaves, nodes) = slots.split_at_mut(axis.leaves * width);
    // A block's lowest set bit names its own node. Adding the node of the block without that bit,
    // which is done by then, turns it into the whole prefix.
    let own = |block: usize| (axis.node(block.trailing_zeros(), block) - axis.leaves) * width;
    for block in (1..=axis.last_block).filter(|block| !block.is_power_of_two()) {
        let (into, from) = nodes.split_at_mut(own(block & (block - 1)));
        algebra.combine_rows(&mut into[own(block)..][..width], from);
    }
    let nodes_of = &*nodes;
    parallel::chunks(leaves, BLOCK_PAIRS * width, GRAIN, &|block, slabs| {
        for (slab, first) in slabs.chunks_exact_mut(width).zip((block * BLOCK..).step_by(2)) {
            if block > 0 {
                let node = nodes_of[own(block)..][..width].chunks_exact(2 * axis.gap);
                for (slab, node) in slab.chunks_exact_mut(2 * axis.gap).zip(node) {
                    for at in 0..axis.gap {
                        let (a, b) = (node[at], node[at + axis.gap]);
                        let sum = algebra.subtract(algebra.repeat(a, first as u64 + 1), b);
                        slab[at] = algebra.combine(slab[at], sum);
                        slab[at + axis.gap] =
                            algebra.combine(slab[at + axis.gap], algebra.combine(sum, a));
                    }
                }
            }
            if let Some(next) = inner.first() {
                slab.chunks_exact_mut(next.pairs * next.stride)
                    .for_each(|part| push_down(algebra, inner, part));
            }
        }
    });
    nodes.fill(algebra.identity());
}

/// The offset of a row of leaves, given its position among the rows of `outer`.
fn row_offset(outer: &[PrefixAxis], mut row: usize) -> usize {
    outer.iter().rev().fold(0, |offset, axis| {
        let index = row % axis.len;
        row /= axis.len;
        offset + axis.leaf(index)
    })
}

impl<A: Group> Prefix<A> {
    /// The state that `scan` needs: one slab of each axis.
    pub(super) fn scratch(&self) -> Result<Vec<A::Slot>> {
        memory::filled(self.axes.iter().map(|axis| axis.stride).sum(), self.algebra.identity())
    }

    pub(super) fn push_down(&mut self) {
        if self.state == State::HasNodes {
            self.flush();
            push_down(&self.algebra, &self.axes, &mut self.slots);
            self.state = State::LeavesOnly;
        }
    }

    /// Turns running sums into the differences between neighbouring cells.
    pub(super) fn difference_twice(&mut self, scratch: &mut [A::Slot]) {
        let algebra = &self.algebra;
        scan(algebra, &self.axes, &mut self.slots, scratch, |pair, [last_cell, last_sum]| {
            for slot in pair {
                let cell = algebra.subtract(*slot, *last_sum);
                (*last_sum, *slot) = (*slot, algebra.subtract(cell, *last_cell));
                *last_cell = cell;
            }
        });
    }

    /// The inverse of `difference_twice`.
    pub(super) fn sum_twice(&mut self, scratch: &mut [A::Slot]) {
        let algebra = &self.algebra;
        scan(algebra, &self.axes, &mut self.slots, scratch, |pair, [cell, sum]| {
            for slot in pair {
                *cell = algebra.combine(*cell, *slot);
                *sum = algebra.combine(*sum, *cell);
                *slot = *sum;
            }
        });
        self.state = State::LeavesOnly;
    }

    /// Makes a blank tree hold `cells`.
    pub(super) fn import(&mut self, cells: &[A::Slot]) -> Result<()> {
        let (last, outer) = self.axes.split_last().expect("a grid has an axis");
        for (row, cells) in cells.chunks_exact(last.len).enumerate() {
            let tiles = self.slots[row_offset(outer, row)..].chunks_mut(last.stride);
            for (cells, tile) in cells.chunks(2).zip(tiles) {
                tile[0] = cells[0];
                tile[cells.len() - 1] = cells[cells.len() - 1];
            }
        }
        let (algebra, mut scratch) = (&self.algebra, self.scratch()?);
        scan(algebra, &self.axes, &mut self.slots, &mut scratch, |pair, [sum, _]| {
            for slot in pair {
                *sum = algebra.combine(*sum, *slot);
                *slot = *sum;
            }
        });
        self.state = State::LeavesOnly;
        Ok(())
    }
}
