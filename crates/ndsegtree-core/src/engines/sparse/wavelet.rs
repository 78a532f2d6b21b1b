//! Sums over the marks of a plane that come before a place on both axes: a 16-way wavelet tree.
//!
//! Number the marks in order of `y`. A node holds a range of those numbers, in order of `x`, and
//! has 16 children. Each block of 32 marks stores, for every child, the sums over the earlier
//! children's marks up to the block's middle. A query takes one such entry on each level, and
//! corrects it by the few marks between the middle and its own place.

use std::hint::select_unpredictable;

use crate::algebra::Group;
use crate::error::Result;
use crate::region::Span;
use crate::support::bits::{bits, mask_of};
use crate::support::memory::{self, Buffer};
use crate::support::parallel;
use crate::support::raw::{StackVec, prefetch, prefetch_all};

const CHILD_BITS: usize = 4;
/// Also the marks under a child of the last level. The tree says nothing of a part of those.
pub const CHILDREN: usize = 1 << CHILD_BITS;
const BLOCK: usize = 32;
const HALF: usize = BLOCK / 2;
/// Enough for 2^32 marks.
const MAX_LEVELS: usize = 7;

#[derive(Clone, Copy)]
struct BitBlock {
    /// The child that each mark goes to.
    children: [u8; BLOCK],
    /// How many marks of the node went to each child before this block.
    counts: [u32; CHILDREN],
}

impl BitBlock {
    /// Bit `i` tells whether mark `i` goes to a child before this one, and whether to this one.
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

/// Marks, each with its number.
pub struct Marks<Mark> {
    pub marks: Buffer<Mark>,
    pub numbers: Buffer<u32>,
}

impl<Mark: Copy + Send + Sync> Marks<Mark> {
    /// Uses other threads only if `shared`.
    pub fn blank(shared: bool, count: usize, blank: Mark) -> Result<Self> {
        Ok(Self {
            marks: Buffer::filled_by(shared, count, blank)?,
            numbers: Buffer::filled_by(shared, count, 0)?,
        })
    }
}

struct WaveletLevel<Mark, T, const N: usize> {
    /// The base-2 logarithm of the number of marks in a child.
    shift: usize,
    marks: Buffer<Mark>,
    blocks: Vec<BitBlock>,
    /// `N` sums for each child of each block.
    sums: Buffer<T>,
}

/// Each mark has `N` terms of type `T`, and each of those is summed.
pub struct Wavelet<Mark, T, const N: usize> {
    levels: Vec<WaveletLevel<Mark, T, N>>,
}

/// The part of a level that one node owns.
struct WaveletNode<'a, Mark, T> {
    marks: &'a [Mark],
    numbers: &'a [u32],
    blocks: &'a mut [BitBlock],
    sums: &'a mut [T],
    /// Where the marks and their numbers go for the next level, if there is one.
    next: Option<(&'a mut [Mark], &'a mut [u32])>,
}

fn build_node<A: Group, Mark: Copy, const N: usize>(
    algebra: &A,
    shift: usize,
    terms_of: impl Fn(Mark) -> [A::Slot; N],
    mut node: WaveletNode<Mark, A::Slot>,
) {
    let mut sums = [[algebra.identity(); N]; CHILDREN];
    let mut counts = [0u32; CHILDREN];
    let tables = node.sums.as_chunks_mut::<N>().0.chunks_exact_mut(CHILDREN);
    for ((block, table), start) in node.blocks.iter_mut().zip(tables).zip((0..).step_by(BLOCK)) {
        block.counts = counts;
        for at in start..start + BLOCK {
            if at == start + HALF {
                let mut total = [algebra.identity(); N];
                for (entry, sums) in table.iter_mut().zip(&sums) {
                    *entry = total;
                    algebra.combine_rows(&mut total, sums);
                }
            }
            let Some(&mark) = node.marks.get(at) else { continue };
            let child = (node.numbers[at] as usize >> shift) % CHILDREN;
            block.children[at - start] = child as u8;
            algebra.combine_rows(&mut sums[child], &terms_of(mark));
            if let Some((marks, numbers)) = &mut node.next {
                let place = (child << shift) + counts[child] as usize;
                marks[place] = mark;
                numbers[place] = node.numbers[at];
            }
            counts[child] += 1;
        }
    }
}

/// One corner of a query on one level.
#[derive(Clone, Copy)]
pub struct WaveletVisit<'a, Mark, T, const N: usize> {
    /// Twice the corner's side in `x`, plus its side in `y`.
    pub corner: usize,
    pub sums: &'a [T; N],

    /// From the start of the half of the block that has the query's place.
    half_block: &'a [Mark],
    /// The marks of that half that lie between the block's middle and the query's place.
    corrections: u64,
}

impl<Mark: Copy, T, const N: usize> WaveletVisit<'_, Mark, T, N> {
    /// The marks by which `sums` is wrong.
    #[inline(always)]
    pub fn corrections(&self) -> impl Iterator<Item = Mark> {
        bits(self.corrections).map(|at| self.half_block[at])
    }
}

