//! Growing lists, with an error where the standard methods would abort the process.

use anyhow::Result;
use ndsegtree_core::support::memory;
pub use ndsegtree_core::support::memory::check_room;

#[inline(always)]
pub fn reserve<T>(items: &mut Vec<T>, extra: usize) -> Result<()> {
    Ok(memory::reserve(items, extra)?)
}

#[inline(always)]
pub fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    Ok(memory::push(items, item)?)
}

#[inline]
pub fn extend<T>(items: &mut Vec<T>, more: impl ExactSizeIterator<Item = T>) -> Result<()> {
    Ok(memory::extend(items, more)?)
}

pub fn collect<T>(source: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    Ok(memory::collect(source)?)
}

/// For a collection that has just reached so many items, each of which owns small allocations of about so many
/// bytes: fails unless there is room for it to double.
pub fn check_growth(count: usize, item_bytes: usize) -> Result<()> {
    if count.is_power_of_two() {
        check_room(count.saturating_mul(item_bytes))?;
    }
    Ok(())
}

/// Keeps room for the copies that a job makes of so many labels, which are like the `last`.
pub fn keep_room_for_labels(count: usize, last: &str) -> Result<()> {
    const COPIES: usize = 8;
    const BYTES_BESIDE_TEXT: usize = 96;
    Ok(memory::keep_free(count.saturating_mul(COPIES * (BYTES_BESIDE_TEXT + last.len())))?)
}

/// What starts a thread, if there is memory for one.
pub fn new_thread() -> Option<std::thread::Builder> {
    memory::check_room_for_threads(1).ok().map(|()| std::thread::Builder::new())
}
