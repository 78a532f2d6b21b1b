//! Writing a grid: as a saved grid, or in another program's format.

mod bedgraph;
mod csv;
mod digits;
pub mod files;
pub mod format;
mod geotiff;
