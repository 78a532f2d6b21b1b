//! The cells of the subtracting layout, pushed down or not, with no copy of it.
//!
//! Along an axis, a cell is the step from the last leaf to its own, plus the *slope*: the `a` of its
//! block. A *row* is one slot of a pair with all the slots of the later axes, and so has the layout of a
//! tree of those axes. The first axis turns its slots into rows, and the next does the same to each.

use std::ops::Range;

use super::axis::{BLOCK, PrefixAxis};
use super::table::{Prefix, lay_out};
use crate::algebra::Group;
use crate::engines::export::{Emit, Export, STRETCH};
use crate::error::Result;
use crate::support::bits::bits;
use crate::support::memory;
use crate::support::raw::{SimdLevel, prefetch, vectorised};

/// The most levels that an axis shorter than 2^31 has.
const MOST_LEVELS: usize = 28;

/// The nodes whose sum is the `(a, b)` of the block before some cell.
#[inline(always)]
fn path_before(axis: &PrefixAxis, index: usize) -> impl Iterator<Item = usize> {
    let block = index.saturating_sub(1) / BLOCK;
    bits(block as u64).map(move |level| axis.node(level as u32, block))
}

/// Calls `visit(node, sign)` on the nodes that join or leave the path at a cell. That happens only
/// where a block starts.
#[inline(always)]
fn for_each_turn(axis: &PrefixAxis, index: usize, mut visit: impl FnMut(usize, i64)) {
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
/// and a stretch of that. `upcoming` starts with the slots that will be read next.
fn export<A: Group>(
    (algebra, level): (&A, SimdLevel),
    axes: &[PrefixAxis],
    [slots, upcoming]: [&[A::Slot]; 2],
    rows: Range<usize>,
    scratch: &mut [A::Slot],
    emit: Emit<A::Slot>,
) {
    let (axis, inner) = axes.split_first().expect("a grid has an axis");
    let Some(next) = inner.first() else {
        return vectorised!(
            A::USES_AVX2,
            level,
            export_line(algebra, axis, [slots, upcoming], rows, scratch, emit)
        );
    };
    let (own, scratch) = scratch.split_at_mut(axis.stride);
    let (row, slopes) = own.split_at_mut(axis.stride / 2);

    slopes.fill(algebra.identity());
    for node in path_before(axis, rows.start) {
        zip_rows(axis.gap, [row, slopes], &slots[node * axis.stride..], |[_, slope], [a, _]| {
            *slope = algebra.combine(*slope, a)
        });
    }
    for index in rows {
        vectorised!(A::USES_AVX2, level, write_row(algebra, axis, slots, index, [row, slopes]));
        // The two rows of a slab each fetch half of the next.
        let upcoming = slots.get((index + 2) * row.len()..).unwrap_or(slots);
        export((algebra, level), inner, [row, upcoming], 0..next.len, scratch, emit);
    }
}

/// Writes one row, and brings the slopes up to it from the row before.
#[inline(always)]
fn write_row<A: Group>(
    algebra: &A,
    axis: &PrefixAxis,
    slots: &[A::Slot],
    index: usize,
    [row, slopes]: [&mut [A::Slot]; 2],
) {
    let slab = |pair: usize| &slots[pair * axis.stride..][..axis.stride];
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
    for_each_turn(
        axis,
        index,
        #[inline(always)]
        |node, sign| {
            zip_rows(axis.gap, [row, slopes], slab(node), move |own, pair| {
                turn(algebra, own, pair, index, sign)
            });
        },
    );
}

/// The `(a, b)` of each block of a line in turn, for one node a block.
struct Paths<T> {
    /// The sum along the latest path of each length. A block's path has a node for each of its bits.
    sums: [[T; 2]; MOST_LEVELS + 1],
}

impl<T: Copy> Paths<T> {
    /// Moves on to a block that is not the first, from any block with the same higher bits.
    #[inline(always)]
    fn enter<A: Group<Slot = T>>(
        &mut self,
        algebra: &A,
        axis: &PrefixAxis,
        pairs: &[[T; 2]],
        block: usize,
    ) -> [T; 2] {
        let len = (block as u32).count_ones() as usize;
        let ([a, b], [own_a, own_b]) =
            (self.sums[len - 1], pairs[axis.node(block.trailing_zeros(), block)]);
        self.sums[len] = [algebra.combine(a, own_a), algebra.combine(b, own_b)];
        self.sums[len]
    }
}

#[inline(always)]
fn export_line<A: Group>(
    algebra: &A,
    axis: &PrefixAxis,
    [slots, upcoming]: [&[A::Slot]; 2],
    indices: Range<usize>,
    scratch: &mut [A::Slot],
    emit: Emit<A::Slot>,
) {
    let (pairs, zero) = (slots.as_chunks::<2>().0, algebra.identity());
    let mut paths = Paths { sums: [[zero; 2]; MOST_LEVELS + 1] };
    let [mut slope, mut intercept] = [zero; 2];
    let block_before = indices.start.saturating_sub(1) / BLOCK;
    let levels = (0..usize::BITS - block_before.leading_zeros()).rev();
    for level in levels.filter(|level| block_before >> level & 1 == 1) {
        [slope, intercept] = paths.enter(algebra, axis, pairs, block_before >> level << level);
    }
    for first in indices.clone().step_by(STRETCH) {
        let count = STRETCH.min(indices.end - first);
        let cells = &mut scratch[..count.next_multiple_of(BLOCK)];
        let before = first.checked_sub(1).map_or(zero, |last| slots[last]);
        cells[0] = algebra.subtract(slots[first], before);
        let neighbours = slots[first..].array_windows();
        for (cell, &[before, leaf]) in cells[1..count].iter_mut().zip(neighbours) {
            *cell = algebra.subtract(leaf, before);
        }
        let blocks = cells.as_chunks_mut::<BLOCK>().0;
        for (cells, block) in blocks.iter_mut().zip(first / BLOCK..) {
            prefetch(upcoming, block * BLOCK);
            prefetch(upcoming, axis.len + 2 * block);
            let [a, b] =
                if block > 0 { paths.enter(algebra, axis, pairs, block) } else { [zero; 2] };
            // The running sum gains `a * q - b`, so it jumps where the two change.
            let turned = algebra.repeat(algebra.subtract(a, slope), (block * BLOCK) as u64);
            let jump = algebra.subtract(turned, algebra.subtract(b, intercept));
            let first_cell = algebra.combine(algebra.combine(cells[0], a), jump);
            *cells = cells.map(|step| algebra.combine(step, a));
            cells[0] = first_cell;
            [slope, intercept] = [a, b];
        }
        emit(&cells[..count]);
    }
}

impl<A: Group> Export<A::Slot> for Prefix<A> {
    fn rows(&self) -> usize {
        self.axes[0].len
    }

    fn export(&self, rows: Range<usize>, emit: Emit<A::Slot>) -> Result<()> {
        if self.backlog().is_some() {
            return self.pushed_down_copy()?.export(rows, emit);
        }
        let lens: Vec<_> = self.axes.iter().map(|axis| (axis.len, axis.source)).collect();
        let axes: Vec<_> =
            (0..lens.len()).map(|first| lay_out(&lens[first..]).swap_remove(0)).collect();
        let (last, outer) = axes.split_last().expect("a grid has an axis");
        let stretch = last.len.next_multiple_of(BLOCK).min(STRETCH);
        let size = outer.iter().map(|axis| axis.stride).sum::<usize>() + stretch;
        let mut scratch = memory::collect(std::iter::repeat_n(self.algebra.identity(), size))?;
        let mut export_to = |emit: Emit<A::Slot>| {
            let kernels = (&self.algebra, self.level);
            export(kernels, &axes, [&self.slots; 2], rows.clone(), &mut scratch, emit);
        };
        let Some((span, slot)) = self.waiting else {
            export_to(emit);
            return Ok(());
        };
        let (mut indices, mut updated) = (rows.clone(), Vec::new());
        export_to(&mut |cells| {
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
