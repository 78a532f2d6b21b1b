//! The cells of the paper's tree. Along an axis, a cell is its leaf with the `each` of every node above.

use std::ops::Range;

use super::axis::{LANES, PaperAxis};
use super::kernel::Kernels;
use super::tree::PaperTree;
use crate::algebra::{Algebra, with_lanes};
use crate::engines::export::{Emit, Export, STRETCH};
use crate::error::Result;
use crate::support::lanes::map_lanes;
use crate::support::memory;
use crate::support::raw::{prefetch, store, vectorised};

/// The slots of `each` from the top down to a node of level 0.
#[inline(always)]
fn path(axis: &PaperAxis, node: usize) -> impl DoubleEndedIterator<Item = usize> {
    let shift = axis.fan_out().ilog2();
    let above = move |level: usize| node >> (level as u32 * shift);
    (0..axis.levels).rev().map(move |level| axis.each_slot(level, above(level)))
}

impl<A: Algebra> Kernels<A> {
    /// `scratch` has two rows of each axis but the last, and a stretch of that. `upcoming` starts with
    /// the slots that will be read next.
    fn export(
        &self,
        axes: &[PaperAxis],
        [slots, upcoming]: [&[A::Slot]; 2],
        rows: Range<usize>,
        scratch: &mut [A::Slot],
        emit: Emit<A::Slot>,
    ) {
        let (axis, inner) = axes.split_first().expect("a grid has an axis");
        let Some(next) = inner.first() else {
            return with_lanes!(A, N => vectorised!(
                A::USES_AVX2,
                self.level,
                self.export_line::<N>(axis, [slots, upcoming], rows, scratch, emit)
            ));
        };
        let (inherited, scratch) = scratch.split_at_mut(axis.stride);
        let (row, scratch) = scratch.split_at_mut(axis.stride);
        for index in rows {
            if index % LANES == 0 {
                inherited.fill(self.algebra.identity());
                path(axis, index / LANES)
                    .for_each(|each| self.combine_rows(inherited, axis.row(slots, each)));
            }
            row.copy_from_slice(axis.row(slots, index));
            self.combine_rows(row, inherited);
            let upcoming = &slots[(index + 1) * axis.stride..];
            self.export(inner, [row, upcoming], 0..next.len, scratch, emit);
        }
    }

    /// An axis that has fewer than `N` lanes is one short group, with no nodes.
    #[inline(always)]
    fn export_line<const N: usize>(
        &self,
        axis: &PaperAxis,
        [slots, upcoming]: [&[A::Slot]; 2],
        indices: Range<usize>,
        scratch: &mut [A::Slot],
        emit: Emit<A::Slot>,
    ) {
        let algebra = &self.algebra;
        let mut shared = algebra.identity();
        for first in indices.clone().step_by(STRETCH) {
            let leaves = &slots[first..indices.end.min(first + STRETCH)];
            let cells = &mut scratch[..leaves.len()];
            let groups = cells.chunks_mut(N).zip(leaves.chunks(N));
            for (offset, (cells, leaves)) in groups.enumerate() {
                let node = first / N + offset;
                prefetch(upcoming, node * N);
                prefetch(upcoming, axis.len + 3 * node);
                // Siblings share all of their paths but the last slot.
                if node.is_multiple_of(N / 2) || offset == 0 {
                    shared = algebra.identity();
                    for each in path(axis, node).take(axis.levels.saturating_sub(1)) {
                        shared = algebra.combine(shared, slots[each]);
                    }
                }
                let inherited = match path(axis, node).next_back() {
                    Some(each) => algebra.combine(shared, slots[each]),
                    None => shared,
                };
                let cell_of = |leaf| algebra.combine(leaf, inherited);
                match (cells.first_chunk_mut::<N>(), leaves.first_chunk::<N>()) {
                    (Some(cells), Some(leaves)) => {
                        store(cells, map_lanes(*leaves, |_, leaf| cell_of(leaf)))
                    }
                    _ => {
                        for lane in 0..leaves.len() {
                            cells[lane] = cell_of(leaves[lane]);
                        }
                    }
                }
            }
            emit(cells);
        }
    }
}

impl<A: Algebra> Export<A::Slot> for PaperTree<A> {
    fn rows(&self) -> usize {
        self.axes[0].len
    }

    fn export(&self, rows: Range<usize>, emit: Emit<A::Slot>) -> Result<()> {
        let (last, outer) = self.axes.split_last().expect("a grid has an axis");
        let size = outer.iter().map(|axis| 2 * axis.stride).sum::<usize>() + last.len.min(STRETCH);
        let mut scratch =
            memory::collect(std::iter::repeat_n(self.kernels.algebra.identity(), size))?;
        self.kernels.export(&self.axes, [&self.slots; 2], rows, &mut scratch, emit);
        Ok(())
    }
}
