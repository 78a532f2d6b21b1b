//! Growing lists, with an error where the standard methods would abort the process.

use anyhow::Result;

use crate::error::ErrorKind;

#[inline(always)]
pub fn reserve<T>(items: &mut Vec<T>, extra: usize) -> Result<()> {
    let refusal = |_| ErrorKind::OutOfMemory.error("not enough memory to hold the boxes");
    items.try_reserve(extra).map_err(refusal)
}

#[inline(always)]
pub fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    reserve(items, 1).map(|()| items.push(item))
}

#[inline]
pub fn extend<T>(items: &mut Vec<T>, more: impl ExactSizeIterator<Item = T>) -> Result<()> {
    reserve(items, more.len()).map(|()| items.extend(more))
}

pub fn collect<T>(source: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut items = Vec::new();
    extend(&mut items, source).map(|()| items)
}
