//! What a grid saves: its cells or its boxes, and the changes that can be made to those without a tree.

use ndsegtree_axes::Axis;
use ndsegtree_core::algebra::Scalar;
use ndsegtree_core::any_tree::kinds::{Change, DType, Storage};
use ndsegtree_core::any_tree::values::{Array, Marker, WideItem, recast};
use ndsegtree_core::each_item;
use ndsegtree_core::engines::corners::Corners;
use ndsegtree_core::error::{Error, Result};
use ndsegtree_core::region::{cell_count, check_rank, unravel};
use ndsegtree_core::support::memory;

use super::file_error::FileError;
use super::values::StoredValues;
use crate::grid::AnyGrid;
use crate::spec::Spec;

/// A saved grid that has been read but not yet made into a tree, so that its spec can be changed:
/// to a wider type, say, or to a lazy tree.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Saved {
    /// The kind of grid to make.
    pub spec: Spec,
    /// The cells in row order, or the value of each box.
    pub values: StoredValues<'static>,
    /// For a grid saved as boxes, their `lo` and `hi` as [`Corners`] takes them.
    pub boxes: Option<(Vec<i64>, Vec<i64>)>,
    /// If some cells may have no data: a number for each of `values`, which is 0 where there is none. Such a
    /// cell holds the identity. The boxes then do not overlap, and a cell under none of them has no data.
    /// A tree knows nothing of this.
    pub counts: Option<StoredValues<'static>>,
    /// If each of `values` is a mean: the sum that was divided by its count.
    pub sums: Option<StoredValues<'static>>,
}

impl Saved {
    /// As `clone`, with an error if there is not enough memory.
    pub fn try_clone(&self) -> Result<Self, Error> {
        let copy = StoredValues::try_clone;
        Ok(Self {
            spec: self.spec.clone(),
            values: copy(&self.values)?,
            boxes: self.copy_of_boxes()?,
            counts: self.counts.as_ref().map(copy).transpose()?,
            sums: self.sums.as_ref().map(copy).transpose()?,
        })
    }

    /// A copy of `boxes`.
    #[allow(clippy::type_complexity)]
    pub fn copy_of_boxes(&self) -> Result<Option<(Vec<i64>, Vec<i64>)>, Error> {
        let copy = |ends: &[i64]| memory::collect(ends.iter().copied());
        self.boxes.as_ref().map(|(lo, hi)| Ok((copy(lo)?, copy(hi)?))).transpose()
    }

    /// What a grid would save.
    pub fn of(grid: &AnyGrid) -> Result<Self, Error> {
        let spec = grid.spec().clone();
        if spec.storage != Storage::Sparse {
            return Ok(Self::of_cells(spec, grid.all_cells()?));
        }
        let (lo, hi, values) = grid.boxes()?;
        Ok(Self::of_boxes(spec, (lo, hi), values))
    }

    /// Cells in row order, for a spec that is not sparse.
    pub fn of_cells(spec: Spec, cells: Array<'static>) -> Self {
        Self::of_stored(spec, cells.into())
    }

    /// As `of_cells`, for cells that may be narrow.
    #[doc(hidden)]
    pub fn of_stored(spec: Spec, cells: StoredValues<'static>) -> Self {
        Self { spec, values: cells, boxes: None, counts: None, sums: None }
    }

    /// Boxes and their values, for a spec that is sparse.
    pub fn of_boxes(spec: Spec, boxes: (Vec<i64>, Vec<i64>), values: Array<'static>) -> Self {
        Self { boxes: Some(boxes), ..Self::of_cells(spec, values) }
    }

    /// Changes the type of the cells. Those that no box has touched stay so. If a value does not
    /// fit, it fails and changes nothing.
    pub fn retype(&mut self, dtype: DType) -> Result<(), Error> {
        if dtype == self.spec.dtype {
            return Ok(());
        }
        let spec = Spec { dtype, ..self.spec.clone() };
        spec.check()?;
        let marker =
            self.spec.untouched().zip(spec.untouched()).map(|(old, new)| Marker { old, new });
        let old = self.values.wide_mut()?;
        let stay_as_they_are = old.dtype() == dtype.wide() && dtype != DType::F32;
        if stay_as_they_are && marker.is_none() && spec.modulus.is_none() {
            old.borrowed().cast(dtype)?;
            self.spec = spec;
            return Ok(());
        }
        let values = each_item!(&*old, items => recast(items, dtype, marker))?;
        *old =
            if spec.modulus.is_some() { spec.admit_all(values, Change::Combine)? } else { values };
        self.spec = spec;
        Ok(())
    }

