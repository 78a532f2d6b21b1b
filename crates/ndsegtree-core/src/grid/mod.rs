//! `Grid`: an array that puts off its box updates, and builds a tree only while one pays.
//!
//! `engines::canvas` holds the cells and the log. `updates`, `queries`, `questions` and `counts` choose how
//! each call is served. Besides the trees of `sums` and `extremes`, a grid may keep the range of each of its
//! `tiles`, and the `occupancy` of each cell. `engines::tree_choice` decides when any of these is built or
//! dropped. `bounds` says when a sum can be trusted without looking at the cells.

mod api;
mod api_actions;
mod api_questions;
mod api_windows;
mod batches;
mod bounds;
mod counts;

mod extremes;
mod history;
mod log_sums;
mod occupancy;
mod planner;
mod queries;
mod questions;
mod sums;
mod tile_search;
mod tiles;
mod updates;

pub use api::Grid;
