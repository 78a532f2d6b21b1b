//! The latest updates of a small plane, which wait to go into its table together.
//!
//! A query reads the table's corners, and scans these boxes in vectors. On a small plane, that and a share of the
//! next pass over the table cost less than a walk of the Fenwick nodes, whose branches cannot be predicted.

use std::ops::Mul;

use super::axis::PrefixAxis;
use crate::algebra::Group;
use crate::error::Result;
use crate::region::Span;
use crate::support::buckets::Chains;
use crate::support::{memory, raw};

/// The most cells of a plane that has a backlog, and its shortest side. Any index then fits 16 bits.
const MOST_CELLS: usize = 1 << 17;
const LEAST_LEN: usize = 16;
/// The boxes that a query scans at once. A backlog grows by this many empty ones at a time.
const BLOCK: usize = 64;
/// Passing over one cell of the table costs about as much as scanning this many boxes.
const PASS_COST: usize = 3;

#[derive(Clone)]
#[repr(align(64))]
struct BacklogBlock<T> {
    /// The starts and the ends of the boxes on each axis.
    ranges: [[[u16; BLOCK]; 2]; 2],
    slots: [T; BLOCK],
}

#[derive(Clone)]
pub struct Backlog<T> {
    blocks: Vec<BacklogBlock<T>>,
    len: usize,
    /// Whether every slot can take the faster multiplication.
    are_short: bool,
    /// The length at which the scans of alternating queries have cost as much as a pass.
    pub limit: usize,
}

