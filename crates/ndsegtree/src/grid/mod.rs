//! `Grid`: an array that puts off its box updates, and builds a tree only while one pays.
//!
//! `engines::canvas` holds the cells and the log. `updates` and `queries` choose how each call is
//! served, by the accounts of `account`. `reach` says when an answer can be trusted without looking at
//! the cells.

mod account;
mod api;
mod batches;
mod element;
mod history;
mod ledger;
mod peaks;
mod planner;
mod queries;
mod reach;
mod sums;
mod updates;

pub use api::Grid;
pub use element::Element;
