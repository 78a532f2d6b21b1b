//! Could this total have wrapped?
//!
//! A `SizeBound` answers "no" at once for nearly every grid. Where it cannot, the rest of this
//! module works the answer out exactly.

mod bound;
mod unwrapped;
mod wraps;

pub use bound::SizeBound;
