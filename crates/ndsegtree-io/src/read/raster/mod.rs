//! The array that a grid starts from: NumPy's, or one band of a GeoTIFF.

mod contents;
mod geotiff;
mod pages;
pub(crate) mod side_files;

use std::io::Read;
use std::path::Path;

use anyhow::Result;

pub use contents::{Raster, ReadSeek};
pub use side_files::Auxiliary;

impl Raster {
    /// Reads a file of so many bytes. With its `path`, the files that GDAL keeps beside a TIFF are read too.
    pub fn read(mut file: &mut dyn ReadSeek, size: u64, path: Option<&Path>) -> Result<Self> {
        let mut magic = Vec::new();
        (&mut file).take(2).read_to_end(&mut magic)?;
        file.rewind()?;
        if magic != b"II" && magic != b"MM" {
            let array = ndsegtree_any::read_npy(&mut file, size)?;
            return Ok(Self::plain(array.dtype, array.shape, array.values));
        }
        let mut raster = geotiff::read(file, size)?;
        if let Some(path) = path {
            side_files::apply(path, &mut raster)?;
        }
        Ok(raster)
    }
}
