//! `Grid`: an array that puts off its box updates, and builds a tree only while one pays.
//!
//! `engines::canvas` holds the cells and the log. `updates`, `queries` and `questions` choose how each
//! call is served, and `engines::tree_choice` decides when a tree is built or dropped. `bounds` says when a
//! sum can be trusted without looking at the cells. `tiles` knows the range of each part of the grid.

mod api;
mod api_actions;
mod api_questions;
mod batches;
mod bounds;
mod element;
mod extremes;
mod history;
mod log_sums;
mod planner;
mod queries;
mod questions;
mod sums;
mod tile_search;
mod tiles;
mod updates;

pub use api::Grid;
pub use element::Element;
