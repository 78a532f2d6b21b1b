//! Changes to a saved grid's contents, before it is made into a tree.

use ndsegtree_axes::Axis;
use ndsegtree_core::algebra::Scalar;
use ndsegtree_core::any_tree::kinds::Storage;
use ndsegtree_core::any_tree::values::{Array, WideItem};
use ndsegtree_core::each_item;
use ndsegtree_core::error::{Error, Result};
use ndsegtree_core::region::{cell_count, check_rank, unravel};
use ndsegtree_core::support::memory;

use super::npz::Saved;
use crate::spec::Spec;

/// Cells of a shape, set into a larger blank array with so many new cells before them on each axis.
fn padded<T: WideItem>(
    cells: &[T],
    old: &[usize],
    (shape, gains): (&[usize], &[i64]),
    blank: Scalar,
) -> Result<Array<'static>> {
    let mut larger = memory::filled(cell_count(shape), blank.to::<T>())?;
    let row_len = old[old.len() - 1].max(1);
    for (row, cells) in cells.chunks_exact(row_len).enumerate() {
        let first = unravel(row * row_len, old);
        let moved = first.iter().zip(gains).map(|(&index, &gain)| index + gain as usize);
        let start = moved.zip(shape).fold(0, |start, (index, len)| start * len + index);
        larger[start..start + row_len].copy_from_slice(cells);
    }
    Ok(T::array(larger))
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
            let pad =
                |array: &Array, blank| each_item!(array, cells => padded(cells, old, new, blank));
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
