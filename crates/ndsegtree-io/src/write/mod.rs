//! Writing a grid: as a saved grid, or in another program's format.

pub mod columns;
pub mod files;
pub mod format;
mod geotiff;
pub mod rows;
pub mod tables;
