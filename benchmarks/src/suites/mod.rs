//! One function for each group of tables.

pub mod bulk;
pub mod grid;
pub mod paper;
pub mod single;
pub mod sparse;
pub mod widths;
