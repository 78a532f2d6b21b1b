//! The index for two axes and an operation that subtracts: a 16-way wavelet tree of sums.
//!
//! A box is four signed corners. The sum of all cells before `(X, Y)` is the sum of
//! `v (X - x) (Y - y)` over the corners before that point, which follows from four *moments*: the
//! sums of `v`, `v x`, `v y` and `v x y`.
//!
//! Number the corners in order of `y`. A node holds a range of those numbers, in order of `x`, and
//! has 16 children. Each block of 32 corners stores, for every child, the moments of the earlier
//! children's corners up to the block's middle. A query takes one such entry on each level, and
//! corrects it by the few corners between the middle and its own place.

use std::hint::select_unpredictable;

use super::line::{signed, sorted_ends};
use super::pile::{Index, Pile};
use crate::algebra::Group;
use crate::error::Result;
use crate::region::Span;
use crate::support::bits::{bits, mask_of};
use crate::support::memory::{self, Buffer};
use crate::support::parallel;
use crate::support::raw::{StackVec, prefetch, prefetch_all};

const CHILD_BITS: usize = 4;
const CHILDREN: usize = 1 << CHILD_BITS;
const BLOCK: usize = 32;
/// Enough for 2^32 corners.
const MAX_LEVELS: usize = 7;

#[derive(Clone, Copy)]
struct Corner<T> {
    x: u64,
    y: u64,
    value: T,
}

/// A box's side at one `y`: two neighbouring corners.
#[derive(Clone, Copy)]
struct Edge<T> {
    span: Span,
    value: T,
}

#[derive(Clone, Copy)]
struct Block {
    /// The child that each corner goes to.
    children: [u8; BLOCK],
    /// How many corners of the node went to each child before this block.
    counts: [u32; CHILDREN],
}

impl Block {
    /// Bit `i` tells whether corner `i` goes to a child before this one, and whether to this one.
    #[inline(always)]
    fn masks(&self, child: usize) -> (u64, u64) {
        let (mut earlier, mut own) = (0, 0);
        for half in self.children.as_chunks::<16>().0.iter().rev() {
            earlier = earlier << 16 | u64::from(mask_of(half, |other| other < child as u8));
            own = own << 16 | u64::from(mask_of(half, |other| other == child as u8));
        }
        (earlier, own)
    }
}

struct Level<T> {
    /// The base-2 logarithm of the number of corners in a child.
    shift: usize,
    corners: Buffer<Corner<T>>,
    blocks: Vec<Block>,
    /// Four moments for each child of each block.
    moments: Buffer<T>,
}

pub struct Dominance<A: Group> {
    /// The sorted ends on each axis.
    xs: Vec<usize>,
    ys: Vec<usize>,
    /// In the order of `ys`.
    edges: Vec<Edge<A::Slot>>,
    levels: Vec<Level<A::Slot>>,
}

/// The part of a level that one node owns.
struct Node<'a, T> {
    corners: &'a [Corner<T>],
    numbers: &'a [u32],
    blocks: &'a mut [Block],
    moments: &'a mut [T],
    /// Where the corners and their numbers go for the next level, if there is one.
    next: Option<(&'a mut [Corner<T>], &'a mut [u32])>,
}

fn build_node<A: Group>(algebra: &A, shift: usize, mut node: Node<A::Slot>) {
    let mut sums = [[algebra.identity(); 4]; CHILDREN];
    let mut counts = [0u32; CHILDREN];
    let tables = node.moments.as_chunks_mut::<4>().0.chunks_exact_mut(CHILDREN);
    for ((block, table), start) in node.blocks.iter_mut().zip(tables).zip((0..).step_by(BLOCK)) {
        block.counts = counts;
        for at in start..start + BLOCK {
            if at == start + BLOCK / 2 {
                let mut total = [algebra.identity(); 4];
                for (entry, sums) in table.iter_mut().zip(&sums) {
                    *entry = total;
                    algebra.combine_rows(&mut total, sums);
                }
            }
            let Some(&corner) = node.corners.get(at) else { continue };
            let child = (node.numbers[at] as usize >> shift) % CHILDREN;
            block.children[at - start] = child as u8;
            let by_x = algebra.repeat(corner.value, corner.x);
            let moments = [
                corner.value,
                by_x,
                algebra.repeat(corner.value, corner.y),
                algebra.repeat(by_x, corner.y),
            ];
            algebra.combine_rows(&mut sums[child], &moments);
            if let Some((corners, numbers)) = &mut node.next {
                let place = (child << shift) + counts[child] as usize;
                (corners[place], numbers[place]) = (corner, node.numbers[at]);
            }
            counts[child] += 1;
        }
    }
}

