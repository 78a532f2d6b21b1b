//! `Grid`: an array that puts off its box updates, and builds a tree only while one pays.
//!
//! `engines::canvas` holds the cells and the log. `updates` and `queries` choose how each call is
//! served, and `tree_choice` decides when a tree is built or dropped. `bounds` says when an answer can
//! be trusted without looking at the cells.

mod api;
mod batches;
mod bounds;
mod element;
mod extremes;
mod history;
mod log_sums;
mod planner;
mod queries;
mod sums;
mod tree_choice;
mod updates;

pub use api::Grid;
pub use element::Element;
