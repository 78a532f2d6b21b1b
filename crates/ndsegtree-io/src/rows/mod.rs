//! From the rows of tables to boxes of cells. Every table, whether it is built from or queried, takes this
//! one route: `filter`, then `totals`, then `placing`. `usual` places most rows of a large table at once.

mod advice;
mod blocks;
mod fields;
mod filter;
mod placing;
mod ranges;
mod report;
mod screen;
pub mod stream;
mod totals;
mod usual;
