//! The cells of the subtracting layout, settled or not, with no copy of it.
//!
//! Along an axis, a *row* is one slot of a pair with all the slots of the later axes, and so has the
//! layout of a tree of those axes. The difference of two neighbouring running sums is such a row, to
//! which the next axis does the same.

use std::ops::Range;

use super::axis::{Axis, BLOCK};
use super::table::{Prefix, lay_out};
use crate::algebra::Group;
use crate::engines::export::{Emit, Export, STRETCH};
use crate::error::Result;
use crate::support::bits::bits;
use crate::support::memory;

/// The rows of scratch that an axis needs.
const SCRATCH_ROWS: usize = 4;

/// The pairs whose sum is the `(a, b)` of a block.
#[inline(always)]
fn path(axis: &Axis, block: usize) -> impl Iterator<Item = usize> {
    bits(block as u64).map(move |level| axis.node(level as u32, block))
}

/// Combines one side of each pair of a slab into a row.
#[inline(always)]
fn add_side<A: Group>(algebra: &A, row: &mut [A::Slot], slab: &[A::Slot], gap: usize, side: usize) {
    #[inline(always)]
    fn add<A: Group>(algebra: &A, row: &mut [A::Slot], slab: &[A::Slot], gap: usize, side: usize) {
        for (row, pairs) in row.chunks_exact_mut(gap).zip(slab.chunks_exact(2 * gap)) {
            algebra.combine_rows(row, &pairs[side % 2 * gap..][..gap]);
        }
    }
    // The gaps inside a tile become constants, so that these loops unroll.
    match gap {
        2 => add(algebra, row, slab, 2, side),
        4 => add(algebra, row, slab, 4, side),
        _ => add(algebra, row, slab, gap, side),
    }
}

/// `axes` has each axis as it lies when it is the first.
fn export<A: Group>(
    algebra: &A,
    axes: &[Axis],
    slots: &[A::Slot],
    rows: Range<usize>,
    scratch: &mut [A::Slot],
    emit: Emit<A::Slot>,
) {
    let (axis, inner) = axes.split_first().expect("a grid has an axis");
    let Some(next) = inner.first() else {
        return export_line(algebra, axis, slots, rows, scratch, emit);
    };
    let slab = |pair: usize| &slots[pair * axis.stride..][..axis.stride];
    let (own, scratch) = scratch.split_at_mut(SCRATCH_ROWS * axis.stride / 2);
    let mut own = own.chunks_exact_mut(axis.stride / 2);
    let [slope, from_nodes, mut before, mut sum] =
        [(); SCRATCH_ROWS].map(|()| own.next().expect("a row"));

    before.fill(algebra.identity());
    // The block before the first is run through for the sake of its last running sum.
    for index in rows.start.saturating_sub(BLOCK)..rows.end {
        if index % BLOCK == 0 {
            slope.fill(algebra.identity());
            from_nodes.fill(algebra.identity());
            for node in path(axis, index / BLOCK) {
                add_side(algebra, slope, slab(node), axis.gap, 0);
                add_side(algebra, from_nodes, slab(node), axis.gap, 1);
            }
            for (term, &a) in from_nodes.iter_mut().zip(&*slope) {
                *term = algebra.subtract(algebra.repeat(a, index as u64), *term);
            }
        }
        for ((sum, term), &a) in sum.iter_mut().zip(&mut *from_nodes).zip(&*slope) {
            *term = algebra.combine(*term, a);
            *sum = *term;
        }
        add_side(algebra, sum, slab(index / 2), axis.gap, index % 2);
        if index >= rows.start {
            before.iter_mut().zip(&*sum).for_each(|(row, &sum)| *row = algebra.subtract(sum, *row));
            export(algebra, inner, before, 0..next.len, scratch, emit);
        }
        std::mem::swap(&mut before, &mut sum);
    }
}

fn export_line<A: Group>(
    algebra: &A,
    axis: &Axis,
    slots: &[A::Slot],
    indices: Range<usize>,
    scratch: &mut [A::Slot],
    emit: Emit<A::Slot>,
) {
    let add_node = |[a, b]: [A::Slot; 2], node: usize| {
        [algebra.combine(a, slots[2 * node]), algebra.combine(b, slots[2 * node + 1])]
    };
    let sum_of_path = |block: usize| path(axis, block).fold([algebra.identity(); 2], add_node);
    let running_sum = |[a, b]: [A::Slot; 2], index: usize| {
        algebra.subtract(algebra.combine(slots[index], algebra.repeat(a, index as u64 + 1)), b)
    };
    let last_before = indices.start.checked_sub(1);
    let mut before =
        last_before.map_or(algebra.identity(), |last| running_sum(sum_of_path(last / BLOCK), last));

    // A block's path is its own node and the path of the block without its lowest bit. These are the
    // sums of the latest paths of each length.
    let mut paths = [[algebra.identity(); 2]; u32::BITS as usize];
    let mut ancestor = indices.start / BLOCK;
    while ancestor > 0 {
        paths[ancestor.count_ones() as usize] = sum_of_path(ancestor);
        ancestor &= ancestor - 1;
    }
    for first in indices.clone().step_by(STRETCH) {
        let cells = &mut scratch[..STRETCH.min(indices.end - first)];
        for (cells, block) in cells.chunks_mut(BLOCK).zip(first / BLOCK..) {
            let length = block.count_ones() as usize;
            if block > 0 {
                paths[length] =
                    add_node(paths[length - 1], axis.node(block.trailing_zeros(), block));
            }
            let leaves = &slots[block * BLOCK..][..cells.len()];
            let (nodes, last) = (paths[length], block * BLOCK + cells.len() - 1);
            cells[0] = algebra.subtract(running_sum(nodes, block * BLOCK), before);
            for (cell, pair) in cells[1..].iter_mut().zip(leaves.array_windows::<2>()) {
                *cell = algebra.combine(algebra.subtract(pair[1], pair[0]), nodes[0]);
            }
            before = running_sum(nodes, last);
        }
        emit(cells);
    }
}

impl<A: Group> Export<A::Slot> for Prefix<A> {
    fn rows(&self) -> usize {
        self.axes[0].len
    }

    fn export(&self, rows: Range<usize>, emit: Emit<A::Slot>) -> Result<()> {
        let lens: Vec<_> = self.axes.iter().map(|axis| (axis.len, axis.source)).collect();
        let axes: Vec<_> =
            (0..lens.len()).map(|first| lay_out(&lens[first..]).swap_remove(0)).collect();
        let (last, outer) = axes.split_last().expect("a grid has an axis");
        let size = outer.iter().map(|axis| SCRATCH_ROWS * axis.stride / 2).sum::<usize>()
            + last.len.min(STRETCH);
        let mut scratch = memory::collect(std::iter::repeat_n(self.algebra.identity(), size))?;
        let Some((span, slot)) = self.waiting else {
            export(&self.algebra, &axes, &self.slots, rows, &mut scratch, emit);
            return Ok(());
        };
        let (mut indices, mut updated) = (rows.clone(), Vec::new());
        export(&self.algebra, &axes, &self.slots, rows, &mut scratch, &mut |cells| {
            updated.clear();
            updated.extend(cells.iter().zip(&mut indices).map(|(&cell, index)| {
                if (span.lo..span.hi).contains(&index) {
                    self.algebra.combine(cell, slot)
                } else {
                    cell
                }
            }));
            emit(&updated);
        });
        Ok(())
    }
}