    /// Makes the tree.
    pub fn into_grid(self) -> Result<AnyGrid, Error> {
        let values = self.values.into_wide()?;
        let Some((lo, hi)) = &self.boxes else {
            return AnyGrid::from_cells(self.spec, values);
        };
        let (mut grid, boxes) = (AnyGrid::new(self.spec)?, Corners::new(lo, hi));
        if values.dtype() == grid.spec().wide() {
            // What was subtracted from a narrow type is a box whose value lies outside that type.
            grid.apply_admitted(boxes, Change::Combine, values)?;
        } else {
            grid.apply_many(boxes, Change::Combine, &values)?;
        }
        Ok(grid)
    }

    /// As [`into_grid`](Self::into_grid), for contents just as they were read: anything that the
    /// tree refuses is damage to the file.
    pub fn open(self) -> Result<AnyGrid, FileError> {
        self.into_grid().map_err(|error| match error {
            Error::OutOfMemory { .. } => FileError::Grid(error),
            error => FileError::Corrupt(error.to_string()),
        })
    }
}

/// Cells of a shape, set into a larger blank array with so many new cells before them on each axis.
fn padded<T: WideItem>(
    cells: &[T],
    old: &[usize],
    (shape, gains): (&[usize], &[i64]),
    blank: Scalar,
) -> Result<StoredValues<'static>> {
    let mut larger = memory::filled(cell_count(shape), blank.to::<T>())?;
    let row_len = old[old.len() - 1].max(1);
    for (row, cells) in cells.chunks_exact(row_len).enumerate() {
        let first = unravel(row * row_len, old);
        let moved = first.iter().zip(gains).map(|(&index, &gain)| index + gain as usize);
        let start = moved.zip(shape).fold(0, |start, (index, len)| start * len + index);
        larger[start..start + row_len].copy_from_slice(cells);
    }
    Ok(larger.into())
}

impl Saved {
    /// Moves the contents onto longer axes, which have gained so many cells before their old starts, as
    /// [`Placer::settle`](ndsegtree_axes::Placer::settle) tells. If it fails, it changes nothing.
    pub fn grow(&mut self, axes: &[Axis], gains: &[i64]) -> Result<(), Error> {
        let rank = self.spec.shape.len();
        check_rank(rank, axes.len())?;
        check_rank(rank, gains.len())?;
        let mut spec = self.spec.clone();
        spec.set_axes(axes);
        spec.check()?;
        let holds = |axis: usize| {
            let room = spec.shape[axis].checked_sub(self.spec.shape[axis]);
            room.is_some_and(|room| usize::try_from(gains[axis]).is_ok_and(|gain| gain <= room))
        };
        if !(0..rank).all(holds) {
            return Err(Error::Invalid("the new axes do not hold the old ones".into()));
        }
        if let Some((lo, hi)) = &mut self.boxes {
            for ends in [lo, hi] {
                ends.iter_mut().zip(gains.iter().cycle()).for_each(|(end, gain)| *end += gain);
            }
        } else if spec.shape != self.spec.shape {
            let (old, new) = (&self.spec.shape, (&spec.shape[..], gains));
            let pad = |array: &StoredValues, blank| {
                let wide = array.wide()?;
                each_item!(wide, cells => padded(&cells, old, new, blank))
            };
            let counts = self.counts.as_ref().map(|counts| pad(counts, 0.into())).transpose()?;
            let sums = self.sums.as_ref().map(|sums| pad(sums, 0.into())).transpose()?;
            (self.values, self.counts, self.sums) =
                (pad(&self.values, spec.identity())?, counts, sums);
        }
        self.spec = spec;
        Ok(())
    }

    /// The same grid as sparse boxes, one for each run of equal cells.
    #[doc(hidden)]
    pub fn to_sparse(&self) -> Result<Self, Error> {
        let (rank, mut runs) = (self.spec.shape.len(), Vec::new());
        self.for_each_run(|run| memory::reserve(&mut runs, 1).map(|()| runs.push(run)))?;
        let (mut lo, mut hi) =
            (memory::with_capacity(runs.len() * rank)?, memory::with_capacity(runs.len() * rank)?);
        for run in &runs {
            for (axis, &start) in run.cell[..rank].iter().enumerate() {
                lo.push(start as i64);
                hi.push((start + if axis + 1 == rank { run.len } else { 1 }) as i64);
            }
        }
        let values = Array::collect(self.values.dtype(), runs.iter().map(|run| run.value))?;
        let spec = Spec { storage: Storage::Sparse, array: false, ..self.spec.clone() };
        Ok(Self::of_boxes(spec, (lo, hi), values))
    }
}
