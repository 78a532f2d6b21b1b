//! A sparse grid's boxes as runs of equal cells.
//!
//! `line` cuts one line into runs, and everything else that needs the cells of a sparse grid is built on it.

pub mod label_groups;
pub mod line;
pub mod pieces;
pub mod tiles;
