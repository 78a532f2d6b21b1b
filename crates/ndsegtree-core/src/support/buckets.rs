//! A counting sort whose memory is taken once and used again.

use std::ops::Range;

use super::memory;
use super::raw::prefetch;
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
