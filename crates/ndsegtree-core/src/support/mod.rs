//! Helpers that know nothing of grids.

pub mod available;
pub mod bit_rows;
pub mod bits;
pub mod buckets;
pub mod chains;
pub mod limits;
pub mod memory;
pub mod parallel;
pub mod raw;
