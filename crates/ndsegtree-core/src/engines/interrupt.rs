//! Stopping a batch from another thread.
//!
//! An update stops only between boxes or rounds, where the grid is whole. Rounds depend on the batch
//! and the grid alone, never on the clock, so the bits of a float do not depend on timing.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};

/// A flag that asks a batch to stop, if the caller gave one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Interrupt<'a>(pub Option<&'a AtomicBool>);

impl Interrupt<'_> {
    #[inline(always)]
    pub fn is_set(self) -> bool {
        self.0.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// Fails if the batch is to stop, now that so many boxes have gone in.
    #[inline(always)]
    pub fn check(self, applied: usize) -> Result<()> {
        if self.is_set() { Err(Error::Interrupted { applied }) } else { Ok(()) }
    }
}
