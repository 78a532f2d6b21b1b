//! The array that a new grid starts from.

use std::path::Path;

use anyhow::{Context, Result, bail};
use ndsegtree_any::{DType, OpKind, Saved, Scalar, Spec, Storage, StoredValues};

use crate::front_end::Front;
use crate::memory;
use crate::options::{CRS, FROM, GridOptions, NODATA};
use crate::read::grids::{StoredGrid, read_raster};
use crate::read::paths::name_of;
use crate::read::raster::Raster;

pub struct Start {
    /// What messages call the array.
    pub name: String,
    pub raster: Raster,
    /// The user's mark for cells with no data, in place of the raster's own.
    pub nodata: Option<Scalar>,
}

fn count_true(mask: &[bool]) -> usize {
    mask.iter().filter(|&&is_true| is_true).count()
}

/// Whether each cell holds a mark for no data. The grid keeps the mark if any does.
fn marked_cells(saved: &mut Saved, mark: Scalar) -> Result<Vec<bool>> {
    let is_marked = saved.marked_cells(mark)?;
    if let Some(first) = is_marked.iter().position(|&is_marked| is_marked) {
        let held = saved.values.get(first).to_f64();
        saved.spec.nodata_mark = Some(held).filter(|held| held.is_finite());
    }
    Ok(is_marked)
}

impl StoredGrid {
    /// The grid, or a sum of a raster's cells in their own type.
    pub fn into_saved(self, front: Front) -> Result<Saved> {
        let axes = self.axes()?;
        let raster = match self {
            Self::Saved(saved) => return Ok(saved),
            Self::Computed(grid) => return grid.whole(),
            Self::Sparse(grid) => return grid.whole(),
            Self::Array(raster) => raster,
            Self::Tiff(mut tiff) => tiff.read_whole()?,
        };
        // A sum of bools is a count.
        let dtype =
            Some(raster.value_type()).filter(|&dtype| dtype != DType::Bool).unwrap_or(DType::U8);
        let mut spec = Spec::new(Storage::Dense, OpKind::Sum, dtype, vec![]);
        spec.set_axes(&axes);
        spec.array = true;
        spec.check()?;
        Start { name: String::new(), raster, nodata: None }.into_saved(spec, front)
    }
}

/// A saved grid, a GeoTIFF or a NumPy array.
pub fn read_grid(path: &Path, front: Front) -> Result<Saved> {
    StoredGrid::open(path)?.into_saved(front).with_context(|| name_of(path))
}

impl Start {
    /// The array that the options name, or else one that is in memory.
    pub fn of(options: &GridOptions, array: Option<Raster>) -> Result<Option<Self>> {
        let (name, raster) = match &options.from {
            Some(path) => (name_of(path), Some(read_raster(path)?)),
            None => (FROM.to_string(), array),
        };
        Ok(raster.map(|raster| Self { name, raster, nodata: options.nodata }))
    }

    /// Fails if the raster's files name a coordinate system that was not understood, and that no option replaces.
    pub(super) fn check_crs(&self, options: &GridOptions) -> Result<()> {
        let Self { name, raster, .. } = self;
        if let (Some(why), None) = (&raster.unread_crs, &options.crs) {
            bail!(
                "{name}: {why}: name one with {CRS}, or put it in the TIFF, as gdal_translate does"
            );
        }
        Ok(())
    }

    /// The raster as a grid. A cell has no data if it is masked, holds the mark for that, or is NaN.
    pub(super) fn into_saved(self, spec: Spec, front: Front) -> Result<Saved> {
        let Self { raster, nodata: given, .. } = self;
        let mut saved = Saved::of_stored(spec, raster.values);
        let mut has_nan = false;
        if saved.values.dtype() == DType::F64 {
            saved.values.for_each_part(&mut |_, part| {
                has_nan |= part.iter().any(|cell| cell.to_f64().is_nan());
                anyhow::Ok(())
            })?;
        }
        if !has_nan
            && raster.mask.is_empty()
            && given.or(raster.nodata).is_none()
            && raster.scaling.is_none()
        {
            return Ok(saved);
        }

        let mut is_missing =
            memory::collect(saved.values.iter().map(|cell| cell.to_f64().is_nan()))?;
        let mut add = |mask: &[bool]| {
            is_missing.iter_mut().zip(mask).for_each(|(either, own)| *either |= own)
        };
        add(&raster.mask);
        if let Some(mark) = given.or(raster.nodata) {
            let is_marked = marked_cells(&mut saved, mark)?;
            if given.is_some() && !is_marked.contains(&true) {
                warning!(front, "no cell of the array is {}", NODATA.with(mark.compact()));
            }
            add(&is_marked);
        }
        if let Some([scale, offset]) = raster.scaling {
            let scaled = saved.values.iter().map(|cell| cell.to_f64() * scale + offset);
            saved.values = memory::collect(scaled)?.into();
        }
        if let missing @ 1.. = count_true(&is_missing) {
            inform!(front, "{missing} of {} cells have no data", is_missing.len());
            saved.blank_cells(&is_missing)?;
            saved.counts =
                Some(StoredValues::of_bools(is_missing.iter().map(|&is_missing| !is_missing))?);
        }
        Ok(saved)
    }
}
