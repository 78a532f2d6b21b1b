//! The aggregates of windows of a saved grid, and searches among them.

mod append;
pub mod find;
mod genome;
pub mod other_op;
pub mod query;
mod questions;
pub mod windows;
