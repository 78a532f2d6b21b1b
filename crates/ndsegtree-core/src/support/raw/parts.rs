//! Filling a vector in parts, each just before it is first used, and so while it is in cache.

use std::mem::MaybeUninit;

/// A part of a vector. Invariant: its first `filled` items are initialised.
pub struct Part<'a, T> {
    items: &'a mut [MaybeUninit<T>],
    filled: usize,
    blank: T,
}

impl<T: Copy> Part<'_, T> {
    /// The first `len` items.
    #[inline(always)]
    pub fn first(&mut self, len: usize) -> &mut [T] {
        if len > self.filled {
            self.items[self.filled..len].fill(MaybeUninit::new(self.blank));
            self.filled = len;
        }
        // SAFETY: they are among the first `filled`.
        unsafe { self.items[..len].assume_init_mut() }
    }

    /// Sets the items from `start` on to `map` of each source, without filling them first.
    #[inline(always)]
    pub fn write<S: Copy>(&mut self, start: usize, sources: &[S], map: impl Fn(S) -> T) {
        self.first(start);
        let end = start + sources.len();
        let items = &mut self.items[start..end];
        for index in 0..sources.len() {
            items[index].write(map(sources[index]));
        }
        self.filled = self.filled.max(end);
    }

    pub fn finish(&mut self) {
        self.first(self.items.len());
    }
}

/// Hands `work` a vector in parts of these lengths, which cover its items and fit its capacity. The
/// vector grows to their total, and a new item starts as `blank`.
#[inline(never)]
pub fn in_parts<T: Copy>(
    items: &mut Vec<T>,
    lens: &[usize],
    blank: T,
    work: &mut dyn FnMut(&mut [Part<T>]),
) {
    let mut filled = items.len();
    // SAFETY: no item is left. They stay in memory, as the parts' first `filled`.
    unsafe { items.set_len(0) }
    let mut rest = items.spare_capacity_mut();
    let mut parts = Vec::with_capacity(lens.len());
    for &len in lens {
        let (own, later) = rest.split_at_mut(len);
        parts.push(Part { items: own, filled: filled.min(len), blank });
        (rest, filled) = (later, filled.saturating_sub(len));
    }
    work(&mut parts);
    for part in &mut parts {
        part.finish();
    }
    // SAFETY: the parts lie end to end from the start, and all are now filled.
    unsafe { items.set_len(lens.iter().sum()) }
}

/// Appends some items, for which the vector has room. It is as fast as `Vec::extend`, which compiles ten functions
/// for every closure.
#[inline]
pub fn append<T>(items: &mut Vec<T>, more: impl Iterator<Item = T>) {
    let (room, mut count) = (items.spare_capacity_mut(), 0);
    for item in more {
        room[count].write(item);
        count += 1;
    }
    // SAFETY: so many items have just been written after the last.
    unsafe { items.set_len(items.len() + count) }
}
