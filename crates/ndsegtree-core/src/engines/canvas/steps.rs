//! A difference array of one axis whose running sums take vectors.
//!
//! Each short *block* already holds its own running sums. So a step changes one vector, and a block's
//! sums wait only for the total of the blocks before it.

use std::hint::black_box;

use super::words::Counter;
use crate::error::Result;
use crate::support::memory::Buffer;

const VECTOR_BYTES: usize = 32;
const MOST_LANES: usize = VECTOR_BYTES / size_of::<i32>();

pub struct Steps<C> {
    blocks: Buffer<C>,
    /// Clear masks and then full ones. A window on them keeps a block's places from any one on.
    ramp: [[C; MOST_LANES]; 2],
}

impl<C: Counter> Steps<C> {
    const BLOCK: usize = VECTOR_BYTES.div_ceil(size_of::<C>());

    /// Zeros, in whole blocks. A step may lie at `len`, where it changes none of the first `len` sums.
    pub fn line(len: usize) -> Result<Buffer<C>> {
        Buffer::filled_by(false, (len + 1).next_multiple_of(Self::BLOCK), C::NONE)
    }

    pub fn new(len: usize) -> Result<Self> {
        let ramp = [[C::NONE; MOST_LANES], [C::ALL; MOST_LANES]];
        Ok(Self { blocks: Self::line(len)?, ramp })
    }

    pub fn clear(&mut self) {
        self.blocks.fill(C::NONE);
    }

    /// Takes back every step in the block of this position.
    #[inline(always)]
    pub fn clear_around(&mut self, position: usize) {
        self.blocks[position - position % Self::BLOCK..][..Self::BLOCK].fill(C::NONE);
    }

    /// A function that adds an amount to every sum from some position on.
    #[inline(always)]
    pub fn riser(&mut self) -> impl FnMut(usize, C) {
        let (blocks, ramp) = (&mut self.blocks[..], self.ramp.as_flattened());
        #[inline(always)]
        move |position, amount| {
            let place = position % Self::BLOCK;
            let masks = Self::load(&ramp[MOST_LANES - place..]);
            let block = &mut blocks[position - place..][..Self::BLOCK];
            let mut sums = Self::load(block);
            for lane in 0..Self::BLOCK {
                sums[lane] = sums[lane].add(amount.masked(masks[lane]));
            }
            block.copy_from_slice(&sums[..Self::BLOCK]);
        }
    }

    /// Writes the sums, starting from `start`, into a `line` of the same length.
    #[inline(always)]
    pub fn write_sums(&self, start: C, sums: &mut [C]) {
        // If the compiler could see which lanes are equal, it would work on them one by one.
        let (mut totals, same_blocks) = black_box(([start; MOST_LANES], &self.blocks[..]));
        let block_totals =
            same_blocks.chunks_exact(Self::BLOCK).map(|block| block[Self::BLOCK - 1]);
        let blocks = self.blocks.chunks_exact(Self::BLOCK).zip(block_totals);
        for (sums, (block, block_total)) in sums.chunks_exact_mut(Self::BLOCK).zip(blocks) {
            let mut lanes = Self::load(block);
            for lane in 0..Self::BLOCK {
                lanes[lane] = lanes[lane].add(totals[lane]);
                totals[lane] = totals[lane].add(block_total);
            }
            sums.copy_from_slice(&lanes[..Self::BLOCK]);
        }
    }

    /// A block by value, which the compiler keeps in a register.
    #[inline(always)]
    fn load(items: &[C]) -> [C; MOST_LANES] {
        let mut lanes = [C::NONE; MOST_LANES];
        lanes[..Self::BLOCK].copy_from_slice(&items[..Self::BLOCK]);
        lanes
    }
}
