//! The extreme or the count of each row of a sparse sum on a plane. One sweep finds them all, in O(k log k) for k boxes.

use ndsegtree_core::algebra::Scalar;
use ndsegtree_core::algebra::exact::power_of_two;
use ndsegtree_core::any_tree::kinds::{DType, OpKind};
use ndsegtree_core::any_tree::values::Array;
use ndsegtree_core::error::Result;
use ndsegtree_core::region::{Span, is_empty};
use ndsegtree_core::support::memory;

use super::area::for_each_width;
use super::plane::{Amounts, Plane, binary, for_each_peak, least_exponent};
use crate::saved::contents::Saved;

/// Some rows that have the same answer, and that answer.
pub type RowAnswers = Vec<(Span, Scalar)>;

/// A grid's boxes, with one of its two axes taken for the rows.
pub struct PlaneRows {
    plane: Plane,
    dtype: DType,
}

impl PlaneRows {
    /// The grid is a sparse sum with two axes and some cells, of which none has wrapped.
    pub fn new(saved: &Saved, row_axis: usize) -> Result<Self> {
        let (lo, hi) = saved.boxes.as_ref().expect("the grid is sparse");
        let axes = [row_axis, 1 - row_axis];
        let box_of = |index: usize| {
            axes.map(|axis| Span {
                lo: lo[2 * index + axis] as usize,
                hi: hi[2 * index + axis] as usize,
            })
        };
        let mut with_cells = memory::collect(0..saved.values.len())?;
        with_cells.retain(|&index| !is_empty(&box_of(index)));
        let values = with_cells.iter().map(|&index| saved.values.get(index));
        let plane = Plane {
            boxes: memory::collect(with_cells.iter().map(|&index| box_of(index)))?,
            values: Array::collect(saved.values.dtype(), values)?,
            window: axes.map(|axis| Span { lo: 0, hi: saved.spec.shape[axis] }),
        };
        Ok(Self { plane, dtype: saved.spec.dtype })
    }

    /// How many cells of each row are not zero.
    pub fn counts(&self) -> Result<RowAnswers> {
        let mut answers = Vec::new();
        for_each_width(&self.plane, self.dtype, &mut |rows, width| {
            memory::push(&mut answers, (rows, Scalar::Int(width as i128)))
        })?;
        Ok(answers)
    }

    /// The greatest cell of each row if `op` is max, or else the least. `None` unless 128 bits hold every sum exactly.
    pub fn extremes(&self, op: OpKind) -> Result<Option<RowAnswers>> {
        let Self { ref plane, dtype } = *self;
        if dtype == DType::F32 || !plane.values.iter().all(|value| value.to_f64().is_finite()) {
            return Ok(None);
        }
        let sign = if op == OpKind::Max { 1 } else { -1 };
        let values = memory::collect(plane.values.iter().map(|value| binary(value, dtype)))?;
        let Amounts::Narrow(amounts) = Amounts::new(&values, sign)? else { return Ok(None) };
        let unit = power_of_two(least_exponent(&values));
        let mut answers = Vec::new();
        for_each_peak(plane, &amounts, &mut |rows, &peak, _| {
            let extreme = peak * i128::from(sign);
            let cell = if dtype == DType::F64 {
                (extreme as f64 * unit).into()
            } else {
                Scalar::Int(extreme)
            };
            memory::push(&mut answers, (rows, cell))
        })?;
        Ok(Some(answers))
    }
}
