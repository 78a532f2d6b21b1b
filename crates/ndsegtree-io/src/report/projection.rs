//! The sum of a sparse grid along some axes, from its boxes, with no need to cut them into pieces.

use anyhow::Result;
use ndsegtree_any::{DType, OpKind, Saved, Scalar, Spec, Storage};

use super::questions::Question;
use crate::grid::answers::too_large;
use crate::grid::batch::{CellBoxes, Values};
use crate::grid::widening::with_room_for_cells;

/// Whether `project` answers a question about a grid.
pub fn can_project(saved: &Saved, question: Question) -> bool {
    let is_plain_sum = saved.spec.op == OpKind::Sum && saved.spec.modulus.is_none();
    let has_all_data = saved.counts.is_none() && !saved.spec.can_have_lengths();
    saved.boxes.is_some()
        && is_plain_sum
        && has_all_data
        && question == Question::Aggregate(OpKind::Sum)
}

/// Some numbers that add up to the total of so many cells of one value. A float's second is what rounding took from its
/// first, so that boxes which cancel still do.
fn total_of(value: Scalar, cells: Option<i128>) -> Option<[Option<Scalar>; 2]> {
    Some(match value {
        Scalar::Int(value) => [Some(Scalar::Int(value.checked_mul(cells?)?)), None],
        Scalar::Float(value) => {
            let (cells, total) = (cells? as f64, value * cells? as f64);
            let lost = value.mul_add(cells, -total);
            [Some(total.into()), (lost.is_finite() && lost != 0.0).then(|| lost.into())]
        }
    })
}

/// The grid that is left when each axis that is not to be kept has been summed along.
pub fn project(saved: Saved, is_kept: &[bool]) -> Result<Saved> {
    let saved = with_room_for_cells(saved)?;
    let (lo, hi) = saved.boxes.as_ref().expect("the grid is sparse");
    let (mut boxes, mut totals, mut kept_ends) = (CellBoxes::default(), Values::default(), vec![]);
    let corners = lo.chunks_exact(is_kept.len()).zip(hi.chunks_exact(is_kept.len()));
    for ((lo, hi), value) in corners.zip(saved.values.iter()) {
        let mut cells = Some(1i128);
        kept_ends.clear();
        for ((&lo, &hi), &is_kept) in lo.iter().zip(hi).zip(is_kept) {
            match is_kept {
                true => kept_ends.push([lo, hi]),
                false => cells = cells.and_then(|cells| cells.checked_mul((hi - lo).into())),
            }
        }
        let parts = total_of(value, cells).ok_or_else(|| too_large("a total"))?;
        for total in parts.into_iter().flatten().filter(|_| cells != Some(0)) {
            boxes.push(&kept_ends)?;
            totals.push(total)?;
        }
    }
    let dtype = if saved.spec.dtype.range().is_some() { DType::I128 } else { DType::F64 };
    let mut spec = Spec::new(Storage::Sparse, OpKind::Sum, dtype, vec![]);
    let axes = saved.spec.coordinate_axes().into_iter().zip(is_kept);
    spec.set_axes(&Vec::from_iter(axes.filter_map(|(axis, is_kept)| is_kept.then_some(axis))));
    Ok(Saved::of_boxes(spec, (boxes.lo, boxes.hi), totals.into_array().cast(dtype)?))
}
