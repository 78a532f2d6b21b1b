//! A list on the stack that costs nothing to create, and can be filled without branches.

use std::mem::MaybeUninit;
use std::ops::Deref;

/// Invariant: the first `len` items are initialised.
pub struct StackVec<T: Copy, const N: usize> {
    len: usize,
    items: [MaybeUninit<T>; N],
}

impl<T: Copy, const N: usize> StackVec<T, N> {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self { len: 0, items: [const { MaybeUninit::uninit() }; N] }
    }

    /// Writes the item either way, so that there is no branch on `keep` to mispredict. Panics if
    /// the list is full.
    #[inline(always)]
    pub fn push_if(&mut self, keep: bool, item: T) {
        let len = self.len;
        self.items[len].write(item);
        self.len = len + usize::from(keep);
    }

    #[inline(always)]
    pub fn push(&mut self, item: T) {
        self.push_if(true, item);
    }

    /// Keeps the first `count` of some items. It writes them all, and panics if they do not all fit.
    #[inline(always)]
    pub fn push_first<const K: usize>(&mut self, count: usize, items: [T; K]) {
        assert!(count <= K);
        let len = self.len;
        self.items[len..len + K].write_copy_of_slice(&items);
        self.len = len + count;
    }

    /// Faster than pushing, because the length stays in a register.
    #[inline(always)]
    pub fn extend(&mut self, items: impl Iterator<Item = T>) {
        let mut len = self.len;
        for item in items {
            self.items[len].write(item);
            len += 1;
        }
        self.len = len;
    }
}

impl<T: Copy, const N: usize> Deref for StackVec<T, N> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `len` grows only past an item that has just been written.
        unsafe { std::slice::from_raw_parts(self.items.as_ptr().cast(), self.len) }
    }
}
