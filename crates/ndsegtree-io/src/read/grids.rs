//! Opening saved grids and rasters.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result};
use ndsegtree_any::{FileError, Saved};

use super::paths::{name_of, regular_size};
use super::raster::{Raster, ReadSeek};
use crate::grid::lengths;
use crate::options::FROM;

pub fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// Opens a binary file and hands it to `read` with its size. A pipe is first read whole.
fn with_file<T>(path: &Path, read: impl FnOnce(&mut dyn ReadSeek, u64) -> Result<T>) -> Result<T> {
    let open = || {
        let mut source: Box<dyn Read> = Box::new(io::stdin());
        if path != Path::new("-") {
            let file = File::open(path).map_err(FileError::Io)?;
            if let Some(size) = regular_size(&file) {
                return read(&mut BufReader::new(file), size);
            }
            source = Box::new(file);
        }
        let mut bytes = Vec::new();
        let size = source.read_to_end(&mut bytes).map_err(FileError::Io)?;
        read(&mut Cursor::new(bytes), size as u64)
    };
    open().with_context(|| name_of(path))
}

pub fn read_saved(path: &Path) -> Result<Saved> {
    let saved = with_file(path, |file, _| {
        let mut saved = Saved::read(file)?;
        lengths::infer(&mut saved);
        Ok(saved)
    });
    if has_extension(path, "npy") {
        saved.with_context(|| format!("a plain array becomes a grid with build {FROM}"))
    } else {
        saved
    }
}

/// A NumPy array or a GeoTIFF.
pub fn read_raster(path: &Path) -> Result<Raster> {
    let named = Some(path).filter(|&path| path != "-");
    with_file(path, |file, size| Raster::read(file, size, named))
}
