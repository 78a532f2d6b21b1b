//! The aggregates of windows of a saved grid.

mod append;
pub mod other_op;
pub mod query;
mod questions;
pub mod windows;
