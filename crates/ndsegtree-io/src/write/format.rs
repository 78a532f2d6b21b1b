//! A grid's cells in other programs' formats.

use std::io::{Seek, Write};
use std::path::Path;

use anyhow::{Context, Result};
use ndsegtree::any::{self, Saved};
use ndsegtree::axis::Axis;

use super::{bedgraph, csv, geotiff};
use crate::front_end::Front;
use crate::grid::nodata::Data;
use crate::grid::widening::check_products;

#[derive(Clone, Copy, PartialEq)]
pub enum ExportFormat {
    Npy,
    Csv,
    GeoTiff,
    BedGraph,
}

/// The same grid with every cell.
fn dense(saved: Saved) -> Result<Saved> {
    if saved.boxes.is_none() {
        return Ok(saved);
    }
    let cells_of = |sparse: Saved| {
        let cells = sparse.into_grid()?.all_cells();
        cells.context("that file holds every cell, so save this grid as .npz")
    };
    let marks = saved.counts.as_ref().map(|_| Data::of(&saved).marks(|_| true)).transpose()?;
    let spec = saved.spec.clone();
    let mut dense = Saved::of_cells(spec, cells_of(saved)?);
    dense.counts = marks.map(cells_of).transpose()?;
    Ok(dense)
}

/// An array has no mark for a cell with no data. A grid of means has NaN there, and any other its identity.
fn write_npy(saved: Saved, out: &mut impl Write, front: Front) -> Result<()> {
    let is_mean = saved.sums.is_some();
    let mut saved = dense(saved)?;
    if is_mean {
        saved.values = Data::of(&saved).with_nans()?;
    } else if saved.counts.is_some() {
        let missing = Data::of(&saved).iter().filter(Option::is_none).count();
        if missing > 0 {
            let identity = saved.spec.identity().compact();
            note!(
                front,
                "{missing} cells have no data, and the array has {identity} there: a .tif or .npz keeps them apart"
            );
        }
    }
    Ok(any::write_npy(out, saved.spec.dtype, &saved.spec.shape, &saved.values)?)
}

impl ExportFormat {
    /// The format that a file's name asks for.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_lowercase().as_str() {
            "npy" => Some(Self::Npy),
            "csv" => Some(Self::Csv),
            "tif" | "tiff" => Some(Self::GeoTiff),
            "bedgraph" | "bg" | "bdg" => Some(Self::BedGraph),
            _ => None,
        }
    }

    /// Fails if the format cannot hold a grid on these axes, whatever their lengths come to be.
    pub fn check_axes(self, axes: &[Axis]) -> Result<()> {
        match self {
            Self::GeoTiff => geotiff::check_axes(axes),
            Self::BedGraph => bedgraph::check_axes(axes),
            Self::Npy | Self::Csv => Ok(()),
        }
    }

    /// With `zeros`, a table lists the cells that no box has touched too.
    pub fn write(
        self,
        saved: Saved,
        zeros: bool,
        out: &mut (impl Write + Seek),
        front: Front,
    ) -> Result<()> {
        let axes = saved.spec.coordinate_axes();
        self.check_axes(&axes)?;
        check_products(&saved)?;
        match self {
            Self::Npy => write_npy(saved, out, front),
            Self::Csv => csv::write(&saved, &axes, zeros, out),
            Self::GeoTiff => geotiff::write(&dense(saved)?, &axes, out, front),
            Self::BedGraph => bedgraph::write(&saved, &axes, zeros, out),
        }
    }
}
