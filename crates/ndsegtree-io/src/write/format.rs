//! A grid's cells in other programs' formats.

use std::io::{Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndsegtree_any::{DType, Saved};
use ndsegtree_axes::Axis;

use super::{geotiff, tables};
use crate::front_end::Front;
use crate::grid::nodata::{Data, untouched_mark};
use crate::grid::widening::{check_products, floats_would_round};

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
    dense.counts = marks.map(cells_of).transpose()?.map(Into::into);
    Ok(dense)
}

/// An array has NaN in each cell that has no data, or is untouched in a min or max grid. It then holds floats.
fn write_npy(saved: Saved, out: &mut impl Write) -> Result<()> {
    let mut saved = dense(saved)?;
    let may_lack_data = saved.counts.is_some() || untouched_mark(&saved.spec).is_some();
    if may_lack_data && Data::of(&saved).iter().any(|cell| cell.is_none()) {
        ensure!(
            !floats_would_round(&saved),
            "some cells have no data, and an array of floats with NaN there would round others: use .tif or .npz"
        );
        saved.values = Data::of(&saved).with_nans()?;
        saved.spec.dtype = if saved.spec.dtype == DType::F32 { DType::F32 } else { DType::F64 };
    }
    Ok(ndsegtree_any::write_npy(out, saved.spec.dtype, &saved.spec.shape, &saved.values)?)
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
            Self::BedGraph => tables::check_bedgraph_axes(axes),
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
            Self::Npy => write_npy(saved, out),
            Self::Csv => tables::write_csv(&saved, &axes, zeros, out),
            Self::GeoTiff => geotiff::write(&dense(saved)?, &axes, out, front),
            Self::BedGraph => tables::write_bedgraph(&saved, &axes, zeros, out),
        }
    }
}
