//! The storage behind the public types.
//!
//! | Engine | Serves |
//! |---|---|
//! | `prefix` | `SegTree`, for operations that subtract exactly |
//! | `paper` | `SegTree`, for any other operation |
//! | `sparse` | `SparseTree` |
//! | `flat` | `rasterize` and `query_many` |
//! | `lazy` | `LazyTree` |
//! | `canvas` | `Grid` |
//!
//! `traits` says what the first four must do, and `choice` which of them an algebra gets.

pub mod batch;
pub mod canvas;
pub mod choice;
pub mod corner_arrays;
mod corners;
pub mod export;
pub mod flat;
mod flat_costs;
pub mod interrupt;
pub mod lazy;
mod paper;
mod prefix;
mod rows;

mod sparse;
pub mod traits;
pub mod tree_choice;
