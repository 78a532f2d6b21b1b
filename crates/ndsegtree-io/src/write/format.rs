//! A grid's cells in other programs' formats.

use std::io::{Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndsegtree::any::{self, DType, OpKind, Saved, SizeBound};
use ndsegtree::axis::Axis;

use super::{bedgraph, csv, geotiff};
use crate::front_end::Front;

#[derive(Clone, Copy, PartialEq)]
pub enum ExportFormat {
    Npy,
    Csv,
    GeoTiff,
    BedGraph,
}

/// A sparse product keeps its factors, which may make a cell that its type cannot hold.
fn check_products(saved: &Saved) -> Result<()> {
    let spec = &saved.spec;
    let may_wrap =
        spec.op == OpKind::Product && spec.modulus.is_none() && spec.dtype.range().is_some();
    if !may_wrap || saved.boxes.is_none() {
        return Ok(());
    }
    let mut sizes = saved.clone();
    sizes.retype(DType::F64)?;
    sizes.for_each_run(|run| {
        let fits = run.value.to_f64().abs() <= SizeBound::limit(spec.dtype);
        ensure!(fits, "a cell outgrows {}: build the grid with --dtype f64", spec.dtype);
        Ok(())
    })
}

/// The same grid with every cell.
fn dense(saved: Saved) -> Result<Saved> {
    if saved.boxes.is_none() {
        return Ok(saved);
    }
    let spec = saved.spec.clone();
    let cells = saved.into_grid()?.all_cells();
    Ok(Saved::of_cells(
        spec,
        cells.context("that file holds every cell, so save this grid as .npz")?,
    ))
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

    pub fn write(self, saved: Saved, out: &mut (impl Write + Seek), front: Front) -> Result<()> {
        let axes = saved.spec.coordinate_axes();
        self.check_axes(&axes)?;
        check_products(&saved)?;
        match self {
            Self::Npy => {
                let Saved { spec, values, .. } = dense(saved)?;
                Ok(any::write_npy(out, spec.dtype, &spec.shape, &values)?)
            }
            Self::Csv => csv::write(&saved, &axes, out),
            Self::GeoTiff => geotiff::write(&dense(saved)?, &axes, out, front),
            Self::BedGraph => bedgraph::write(&saved, &axes, out),
        }
    }
}
