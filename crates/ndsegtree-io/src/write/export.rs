//! `export`: a saved grid in another program's format.

use std::path::Path;

use anyhow::{Result, ensure};
use ndsegtree_any::Saved;

use super::files::GridFile;
use super::format::ExportFormat;
use crate::axes::crs::Crs;
use crate::axes::map;
use crate::front_end::Front;
use crate::grid::working::WorkingGrid;
use crate::options::{CRS, OutputOptions};
use crate::read::paths::name_of;

/// The same grid in a type that holds its cells. A sparse grid's boxes may add up past the type that they have.
pub fn widened(saved: Saved, front: Front) -> Result<Saved> {
    match saved.boxes.is_some() && saved.counts.is_none() {
        true => WorkingGrid::load(saved, None)?.into_saved(front),
        false => Ok(saved),
    }
}

/// A file that a grid is to be exported to.
pub struct Export {
    file: GridFile,
    crs: Option<Crs>,
    zeros: bool,
}

impl Export {
    /// Fails, before any work is done, if the name tells no format or is that of one of the `inputs`.
    pub fn new(
        path: &Path,
        inputs: &[&Path],
        options: &OutputOptions,
        front: Front,
    ) -> Result<Self> {
        let OutputOptions { crs, zeros, .. } = *options;
        let format = ExportFormat::of(path);
        ensure!(
            format.is_some(),
            "{}: the name tells the format, so it should end in .npy, .csv, .tif or .bedgraph",
            name_of(path)
        );
        if crs.is_some() && format != Some(ExportFormat::GeoTiff) {
            warning!(front, "{CRS} has no effect, since only a GeoTIFF holds one");
        }
        Ok(Self { file: GridFile::new(path, inputs, front)?, crs, zeros })
    }

    pub fn write(&self, mut saved: Saved, front: Front) -> Result<()> {
        if let Some(crs) = self.crs {
            let mut axes = saved.spec.coordinate_axes();
            map::set_crs(crs, &mut axes)?;
            saved.spec.set_axes(&axes);
        }
        self.file.save(widened(saved, front)?, self.zeros, front)
    }
}
