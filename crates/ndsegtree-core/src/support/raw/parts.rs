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
        for (item, &source) in self.items[start..end].iter_mut().zip(sources) {
            item.write(map(source));
        }
        self.filled = self.filled.max(end);
    }

    pub fn finish(&mut self) {
        self.first(self.items.len());
    }
}

/// Hands `work` a vector in parts of these lengths, which cover its items and fit its capacity. The
/// vector grows to their total, and a new item starts as `blank`.
pub fn in_parts<T: Copy>(
    items: &mut Vec<T>,
    lens: &[usize],
    blank: T,
    work: impl FnOnce(&mut [Part<T>]),
) {
    let mut filled = items.len();
    // SAFETY: no item is left. They stay in memory, as the parts' first `filled`.
    unsafe { items.set_len(0) }
    let mut rest = items.spare_capacity_mut();
    let mut split = |&len: &usize| {
        let part = Part {
            items: rest.split_off_mut(..len).expect("room"),
            filled: filled.min(len),
            blank,
        };
        filled -= part.filled;
        part
    };
    let mut parts: Vec<_> = lens.iter().map(&mut split).collect();
    work(&mut parts);
    parts.iter_mut().for_each(Part::finish);
    // SAFETY: the parts lie end to end from the start, and all are now filled.
    unsafe { items.set_len(lens.iter().sum()) }
}
