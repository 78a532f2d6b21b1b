//! From the rows of tables to boxes of cells. Every table, whether it is built from or queried, takes this
//! one route: `filter`, then `totals`, then `placing`. `usual` places most rows of a large table at once.

mod blocks;
mod fields;
mod filter;
mod placing;
mod ranges;
mod report;
mod shapes;
pub(crate) mod totals;

pub mod stream;
mod usual;
