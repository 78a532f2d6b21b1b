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
pub mod corners;
pub mod export;
pub mod flat;
mod flat_costs;
pub mod layout;
pub mod lazy;
mod paper;
mod prefix;
mod sparse;
mod stencils;
pub mod traits;
pub mod tree_choice;
