//! The array that a grid starts from: NumPy's, or one band of a GeoTIFF.

mod geotiff;
mod pages;
mod side_files;

use std::io::{Read, Seek};
use std::path::Path;

use anyhow::Result;
use ndsegtree::any::{self, Array, DType, Scalar};
use ndsegtree::axis::Axis;

pub use self::side_files::Auxiliary;
use crate::front_end::Front;

pub trait ReadSeek: Read + Seek {}
impl<T: Read + Seek> ReadSeek for T {}

pub struct Raster {
    /// The type in the file.
    pub dtype: DType,
    pub shape: Vec<usize>,
    pub values: Array<'static>,
    /// The axes of the rows and the columns, if the raster has a place on a map.
    pub map: Vec<Axis>,
    /// The name of a file beside the raster that gives it a place on a map, and is not read.
    pub unread_place: Option<String>,
    /// The value that marks a cell with no data.
    pub nodata: Option<Scalar>,
    /// Whether each cell has no data, whatever it holds. It is empty if the raster has no mask.
    pub mask: Vec<bool>,
}

impl Raster {
    /// Cells that all have data, and no place on a map.
    pub fn plain(dtype: DType, shape: Vec<usize>, values: Array<'static>) -> Self {
        Self { dtype, shape, values, map: vec![], unread_place: None, nodata: None, mask: vec![] }
    }

    /// Reads a file of so many bytes. With its `path`, the files that GDAL keeps beside a TIFF are read too.
    pub fn read(
        mut file: &mut dyn ReadSeek,
        size: u64,
        path: Option<&Path>,
        front: Front,
    ) -> Result<Self> {
        let mut magic = Vec::new();
        (&mut file).take(2).read_to_end(&mut magic)?;
        file.rewind()?;
        if magic != b"II" && magic != b"MM" {
            let array = any::read_npy(&mut file, size)?;
            return Ok(Self::plain(array.dtype, array.shape, array.values));
        }
        let mut raster = geotiff::read(file, size, front)?;
        if let Some(path) = path {
            side_files::apply(path, &mut raster, front)?;
        }
        Ok(raster)
    }
}
