//! Large allocations that fail with an error, where the standard ones abort the process.
//!
//! Small allocations, and those inside other crates, cannot fail in that way. So each large one must leave some
//! *headroom* for them, and a step that makes many first checks that there is room for them all.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering};

use super::{available, parallel, raw};
use crate::error::{Error, Result};

pub use super::available::{check_room, check_room_for_threads, keep_free};

const CACHE_LINE: usize = 64;

/// Below this, asking the system what is free would cost more than the allocation.
const CHECKED_FROM: u128 = 256 << 20;

/// Linux grants more memory than it has and kills the process that touches it, so a large request is first
/// held against what is free.
#[inline(never)]
fn is_available(bytes: u128) -> bool {
    bytes < CHECKED_FROM || available::bytes().is_none_or(|free| bytes <= u128::from(free))
}

/// Asking for the process's limits takes a microsecond, so it is done once for each so many bytes that are allocated.
const BYTES_BETWEEN_CHECKS: usize = 1 << 20;

/// Counts an allocation, and says whether it is time to check that the headroom is still free.
fn is_check_due(bytes: usize) -> bool {
    static UNCHECKED: AtomicUsize = AtomicUsize::new(0);
    let earlier = UNCHECKED.fetch_add(bytes.min(BYTES_BETWEEN_CHECKS), Ordering::Relaxed);
    let is_due = earlier.saturating_add(bytes) >= BYTES_BETWEEN_CHECKS;
    if is_due {
        UNCHECKED.store(0, Ordering::Relaxed);
    }
    is_due
}

/// Makes an allocation for `count` items of a size that will be written, with room for at least `least`. `allocate`
/// says whether it has succeeded.
#[inline(never)]
fn checked(
    count: usize,
    least: usize,
    item_bytes: usize,
    allocate: &mut dyn FnMut() -> bool,
) -> Result<()> {
    let bytes = count as u128 * item_bytes as u128;
    let mapped = count.max(least).saturating_mul(item_bytes);
    if is_check_due(mapped) && check_room(mapped).is_err() {
        return Err(Error::OutOfMemory { bytes: bytes.max(mapped as u128) });
    }
    if is_available(bytes) && allocate() { Ok(()) } else { Err(Error::OutOfMemory { bytes }) }
}

/// Makes room for `extra` more items.
#[inline]
pub fn reserve<T>(items: &mut Vec<T>, extra: usize) -> Result<()> {
    if items.capacity() - items.len() >= extra { Ok(()) } else { grow(items, extra) }
}

/// Appends an item.
#[inline(always)]
pub fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    reserve(items, 1)?;
    items.push(item);
    Ok(())
}

/// Appends some items.
#[inline]
pub fn extend<T>(items: &mut Vec<T>, more: impl ExactSizeIterator<Item = T>) -> Result<()> {
    reserve(items, more.len())?;
    raw::append(items, more);
    Ok(())
}

#[inline(never)]
fn grow<T>(items: &mut Vec<T>, extra: usize) -> Result<()> {
    // A vector at least doubles.
    checked(extra, items.capacity(), size_of::<T>(), &mut || items.try_reserve(extra).is_ok())?;
    raw::advise_huge_pages(items);
    Ok(())
}

/// Zeros, whose pages are not touched.
#[inline(never)]
pub fn zeroed<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    let mut allocate =
        || bytemuck::allocation::try_zeroed_vec(len).map(|zeros| items = zeros).is_ok();
    checked(len, 0, size_of::<T>(), &mut allocate)?;
    raw::advise_huge_pages(&mut items);
    Ok(items)
}

#[inline(never)]
pub fn with_capacity<T>(len: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    reserve(&mut items, len)?;
    Ok(items)
}

#[inline(never)]
pub fn filled<T: Copy>(len: usize, value: T) -> Result<Vec<T>> {
    let mut items = with_capacity(len)?;
    items.resize(len, value);
    Ok(items)
}

/// A vector of some items.
pub fn collect<T>(source: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut items = with_capacity(source.len())?;
    raw::append(&mut items, source);
    Ok(items)
}

/// Maps a vector, in place if the two types have one layout.
pub fn convert<T, U>(items: Vec<T>, map: impl Fn(T) -> U) -> Result<Vec<U>> {
    if const { size_of::<T>() == size_of::<U>() && align_of::<T>() == align_of::<U>() } {
        Ok(items.into_iter().map(map).collect())
    } else {
        collect(items.into_iter().map(map))
    }
}

/// A fixed slice that starts on a cache line, where the size of `T` allows.
pub struct Buffer<T> {
    items: Vec<T>,
    start: usize,
}

impl<T: Copy + Send + Sync> Buffer<T> {
    /// An empty vector with room for `len` items after the `start` that aligns them.
    fn room(len: usize) -> Result<(Vec<T>, usize)> {
        let slack = CACHE_LINE / size_of::<T>().max(1);
        let items = with_capacity::<T>(len.saturating_add(slack))?;
        let start = items.as_ptr().align_offset(CACHE_LINE);
        Ok((items, if start <= slack { start } else { 0 }))
    }

    pub fn filled(len: usize, value: T) -> Result<Self> {
        Self::filled_by(true, len, value)
    }

    /// Uses other threads only if `shared`.
    #[inline(never)]
    pub fn filled_by(shared: bool, len: usize, value: T) -> Result<Self> {
        let (mut items, start) = Self::room(len)?;
        if shared {
            parallel::extend(&mut items, start + len, value);
        } else {
            items.resize(start + len, value);
        }
        Ok(Self { items, start })
    }

    #[inline(never)]
    pub fn try_clone(&self) -> Result<Self> {
        let (mut items, start) = Self::room(self.len())?;
        if let Some(&first) = self.first() {
            items.resize(start, first);
        }
        let start = items.len();
        items.extend_from_slice(self);
        Ok(Self { items, start })
    }

    pub fn heap_bytes(&self) -> usize {
        vec_bytes(&self.items)
    }
}

pub fn vec_bytes<T>(items: &Vec<T>) -> usize {
    items.capacity() * size_of::<T>()
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.items[self.start..]
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items[self.start..]
    }
}
