//! The array that a grid starts from: NumPy's, or one band of a GeoTIFF.

mod contents;
mod geotiff;
mod pages;
pub(crate) mod side_files;

pub use contents::{Raster, ReadSeek};
pub use geotiff::TiffFile;
pub use side_files::Auxiliary;
