//! Helpers that know nothing of grids.

pub mod available;
pub mod bits;
pub mod buckets;
pub mod lanes;
pub mod memory;
pub mod parallel;
pub mod raw;
