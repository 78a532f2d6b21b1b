//! Two ways of sorting items into numbered buckets. `Buckets` counts them first. `Chains` takes one pass, and keeps
//! each bucket as a chain of short blocks.

use std::ops::Range;

use super::memory;
use super::raw::{prefetch, prefetch_all};
use crate::error::Result;

/// Items in numbered buckets. Count each item's bucket, and then place each item.
pub struct Buckets<T> {
    /// Each count sits two places on, and placing the items moves it back by one, to its end.
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Buckets<T> {
    /// Room for so many buckets and items. The items must number fewer than 2^32.
    pub fn with_capacity(buckets: usize, items: usize) -> Result<Self> {
        Ok(Self {
            starts: memory::with_capacity(buckets + 2)?,
            items: memory::with_capacity(items)?,
        })
    }

    pub fn start_counting(&mut self, buckets: usize) {
        self.starts.clear();
        self.starts.resize(buckets + 2, 0);
    }

    #[inline(always)]
    pub fn count(&mut self, bucket: usize) {
        self.starts[bucket + 2] += 1;
    }

    pub fn start_placing(&mut self) {
        let mut total = 0;
        for start in &mut self.starts {
            total += *start;
            *start = total;
        }
        self.items.resize(total as usize, T::default());
    }

    #[inline(always)]
    pub fn place(&mut self, bucket: usize, item: T) {
        let next = &mut self.starts[bucket + 1];
        self.items[*next as usize] = item;
        *next += 1;
        // With many buckets, the line that this one will fill next is not in cache.
        prefetch(&self.items, *next as usize + 64 / size_of::<T>());
    }

    #[inline(always)]
    pub fn get(&self, bucket: usize) -> &[T] {
        &self.items[self.positions(bucket..bucket + 1)]
    }

    /// All the items, in order of bucket.
    #[inline(always)]
    pub fn items(&self) -> &[T] {
        &self.items
    }

    /// Where some buckets lie among all the items.
    #[inline(always)]
    pub fn positions(&self, buckets: Range<usize>) -> Range<usize> {
        self.starts[buckets.start] as usize..self.starts[buckets.end] as usize
    }
}

/// The most items in a block.
pub const LONGEST_BLOCK: usize = 32;

pub struct Chains<T> {
    items: Vec<T>,
    /// The base-2 logarithm of the items in a block.
    shift: u32,
    blocks: usize,
    /// For each bucket, the place after its last item, or 0 if it has none.
    ends: Vec<u32>,
    /// For each block, what its bucket's end was before the block began.
    earlier_ends: Vec<u32>,
}

impl<T: Copy + Default> Chains<T> {
    /// Room for so many buckets and items. The items must number fewer than 2^32.
    pub fn with_capacity(buckets: usize, items: usize) -> Result<Self> {
        Self::allocated_by(memory::with_capacity, buckets, items)
    }

    /// As `with_capacity`. It is faster if all of the room will be used.
    pub fn zeroed(buckets: usize, items: usize) -> Result<Self>
    where
        T: bytemuck::Zeroable,
    {
        Self::allocated_by(memory::zeroed, buckets, items)
    }

    fn allocated_by(
        allocate: fn(usize) -> Result<Vec<T>>,
        buckets: usize,
        items: usize,
    ) -> Result<Self> {
        // The blocks that are not full then waste at most an eighth of the room.
        let shift = (items / buckets / 8).clamp(1, LONGEST_BLOCK).ilog2();
        // With so many items, any waste could take a place past 32 bits.
        let shift = if items > i32::MAX as usize { 0 } else { shift };
        let blocks = (items + buckets * ((1 << shift) - 1)).div_ceil(1 << shift);
        Ok(Self {
            items: allocate(blocks << shift)?,
            shift,
            blocks: 0,
            ends: memory::with_capacity(buckets)?,
            earlier_ends: memory::zeroed(blocks + 1)?,
        })
    }

    /// Starts again, with so many empty buckets.
    pub fn clear(&mut self, buckets: usize) {
        self.blocks = 0;
        self.ends.clear();
        self.ends.resize(buckets, 0);
    }

    /// A function that puts an item in a bucket, and may be called so many times.
    #[inline(always)]
    pub fn filler(&mut self, count: usize) -> impl FnMut(usize, T) {
        let (shift, blocks) = (self.shift, &mut self.blocks);
        let needed = ((*blocks + count) << shift).min(self.items.capacity());
        self.items.resize(needed.max(self.items.len()), T::default());
        let (items, ends, earlier_ends) =
            (&mut self.items[..], &mut self.ends[..], &mut self.earlier_ends[..]);
        #[inline(always)]
        move |bucket, item| {
            // There is no branch on whether the block is full, which would often be mispredicted.
            let end = ends[bucket] as usize;
            let is_full = end & ((1 << shift) - 1) == 0;
            let place = std::hint::select_unpredictable(is_full, *blocks << shift, end);
            earlier_ends[*blocks] = end as u32;
            *blocks += usize::from(is_full);
            items[place] = item;
            ends[bucket] = place as u32 + 1;
            // With many buckets, the line that this one will fill next is not in cache.
            prefetch(items, place + 64usize.div_ceil(size_of::<T>()) + 1);
        }
    }

    #[inline(always)]
    pub fn is_empty(&self, bucket: usize) -> bool {
        self.ends[bucket] == 0
    }

    /// The items of a bucket, a block at a time.
    #[inline(always)]
    pub fn blocks(&self, bucket: usize) -> impl Iterator<Item = &[T]> + Clone {
        let mut end = self.ends[bucket] as usize;
        std::iter::from_fn(
            #[inline(always)]
            move || {
                let block = end.checked_sub(1)? >> self.shift;
                let items = &self.items[block << self.shift..end];
                end = self.earlier_ends[block] as usize;
                prefetch_all(&self.items, end.saturating_sub(1 << self.shift), 1 << self.shift);
                Some(items)
            },
        )
    }
}