impl<T: Copy + Send + Sync> Backlog<T> {
    /// `None` if a grid with these axes is faster without one.
    pub fn new<A: Group<Slot = T>>(axes: &[PrefixAxis]) -> Option<Self> {
        let [rows, columns] = axes else { return None };
        let cells = rows.len * columns.len;
        let pays = A::VECTOR && cells <= MOST_CELLS && rows.len.min(columns.len) >= LEAST_LEN;
        let limit = (2 * PASS_COST * cells).isqrt().next_multiple_of(BLOCK);
        pays.then(|| Self { blocks: vec![], len: 0, are_short: true, limit })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn heap_bytes(&self) -> usize {
        memory::vec_bytes(&self.blocks)
    }

    pub fn clear(&mut self) {
        self.blocks.clear();
        (self.len, self.are_short) = (0, true);
    }

    #[inline]
    pub fn push<A: Group<Slot = T>>(
        &mut self,
        algebra: &A,
        axes: &[PrefixAxis],
        spans: &[Span],
        slot: T,
    ) {
        let place = self.len % BLOCK;
        if place == 0 {
            self.blocks.push(BacklogBlock { ranges: [[[0; BLOCK]; 2]; 2], slots: [slot; BLOCK] });
        }
        let block = &mut self.blocks[self.len / BLOCK];
        for ([starts, ends], axis) in block.ranges.iter_mut().zip(axes) {
            let Span { lo, hi } = spans[axis.source];
            (starts[place], ends[place]) = (lo as u16, hi as u16);
        }
        block.slots[place] = slot;
        self.are_short &= algebra.is_short(slot);
        self.len += 1;
    }

    /// The sum of a box: four corners of the table's leaves, and what the boxes here add.
    #[inline(always)]
    pub fn query<A: Group<Slot = T>>(
        &self,
        algebra: &A,
        axes: &[PrefixAxis],
        leaves: &[T],
        spans: &[Span],
    ) -> T {
        let [rows, columns] = [&axes[0], &axes[1]];
        let [down, across] = [spans[rows.source], spans[columns.source]];
        let before = |row: usize, column: usize| match row > 0 && column > 0 {
            true => leaves[rows.leaf(row - 1) + columns.leaf(column - 1)],
            false => algebra.identity(),
        };
        let strip = |row| algebra.subtract(before(row, across.hi), before(row, across.lo));
        let in_table = algebra.subtract(strip(down.hi), strip(down.lo));
        let query = [down, across].map(|span| [span.lo as u16, span.hi as u16]);
        // Narrow numbers take about half the instructions.
        let in_backlog = match self.are_short && down.len() * across.len() <= u16::MAX.into() {
            true => self.scan::<A, u16>(algebra, query, A::scale_short),
            false => self.scan::<A, u32>(algebra, query, A::scale),
        };
        algebra.combine(in_table, in_backlog)
    }

    /// What the boxes add to a query, whose area fits an `Area`.
    #[inline(always)]
    fn scan<A: Group<Slot = T>, Area: Copy + From<u16> + Mul<Output = Area> + Into<i64>>(
        &self,
        algebra: &A,
        query: [[u16; 2]; 2],
        scale: impl Fn(&A, T, i64) -> T,
    ) -> T {
        let (mut total, mut shared_cells) = (algebra.identity(), [Area::from(0); BLOCK]);
        for BacklogBlock { ranges, slots } in &self.blocks {
            for (place, shared) in shared_cells.iter_mut().enumerate() {
                let overlap = |axis: usize| {
                    let ([starts, ends], [lo, hi]) = (&ranges[axis], query[axis]);
                    Area::from(ends[place].min(hi).saturating_sub(starts[place].max(lo)))
                };
                *shared = overlap(0) * overlap(1);
            }
            // Otherwise the compiler narrows the vectors above to suit the wide slots below.
            for (&slot, &shared) in slots.iter().zip(std::hint::black_box(&shared_cells)) {
                total = algebra.combine(total, scale(algebra, slot, shared.into()));
            }
        }
        total
    }

    /// Each box's edges by row: its number, and whether it begins there or has ended.
    fn edges(&self, rows: usize) -> Result<Chains<(u16, bool)>> {
        let mut edges = Chains::with_capacity(rows + 1, 2 * self.len)?;
        edges.clear(rows + 1);
        let mut push = edges.filler(2 * self.len);
        for index in 0..self.len {
            let [starts, ends] = &self.blocks[index / BLOCK].ranges[0];
            push(starts[index % BLOCK].into(), (index as u16, true));
            push(ends[index % BLOCK].into(), (index as u16, false));
        }
        drop(push);
        Ok(edges)
    }

    /// Adds the running sums of the boxes to the leaves of a table, in one pass. A failure changes nothing.
    #[inline(always)]
    pub fn add_to<A: Group<Slot = T>>(
        &self,
        algebra: &A,
        axes: &[PrefixAxis],
        slots: &mut [T],
    ) -> Result<()> {
        let ([rows, columns], zero) = ([&axes[0], &axes[1]], algebra.identity());
        let edges = self.edges(rows.len)?;
        // Along the current row: the steps between its cells, and the running sums of those cells.
        let mut steps = memory::filled(2 * columns.leaves + 1, zero)?;
        let mut lines =
            [memory::filled(2 * columns.leaves, zero)?, memory::filled(2 * columns.leaves, zero)?];
        // The running sums down to the last row that has been added.
        let mut sums = memory::filled(2 * columns.leaves, zero)?;
        for (pair, slab) in slots.chunks_exact_mut(rows.stride).take(rows.leaves).enumerate() {
            for (line, row) in lines.iter_mut().zip(2 * pair..) {
                for &(index, begins) in edges.blocks(row).flatten() {
                    let (block, place) =
                        (&self.blocks[usize::from(index) / BLOCK], usize::from(index) % BLOCK);
                    let amount = algebra.scale(block.slots[place], if begins { 1 } else { -1 });
                    let [lo, hi] = [0, 1].map(|side| usize::from(block.ranges[1][side][place]));
                    steps[lo] = algebra.combine(steps[lo], amount);
                    steps[hi] = algebra.subtract(steps[hi], amount);
                }
                let (mut cell, mut sum) = (zero, zero);
                for (out, &step) in line.iter_mut().zip(&steps) {
                    cell = algebra.combine(cell, step);
                    sum = algebra.combine(sum, cell);
                    *out = sum;
                }
            }
            // A tile has two neighbouring leaves of the upper row, and then those of the lower.
            let halves = lines[0].as_chunks::<2>().0.iter().zip(lines[1].as_chunks::<2>().0);
            let tiles = slab.as_chunks_mut::<4>().0.iter_mut().zip(sums.as_chunks_mut::<2>().0);
            for ((tile, sums), (&upper, &lower)) in tiles.zip(halves) {
                raw::keep_loop();
                let add = |a: [T; 2], b: [T; 2]| {
                    [algebra.combine(a[0], b[0]), algebra.combine(a[1], b[1])]
                };
                let upper = add(*sums, upper);
                let lower = add(upper, lower);
                let ([a, b], [c, d]) =
                    (add([tile[0], tile[1]], upper), add([tile[2], tile[3]], lower));
                (*tile, *sums) = ([a, b, c, d], lower);
            }
        }
        Ok(())
    }
}
