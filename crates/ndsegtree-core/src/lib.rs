//! The arithmetic of `ndsegtree`: algebras, trees, `Grid` and windows. It knows no file, date or lock.
//!
//! This crate has no stable interface. The crate `ndsegtree` exports the part of it that is stable.

pub mod algebra;
#[cfg(feature = "any")]
pub mod any_tree;
mod batches;
pub mod engines;
pub mod error;
mod grid;
mod interop;
pub mod lazy;
mod lazy_tree;
mod one_op;
pub mod op;
pub mod region;
pub mod support;
mod tree_windows;
mod trees;
pub mod windows;

pub use algebra::{Element, Number, Operator};
pub use batches::{query_many, rasterize};
pub use batches::{query_sums, rasterize_sum};
pub use error::Error;
pub use grid::Grid;
pub use lazy_tree::LazyTree;
pub use region::{AxisRange, DYN, Dims, MAX_RANK, Region};
pub use support::parallel::on_this_thread;
pub use support::raw::SimdLevel;
pub use trees::SegTree;
pub use trees::SparseTree;
pub use windows::{Limits, Pick, Ranking, Score, Window, Windows};