impl<A: Group> Index<A> for Dominance<A> {
    fn build(algebra: &A, pile: &Pile<A::Slot>, shared: bool) -> Result<Self> {
        let (mut xs, mut ys) = (Ok(vec![]), Ok(vec![]));
        parallel::join(shared, &mut || xs = sorted_ends(pile, 0), &mut || {
            ys = sorted_ends(pile, 1)
        });
        let (xs, ys) = (xs?, ys?);
        let count = 2 * xs.len();

        let mut places = memory::collect(std::iter::repeat_n(0u32, ys.len()))?;
        let edges = memory::collect(ys.iter().enumerate().map(|(place, &(_, end))| {
            places[end as usize] = place as u32;
            let owner = end as usize / 2;
            Edge { span: pile.spans[2 * owner], value: signed(algebra, pile.slots[owner], end) }
        }))?;

        let blank = Corner { x: 0, y: 0, value: algebra.identity() };
        let fresh = || {
            Ok((Buffer::filled_by(shared, count, blank)?, Buffer::filled_by(shared, count, 0u32)?))
        };
        let mut current = Some(fresh()?);
        if let Some((corners, numbers)) = &mut current {
            for (at, &(x, end)) in xs.iter().enumerate() {
                let owner = end as usize / 2;
                let span = pile.spans[2 * owner + 1];
                for (side, y) in [span.lo, span.hi].into_iter().enumerate() {
                    let value = signed(algebra, pile.slots[owner], end + side as u32);
                    corners[2 * at + side] = Corner { x: x as u64, y: y as u64, value };
                    numbers[2 * at + side] = 2 * places[2 * owner + side] + end % 2;
                }
            }
        }

        // The root is wider than `count`, so that a query past every corner still has a child.
        let mut shift = (count.ilog2() as usize / CHILD_BITS).max(1) * CHILD_BITS;
        let mut levels = Vec::new();
        while let Some((corners, numbers)) = current {
            let block = Block { children: [0; BLOCK], counts: [0; CHILDREN] };
            let mut blocks = memory::collect(std::iter::repeat_n(block, count.div_ceil(BLOCK)))?;
            let mut moments =
                Buffer::filled_by(shared, blocks.len() * CHILDREN * 4, algebra.identity())?;
            let mut next = if shift > CHILD_BITS { Some(fresh()?) } else { None };
            let size = CHILDREN << shift;
            let mut outputs =
                next.iter_mut().flat_map(|(a, b)| a.chunks_mut(size).zip(b.chunks_mut(size)));
            let nodes = (corners.chunks(size).zip(numbers.chunks(size)))
                .zip(
                    blocks
                        .chunks_mut(size / BLOCK)
                        .zip(moments.chunks_mut(size / BLOCK * CHILDREN * 4)),
                )
                .map(|((corners, numbers), (blocks, moments))| Node {
                    corners,
                    numbers,
                    blocks,
                    moments,
                    next: outputs.next(),
                });
            let build = |node: Node<A::Slot>| build_node(algebra, shift, node);
            if shared {
                parallel::largest_first(nodes.collect(), |node| node.corners.len(), &build);
            } else {
                nodes.for_each(build);
            }
            levels.push(Level { shift, corners, blocks, moments });
            (current, shift) = (next, shift - CHILD_BITS);
        }
        let positions = |ends: &[(usize, u32)]| memory::collect(ends.iter().map(|end| end.0));
        Ok(Self { xs: positions(&xs)?, ys: positions(&ys)?, edges, levels })
    }