impl<Mark: Copy + Send + Sync, T: Copy + Send + Sync, const N: usize> Wavelet<Mark, T, N> {
    /// Takes at least one mark, in order of `x`. Uses other threads only if `shared`.
    pub fn build<A: Group<Slot = T>>(
        algebra: &A,
        marks: Marks<Mark>,
        terms_of: impl Fn(Mark) -> [T; N] + Sync,
        shared: bool,
    ) -> Result<Self> {
        let count = marks.marks.len();
        // The root is wider than `count`, so that a query past every mark still has a child.
        let mut shift = (count.ilog2() as usize / CHILD_BITS).max(1) * CHILD_BITS;
        let (mut levels, mut current) = (Vec::new(), Some(marks));
        while let Some(Marks { marks, numbers }) = current {
            let block = BitBlock { children: [0; BLOCK], counts: [0; CHILDREN] };
            let mut blocks = memory::collect(std::iter::repeat_n(block, count.div_ceil(BLOCK)))?;
            let mut sums =
                Buffer::filled_by(shared, blocks.len() * CHILDREN * N, algebra.identity())?;
            let mut next =
                (shift > CHILD_BITS).then(|| Marks::blank(shared, count, marks[0])).transpose()?;

            let size = CHILDREN << shift;
            let mut outputs = next
                .iter_mut()
                .flat_map(|next| next.marks.chunks_mut(size).zip(next.numbers.chunks_mut(size)));
            let inputs = marks.chunks(size).zip(numbers.chunks(size));
            let tables =
                blocks.chunks_mut(size / BLOCK).zip(sums.chunks_mut(size / BLOCK * CHILDREN * N));
            let nodes = inputs.zip(tables).map(|((marks, numbers), (blocks, sums))| WaveletNode {
                marks,
                numbers,
                blocks,
                sums,
                next: outputs.next(),
            });
            let build = |node: WaveletNode<Mark, T>| build_node(algebra, shift, &terms_of, node);
            if shared {
                parallel::largest_first(nodes.collect(), |node| node.marks.len(), &build);
            } else {
                nodes.for_each(build);
            }

            levels.push(WaveletLevel { shift, marks, blocks, sums });
            current = next;
            shift -= CHILD_BITS;
        }
        Ok(Self { levels })
    }

    /// Calls `then` on the visits for the four corners of a query, given how many marks come before
    /// each of its sides. All that they need is first found and prefetched, so that the cache misses
    /// overlap.
    #[inline(always)]
    pub fn visit(&self, before: Ranks, mut then: impl FnMut(&WaveletVisit<Mark, T, N>)) {
        let mut visits = StackVec::<_, { 4 * MAX_LEVELS }>::new();
        let mut places = [0, 1, 2, 3].map(|corner| before.x[corner / 2]);
        for level in &self.levels {
            // One past the last of the level's marks that come before the query's corner.
            let (mut ends, node_shift) = (places, level.shift + CHILD_BITS);
            for (corner, end) in ends.iter_mut().enumerate() {
                *end += before.y[corner % 2] >> node_shift << node_shift;
                prefetch_all(&level.blocks, end.saturating_sub(1) / BLOCK, 1);
            }
            for (corner, place) in places.iter_mut().enumerate().filter(|(_, place)| **place > 0) {
                let child = (before.y[corner % 2] >> level.shift) % CHILDREN;
                let index = (ends[corner] - 1) / BLOCK;
                let sums = &level.sums.as_chunks::<N>().0[index * CHILDREN + child];
                prefetch_all(sums, 0, N);
                let (earlier, own) = level.blocks[index].masks(child);
                let taken = (1u64 << (ends[corner] - index * BLOCK)) - 1;
                *place = level.blocks[index].counts[child] as usize
                    + (own & taken).count_ones() as usize;

                let block = &level.marks[index * BLOCK..];
                // A last block that stops short of its middle has nothing there to take back.
                let present = (1 << block.len().min(HALF)) - 1;
                let corrections = earlier & (taken ^ present);
                let are_missing = taken > present;
                let skipped = HALF * usize::from(are_missing);
                let (half_block, corrections) = (&block[skipped..], corrections >> skipped);
                if size_of::<Mark>() <= size_of::<u64>() {
                    prefetch_all(half_block, 0, HALF);
                } else {
                    bits(corrections).for_each(|at| prefetch(half_block, at));
                }
                visits.push(WaveletVisit { corner, sums, half_block, corrections });
            }
        }
        for visit in visits.iter() {
            then(visit);
        }
    }

    pub fn heap_bytes(&self) -> usize {
        let bytes = |level: &WaveletLevel<_, _, N>| {
            level.marks.heap_bytes() + memory::vec_bytes(&level.blocks) + level.sums.heap_bytes()
        };
        self.levels.iter().map(bytes).sum()
    }
}

/// How many things come before each of a query's sides.
#[derive(Clone, Copy)]
pub struct Ranks {
    pub x: [usize; 2],
    pub y: [usize; 2],
}

/// As many sorted positions on one axis as on the other.
pub struct WaveletPositions {
    xs: Vec<usize>,
    pub ys: Vec<usize>,
}

impl WaveletPositions {
    /// Drops what each position was sorted with.
    pub fn of(xs: &[(usize, u32)], ys: &[(usize, u32)]) -> Result<Self> {
        let bare = |pairs: &[(usize, u32)]| memory::collect(pairs.iter().map(|pair| pair.0));
        Ok(Self { xs: bare(xs)?, ys: bare(ys)? })
    }

    /// The four searches run in step, without branches, so that their cache misses overlap.
    #[inline(always)]
    pub fn ranks(&self, x: Span, y: Span) -> Ranks {
        let searches = [(&self.xs, x.lo), (&self.xs, x.hi), (&self.ys, y.lo), (&self.ys, y.hi)];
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
        Ranks { x: [ranks[0], ranks[1]], y: [ranks[2], ranks[3]] }
    }

    pub fn heap_bytes(&self) -> usize {
        memory::vec_bytes(&self.xs) + memory::vec_bytes(&self.ys)
    }
}

/// Whether a query's corner counts with a plus sign.
#[inline(always)]
pub fn is_added(corner: usize) -> bool {
    corner / 2 == corner % 2
}
