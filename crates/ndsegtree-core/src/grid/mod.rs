//! `Grid`: an array that puts off its box updates, and builds a tree only while one pays.
//!
//! `engines::canvas` holds the cells and the log. `updates` and the three modules of queries choose how
//! each call is served. Besides the trees of `sum_sources` and `extreme_tree`, a grid may keep the range of each of its
//! `tiles`, and the `occupancy` of each cell. `engines::tree_choice` decides when any of these is built or
//! dropped. `bounds` says when a sum can be trusted without looking at the cells.

mod api;
mod api_actions;
mod api_queries;
mod bounds;
mod count_queries;
mod extreme_queries;
mod extreme_tree;
mod occupancy;
mod planner;
mod sum_queries;
mod sum_sources;
mod tiles;
mod updates;

pub use api::Grid;
