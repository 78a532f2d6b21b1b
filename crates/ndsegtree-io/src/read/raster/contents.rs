//! What every kind of raster file is read from, and into.

use std::io::{Read, Seek};

use ndsegtree::any::{Array, DType, Scalar};
use ndsegtree::axis::Axis;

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
}