    fn query(&self, algebra: &A, query: &[Span]) -> A::Slot {
        let (x, y) = ([query[0].lo, query[0].hi], [query[1].lo, query[1].hi]);
        let [x_ranks, y_ranks] = self.ranks(x, y);
        let leaf = |rank: usize| rank - rank % (CHILDREN / 2)..rank;
        y_ranks
            .into_iter()
            .for_each(|rank| prefetch_all(&self.edges, leaf(rank).start, CHILDREN / 2));

        // First find and prefetch all that is needed, so that the cache misses overlap.
        let mut visits = StackVec::<Visit, { 4 * MAX_LEVELS }>::new();
        let mut places = [0, 1, 2, 3].map(|corner| 2 * x_ranks[corner / 2]);
        for (depth, level) in self.levels.iter().enumerate() {
            // One past the last of the level's corners that come before the query's corner.
            let ends = [0, 1, 2, 3].map(|corner| {
                let node_shift = level.shift + CHILD_BITS;
                let end = ((2 * y_ranks[corner % 2]) >> node_shift << node_shift) + places[corner];
                prefetch_all(&level.blocks, end.saturating_sub(1) / BLOCK, 1);
                end
            });
            for (corner, place) in places.iter_mut().enumerate().filter(|(_, place)| **place > 0) {
                let number = 2 * y_ranks[corner % 2];
                let child = (number >> level.shift) % CHILDREN;
                let end = ends[corner];
                let block = (end - 1) / BLOCK;
                prefetch_all(&level.moments, (block * CHILDREN + child) * 4, 4);
                let (earlier, own) = level.blocks[block].masks(child);
                let taken = (1u64 << (end - block * BLOCK)) - 1;
                *place = level.blocks[block].counts[child] as usize
                    + (own & taken).count_ones() as usize;
                // A last block that stops short of its middle has nothing there to take back.
                let present = (1 << (level.corners.len() - block * BLOCK).min(BLOCK / 2)) - 1;
                let corrections = earlier & (taken ^ present);
                bits(corrections).for_each(|at| prefetch(&level.corners, block * BLOCK + at));
                visits.push(Visit { depth, corner, block, child, corrections });
            }
        }

        let mut total = algebra.identity();
        let mut include = |part, add: bool| {
            total = algebra.combine(total, signed(algebra, part, u32::from(!add)))
        };
        let mut moments = [[algebra.identity(); 4]; 4];
        for visit in visits.iter() {
            let level = &self.levels[visit.depth];
            algebra.combine_rows(
                &mut moments[visit.corner],
                &level.moments[(visit.block * CHILDREN + visit.child) * 4..][..4],
            );
            let (x, y) = (x[visit.corner / 2] as u64, y[visit.corner % 2] as u64);
            let part = bits(visit.corrections).fold(algebra.identity(), |part, at| {
                let corner = level.corners[visit.block * BLOCK + at];
                let by_y = algebra.repeat(corner.value, y - corner.y);
                algebra.combine(part, algebra.repeat(by_y, x.abs_diff(corner.x)))
            });
            // A corner that is taken back lies past `x`, so its term was negative: both ways add.
            include(part, visit.corner / 2 == visit.corner % 2);
        }
        for (corner, [plain, by_x, by_y, by_both]) in moments.into_iter().enumerate() {
            let (x, y) = (x[corner / 2] as u64, y[corner % 2] as u64);
            let slope = algebra.subtract(algebra.repeat(plain, x), by_x);
            let offset = algebra.subtract(algebra.repeat(by_y, x), by_both);
            include(algebra.subtract(algebra.repeat(slope, y), offset), corner / 2 == corner % 2);
        }
        for (side, rank) in y_ranks.into_iter().enumerate() {
            for at in leaf(rank) {
                let Edge { span, value } = self.edges[at];
                let row = algebra.repeat(value, span.overlap(query[0]) as u64);
                include(algebra.repeat(row, (y[side] - self.ys[at]) as u64), side == 1);
            }
        }
        total
    }

    fn heap_bytes(&self) -> usize {
        let level = |level: &Level<_>| {
            level.corners.heap_bytes()
                + memory::vec_bytes(&level.blocks)
                + level.moments.heap_bytes()
        };
        self.levels.iter().map(level).sum::<usize>()
            + 2 * memory::vec_bytes(&self.xs)
            + memory::vec_bytes(&self.edges)
    }
}

/// One corner of a query on one level.
#[derive(Clone, Copy)]
struct Visit {
    depth: usize,
    corner: usize,
    block: usize,
    child: usize,
    /// The block's corners that lie between its middle and the query's place.
    corrections: u64,
}

impl<A: Group> Dominance<A> {
    /// How many ends come before each of a query's four. The searches run in step, without
    /// branches, so that their cache misses overlap.
    #[inline(always)]
    fn ranks(&self, x: [usize; 2], y: [usize; 2]) -> [[usize; 2]; 2] {
        let searches = [(&self.xs, x[0]), (&self.xs, x[1]), (&self.ys, y[0]), (&self.ys, y[1])];
        let mut ranks = [0; 4];
        let mut size = self.xs.len() + 1;
        while size > 1 {
            let half = size / 2;
            for (rank, (ends, position)) in ranks.iter_mut().zip(searches) {
                // The next step looks at one of these two.
                prefetch(ends, *rank + half / 2);
                prefetch(ends, *rank + half + half / 2);
                *rank =
                    select_unpredictable(ends[*rank + half - 1] < position, *rank + half, *rank);
            }
            size -= half;
        }
        [[ranks[0], ranks[1]], [ranks[2], ranks[3]]]
    }
}
