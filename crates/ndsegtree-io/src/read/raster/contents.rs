//! What every kind of raster file is read from, and into.

use std::io::{Read, Seek};

use anyhow::{Context, Result};
use ndsegtree_any::{DType, Scalar, StoredValues};
use ndsegtree_axes::{Axis, GeoKeys, Scale};

use crate::axes::crs::KeySummary;
use crate::text::number;

pub(super) const ROTATED: &str =
    "it is rotated, or placed by control points: warp it to north up, as gdalwarp does";

/// A mark for no data. Programs for Windows write NaN as `1.#QNAN` or `-1.#IND`, and infinity as `1.#INF`.
pub(super) fn nodata_mark(text: &str) -> Result<Scalar> {
    let lower = text.trim().to_lowercase();
    let plain = match lower.split_once("1.#inf") {
        Some((sign, _)) => format!("{sign}inf"),
        None if lower.contains("nan") || lower.contains("#ind") => "nan".into(),
        None => lower,
    };
    Ok(number::typed(&plain).context("its mark for no data")?.value)
}

pub trait ReadSeek: Read + Seek + Send {}
impl<T: Read + Seek + Send> ReadSeek for T {}

#[derive(Clone)]
pub struct Raster {
    /// The type in the file.
    pub dtype: DType,
    pub shape: Vec<usize>,
    pub values: StoredValues<'static>,
    /// The axes of the rows and the columns, if the raster is an image. They are extents if it has a place on a map.
    pub map: Vec<Axis>,
    /// What to say of a coordinate system that the raster's files name, and that was not understood.
    pub unread_crs: Option<String>,
    /// The scale and the offset that turn a stored number into its value, unless they are 1 and 0.
    pub scaling: Option<[f64; 2]>,
    /// The value that marks a cell with no data.
    pub nodata: Option<Scalar>,
    /// Whether each cell has no data, whatever it holds. It is empty if the raster has no mask.
    pub mask: Vec<bool>,
}

impl Raster {
    /// Cells that all have data, and no place on a map.
    pub fn plain(dtype: DType, shape: Vec<usize>, values: StoredValues<'static>) -> Self {
        let (map, unread_crs, scaling, nodata, mask) = Default::default();
        Self { dtype, shape, values, map, unread_crs, scaling, nodata, mask }
    }

    /// The type of the values, once any scale is applied.
    pub fn value_type(&self) -> DType {
        if self.scaling.is_some() { DType::F64 } else { self.dtype }
    }

    /// Puts an image on a map. `placement` has, for its rows and then its columns, the outer edge of the first and
    /// the step to the next.
    pub(super) fn set_place(&mut self, placement: [[f64; 2]; 2]) -> Result<()> {
        for (axis, [edge, step]) in self.map.iter_mut().zip(placement) {
            (axis.scale, axis.downward) = (Scale::Index, false);
            axis.set_extent(edge, edge + step * axis.cell_count() as f64)
                .context("its place on the map")?;
        }
        Ok(())
    }

    /// Gives an image's axes their coordinate system, and names to suit it.
    pub(super) fn set_crs(&mut self, keys: Option<GeoKeys>) {
        let summary = KeySummary::of(&keys.clone().unwrap_or_default());
        let names = if summary.model_is_geographic == Some(true) {
            ["latitude", "longitude"]
        } else {
            ["y", "x"]
        };
        for (axis, name) in self.map.iter_mut().zip(names) {
            (axis.name, axis.crs, axis.geo_keys) = (name.into(), summary.crs.clone(), keys.clone());
        }
    }

    pub fn is_on_map(&self) -> bool {
        self.map.iter().any(Axis::is_continuous)
    }

    /// Takes whichever of a scale and an offset a file gives, as text.
    pub(super) fn set_scaling(&mut self, given: [Option<&str>; 2]) -> Result<()> {
        let mut scaling = self.scaling.unwrap_or([1.0, 0.0]);
        for (number, text) in scaling.iter_mut().zip(given) {
            if let Some(text) = text {
                *number = number::typed(text).context("its scale or offset")?.value.to_f64();
            }
        }
        self.scaling = Some(scaling).filter(|&scaling| scaling != [1.0, 0.0]);
        Ok(())
    }
}
