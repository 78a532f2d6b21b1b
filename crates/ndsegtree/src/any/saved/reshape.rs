//! Changes to a saved grid's contents, before it is made into a tree.

use super::npz::Saved;
use crate::algebra::Scalar;
use crate::any::runtime::kinds::{DType, Storage};
use crate::any::runtime::spec::Spec;
use crate::any::runtime::values::{Array, Item, WideItem, each};
use crate::axis::Axis;
use crate::error::{Error, Result};
use crate::region::{cell_count, check_rank, unravel};
use crate::support::memory;

/// Cells of a shape, set into a larger blank array with so many new cells before them on each axis.
fn padded<T: WideItem>(
    cells: &[T],
    old: &[usize],
    spec: &Spec,
    gains: &[i64],
) -> Result<Array<'static>> {
    let mut larger = memory::filled(cell_count(&spec.shape), T::of(spec.identity()))?;
    let row_len = old[old.len() - 1].max(1);
    for (row, cells) in cells.chunks_exact(row_len).enumerate() {
        let first = unravel(row * row_len, old);
        let moved = first.iter().zip(gains).map(|(&index, &gain)| index + gain as usize);
        let start = moved.zip(&spec.shape).fold(0, |start, (index, len)| start * len + index);
        larger[start..start + row_len].copy_from_slice(cells);
    }
    Ok(T::array(larger))
}

/// How far an extreme mark may be from the cells that hold it, as a share of itself. The least `f32` is often
/// written as -3.40282e38, or even as -3.4e38.
const MARK_ROUNDING: f64 = 1e-3;

/// Whether a mark for no data is so large or so small that no measurement lies near it.
fn is_extreme(mark: f64) -> bool {
    mark.is_normal() && !(1e-30..1e30).contains(&mark.abs())
}

/// The limit of a wide integer type that a mark for no data was rounded from, as -2.14748e9 is from -2^31.
fn rounded_limit(mark: Scalar) -> Option<Scalar> {
    let ranges = [DType::I32, DType::U32, DType::I64, DType::U64].map(DType::range);
    let mut limits = ranges.into_iter().flatten().flat_map(<[i128; 2]>::from).map(Scalar::Int);
    let has_all_digits = matches!(mark, Scalar::Int(whole) if whole % 1000 != 0);
    limits.find(|limit| !has_all_digits && (limit.to_f64() / mark.to_f64() - 1.0).abs() < 1e-5)
}

impl Saved {
    /// Moves the contents onto longer axes, which have gained so many cells before their old starts, as
    /// [`Placer::settle`](crate::axis::Placer::settle) tells. If it fails, it changes nothing.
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
            self.values =
                each!(&self.values, cells => padded(cells, &self.spec.shape, &spec, gains))?;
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
        Ok(Self { spec, values, boxes: Some((lo, hi)) })
    }

    /// Gives each cell that holds a raster's mark for no data the identity, and counts them.
    pub fn blank_out(&mut self, mark: Scalar) -> Result<usize, Error> {
        let identity = self.spec.identity();
        if identity.cast(self.values.dtype()).is_err() {
            self.values = self.values.borrowed().cast(self.spec.dtype)?.try_to_owned()?;
        }
        // The mark of a float32 raster is often written to fewer digits than its cells have.
        let marks = match mark.cast(self.spec.dtype) {
            Ok(Scalar::Float(wide)) => vec![wide.into(), f32::of(mark).into()],
            _ => vec![mark],
        };
        let is_narrow =
            |cell: Scalar| Scalar::from(f32::of(cell)) == cell || cell.to_f64().is_nan();
        if let (Array::F64(cells), true) = (&mut self.values, is_extreme(mark.to_f64())) {
            let is_marked = |cell: &&mut f64| (**cell / mark.to_f64() - 1.0).abs() <= MARK_ROUNDING;
            let marked = cells.to_mut().iter_mut().filter(is_marked);
            return Ok(marked.map(|cell| *cell = identity.to_f64()).count());
        }
        let mut found = self.values.replace(marks[0], identity);
        if let (0, Some(Ok(limit))) =
            (found, rounded_limit(mark).map(|limit| limit.cast(self.values.dtype())))
        {
            found = self.values.replace(limit, identity);
        }
        match marks.get(1) {
            Some(&narrow) if found == 0 && self.values.iter().all(is_narrow) => {
                Ok(self.values.replace(narrow, identity))
            }
            _ => Ok(found),
        }
    }
}
