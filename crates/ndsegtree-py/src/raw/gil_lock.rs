//! A lock that is only ever taken by a thread that has the GIL, and may be held without it.
//!
//! The GIL already keeps two threads from taking it at once, so it needs none of a mutex's atomic
//! exchanges. Those would be a fifth of the time of `grid[i, j]`.

use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use pyo3::Python;

pub struct GilLock<T> {
    is_held: AtomicBool,
    value: UnsafeCell<T>,
}

// SAFETY: only a `Held` reaches the value, and there is at most one at a time.
unsafe impl<T: Send> Sync for GilLock<T> {}

/// The right to a lock's value. It may be sent to another thread, and dropped without the GIL.
pub struct Held<'a, T> {
    is_held: &'a AtomicBool,
    value: *mut T,
}

// SAFETY: it stands for a `&mut T`.
unsafe impl<T: Send> Send for Held<'_, T> {}

impl<T> GilLock<T> {
    pub fn new(value: T) -> Self {
        Self { is_held: AtomicBool::new(false), value: UnsafeCell::new(value) }
    }

    /// Waits with the GIL in hand, so a holder must never need the GIL before it lets go.
    #[inline(always)]
    pub fn lock(&self, _: Python) -> Held<'_, T> {
        while self.is_held.load(Ordering::Acquire) {
            std::thread::sleep(Duration::from_micros(20));
        }
        self.is_held.store(true, Ordering::Relaxed);
        Held { is_held: &self.is_held, value: self.value.get() }
    }
}

impl<T> Drop for Held<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        self.is_held.store(false, Ordering::Release);
    }
}

impl<T> Deref for Held<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: the lock outlives this, and is held.
        unsafe { &*self.value }
    }
}

impl<T> DerefMut for Held<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as for `deref`.
        unsafe { &mut *self.value }
    }
}
