//! Writing a grid: as a saved grid, or in another program's format.

mod bedgraph;
pub mod csv;
mod digits;
pub mod export;
pub mod files;
pub mod format;
mod geotiff;
pub mod rows;
