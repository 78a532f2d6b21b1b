//! Grids whose storage, operation and type are chosen at run time.

mod admit;
pub mod any_grid;
pub mod corners;
mod erased;
pub mod kinds;
mod lazy_trees;
mod one_op_trees;
pub mod spec;
pub mod sums;
pub mod tile_pieces;
pub mod values;
