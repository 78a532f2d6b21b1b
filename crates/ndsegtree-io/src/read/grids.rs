//! Opening saved grids and rasters, which are told apart by their first bytes.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result, bail};
use ndsegtree_any::{FileError, Saved};
use ndsegtree_axes::{Axis, Scale};

use super::paths::{name_of, regular_size};
use super::raster::{Raster, ReadSeek, TiffFile};
use crate::grid::computed::ComputedGrid;
use crate::grid::lengths;
use crate::grid::sparse_source::SparseSource;
use crate::options::{CRS, FROM};

pub fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// A binary file, and its size. A pipe is first read whole.
fn open_binary(path: &Path) -> Result<(Box<dyn ReadSeek>, u64)> {
    let mut source: Box<dyn Read> = Box::new(io::stdin());
    if path != Path::new("-") {
        let file = File::open(path).map_err(FileError::Io)?;
        if let Some(size) = regular_size(&file) {
            return Ok((Box::new(BufReader::new(file)), size));
        }
        source = Box::new(file);
    }
    let mut bytes = Vec::new();
    let size = source.read_to_end(&mut bytes).map_err(FileError::Io)?;
    Ok((Box::new(Cursor::new(bytes)), size as u64))
}

const TIFF_STARTS: [&[u8]; 2] = [b"II", b"MM"];
const NUMPY_START: &[u8] = b"\x93N";

/// Whatever can stand for a grid.
#[allow(clippy::large_enum_variant)]
pub enum StoredGrid {
    Saved(Saved),
    Array(Raster),
    Tiff(TiffFile),
    Computed(ComputedGrid),
    Sparse(SparseSource),
}

impl StoredGrid {
    pub fn open(path: &Path) -> Result<Self> {
        let named = Some(path).filter(|&path| path != "-");
        open_binary(path)
            .and_then(|(file, size)| Self::read(file, size, named))
            .with_context(|| name_of(path))
    }

    /// Reads a file of so many bytes. With its `path`, the files that GDAL keeps beside a TIFF are read too.
    pub fn read(mut file: Box<dyn ReadSeek>, size: u64, path: Option<&Path>) -> Result<Self> {
        let mut start = Vec::new();
        (&mut file)
            .take(2)
            .read_to_end(&mut start)
            .and_then(|_| file.rewind())
            .map_err(FileError::Io)?;
        if TIFF_STARTS.contains(&&start[..]) {
            return TiffFile::open(file, size, path).map(Self::Tiff);
        }
        if start == NUMPY_START {
            let array = ndsegtree_any::read_npy(&mut file, size)?;
            return Ok(Self::Array(Raster::plain(array.dtype, array.shape, array.values)));
        }
        let mut saved = Saved::read(file)?;
        lengths::infer(&mut saved);
        Ok(Self::Saved(saved))
    }

    /// A grid in memory, with counts as `nodata::detach_counts` gives them.
    pub fn with_counts(self, counts: Self, is_mean: bool) -> Result<Self> {
        let (cells, counts) = match (self, counts) {
            (Self::Saved(mut cells), Self::Saved(mut counts)) => {
                // A count may have lengthened a line, though its cell is still blank.
                counts.spec.axes = cells.spec.axes;
                lengths::infer(&mut counts);
                cells.spec.axes = counts.spec.axes.clone();
                (ComputedGrid::of_cells(cells), counts)
            }
            (Self::Computed(cells), Self::Saved(counts)) => (cells, counts),
            (Self::Sparse(cells), Self::Sparse(counts)) => {
                return cells.with_counts(counts, is_mean).map(Self::Sparse);
            }
            _ => bail!("a grid and its counts must both be dense, or both be sparse"),
        };
        Ok(Self::Computed(cells.with_counts(ComputedGrid::of_cells(counts), is_mean)))
    }

    /// The grid's axes. Those of an image that has no place on a map are plain indices.
    pub fn axes(&self) -> Result<Vec<Axis>> {
        let raster = match self {
            Self::Saved(Saved { spec, .. })
            | Self::Computed(ComputedGrid { spec, .. })
            | Self::Sparse(SparseSource { blank: Saved { spec, .. }, .. }) => {
                return Ok(spec.coordinate_axes());
            }
            Self::Array(raster) | Self::Tiff(TiffFile { raster, .. }) => raster,
        };
        if let Some(why) = &raster.unread_crs {
            bail!(
                "{why}: name one with build {FROM} and {CRS}, or put it in the TIFF, as gdal_translate does"
            );
        }
        let plain = || raster.shape.iter().map(|&len| Axis::new(Scale::Index, Some(len))).collect();
        Ok(if raster.is_on_map() { raster.map.clone() } else { plain() })
    }
}

/// A NumPy array or a GeoTIFF.
pub fn read_raster(path: &Path) -> Result<Raster> {
    match StoredGrid::open(path)? {
        StoredGrid::Array(raster) => Ok(raster),
        StoredGrid::Tiff(mut tiff) => tiff.read_whole().with_context(|| name_of(path)),
        _ => bail!(
            "{}: it is a saved grid, and not a NumPy .npy array or a GeoTIFF: update adds to one",
            name_of(path)
        ),
    }
}
