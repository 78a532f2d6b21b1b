//! The cells of the subtracting layout, settled or not, with no copy of it.
//!
//! Along an axis, a cell is the step from the last leaf to its own, plus the *slope*: the `a` of its
//! block. A *row* is one slot of a pair with all the slots of the later axes, and so has the layout of a
//! tree of those axes. The first axis turns its slots into rows, and the next does the same to each.

use std::ops::Range;

use super::axis::{Axis, BLOCK};
use super::table::{Prefix, lay_out};
use crate::algebra::Group;
use crate::engines::export::{Emit, Export, STRETCH};
use crate::error::Result;
use crate::support::bits::bits;
use crate::support::memory;

/// The nodes whose sum is the `(a, b)` of the block before some cell.
#[inline(always)]
fn path_before(axis: &Axis, index: usize) -> impl Iterator<Item = usize> {
    let block = index.saturating_sub(1) / BLOCK;
    bits(block as u64).map(move |level| axis.node(level as u32, block))
}

/// Calls `visit(node, sign)` on the nodes that join or leave the path at a cell. That happens only
/// where a block starts.
#[inline(always)]
fn for_each_turn(axis: &Axis, index: usize, mut visit: impl FnMut(usize, i64)) {
    if index > 0 && index.is_multiple_of(BLOCK) {
        let block = index / BLOCK;
        visit(axis.node(block.trailing_zeros(), block), 1);
        for level in 0..block.trailing_zeros() {
            visit(axis.node(level, block - 1), -1);
        }
    }
}

/// Changes a cell and the slope for a node that has joined or left the path at that cell.
#[inline(always)]
fn turn<A: Group>(
    algebra: &A,
    [cell, slope]: [&mut A::Slot; 2],
    [a, b]: [A::Slot; 2],
    index: usize,
    sign: i64,
) {
    let signed = |slot| if sign < 0 { algebra.negate(slot) } else { slot };
    let term = algebra.subtract(algebra.repeat(a, index as u64 + 1), b);
    *cell = algebra.combine(*cell, signed(term));
    *slope = algebra.combine(*slope, signed(a));
}

/// Calls `step([cell, slope], pair)` on each pair of a slab, with the slots at its place in two rows.
#[inline(always)]
fn zip_rows<T: Copy>(
    gap: usize,
    [row, slopes]: [&mut [T]; 2],
    slab: &[T],
    step: impl Fn([&mut T; 2], [T; 2]),
) {
    #[inline(always)]
    fn run<T: Copy>(
        gap: usize,
        row: &mut [T],
        slopes: &mut [T],
        slab: &[T],
        step: impl Fn([&mut T; 2], [T; 2]),
    ) {
        let rows = row.chunks_exact_mut(gap).zip(slopes.chunks_exact_mut(gap));
        for ((row, slopes), pairs) in rows.zip(slab.chunks_exact(2 * gap)) {
            for at in 0..gap {
                step([&mut row[at], &mut slopes[at]], [pairs[at], pairs[at + gap]]);
            }
        }
    }
    // The gaps inside a tile become constants, so that these loops unroll.
    match gap {
        2 => run(2, row, slopes, slab, step),
        4 => run(4, row, slopes, slab, step),
        _ => run(gap, row, slopes, slab, step),
    }
}

/// `axes` has each axis as it lies when it is the first. `scratch` has a slab of each but the last,
/// and a stretch of that.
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
    let (own, scratch) = scratch.split_at_mut(axis.stride);
    let (row, slopes) = own.split_at_mut(axis.stride / 2);

    slopes.fill(algebra.identity());
    for node in path_before(axis, rows.start) {
        zip_rows(axis.gap, [row, slopes], slab(node), |[_, slope], [a, _]| {
            *slope = algebra.combine(*slope, a)
        });
    }
    for index in rows {
        if index % 2 == 1 {
            zip_rows(axis.gap, [row, slopes], slab(index / 2), |[cell, slope], [before, leaf]| {
                *cell = algebra.combine(*slope, algebra.subtract(leaf, before));
            });
        } else {
            zip_rows(axis.gap, [row, slopes], slab(index / 2), |[cell, slope], [leaf, _]| {
                *cell = algebra.combine(*slope, leaf)
            });
            if index > 0 {
                zip_rows(axis.gap, [row, slopes], slab(index / 2 - 1), |[cell, _], [_, before]| {
                    *cell = algebra.subtract(*cell, before)
                });
            }
        }
        for_each_turn(axis, index, |node, sign| {
            zip_rows(axis.gap, [row, slopes], slab(node), |own, pair| {
                turn(algebra, own, pair, index, sign)
            });
        });
        export(algebra, inner, row, 0..next.len, scratch, emit);
    }
}

/// Writes each cell of a block but the first.
#[inline(always)]
fn write_steps<A: Group>(algebra: &A, leaves: &[A::Slot], slope: A::Slot, cells: &mut [A::Slot]) {
    for (cell, &[before, leaf]) in cells.iter_mut().zip(leaves.array_windows()) {
        *cell = algebra.combine(algebra.subtract(leaf, before), slope);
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
    let pairs = slots.as_chunks::<2>().0;
    let add_slope = |slope, node: usize| algebra.combine(slope, pairs[node][0]);
    let mut slope = path_before(axis, indices.start).fold(algebra.identity(), add_slope);
    let mut before = indices.start.checked_sub(1).map_or(algebra.identity(), |last| slots[last]);
    for (first, leaves) in indices.clone().step_by(STRETCH).zip(slots[indices].chunks(STRETCH)) {
        let cells = &mut scratch[..leaves.len()];
        let blocks = cells.chunks_mut(BLOCK).zip(leaves.chunks(BLOCK));
        for ((cells, leaves), index) in blocks.zip((first..).step_by(BLOCK)) {
            cells[0] = algebra.combine(algebra.subtract(leaves[0], before), slope);
            for_each_turn(axis, index, |node, sign| {
                turn(algebra, [&mut cells[0], &mut slope], pairs[node], index, sign)
            });
            // A whole block has a constant length, so that its loop unrolls.
            match leaves.first_chunk::<BLOCK>() {
                Some(leaves) => write_steps(algebra, leaves, slope, &mut cells[1..BLOCK]),
                None => write_steps(algebra, leaves, slope, &mut cells[1..]),
            }
            before = leaves[leaves.len() - 1];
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
        let size = outer.iter().map(|axis| axis.stride).sum::<usize>() + last.len.min(STRETCH);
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
