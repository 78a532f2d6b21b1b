//! The aggregate of a sparse grid along some axes, from its boxes, with no need to cut them into pieces.

use anyhow::Result;
use ndsegtree_any::{
    DType, OpKind, PlaneRows, RowAnswers, Saved, Scalar, SizeBound, Spec, Storage,
};

use super::bins::Bins;
use super::questions::Question;
use crate::grid::answers::too_large;
use crate::grid::batch::{CellBoxes, Values};
use crate::grid::widening::with_room_for_cells;

/// A grid, the bins of its axes, and the question that is still to be asked of each bin.
pub struct Projection {
    pub saved: Saved,
    pub bins: Vec<Bins>,
    pub question: Question,
    /// How many cells of the first grid each of its cells stands for.
    pub depth: f64,
}

/// Answers a question along each axis that its bins remove, if the grid's boxes allow that. Otherwise every axis stays.
pub fn project(saved: Saved, mut bins: Vec<Bins>, question: Question) -> Result<Projection> {
    let is_kept = &Vec::from_iter(bins.iter().map(|bins| bins.axis.is_some()));
    let spec = &saved.spec;
    let has_all_data = saved.counts.is_none() && !spec.can_have_lengths();
    let has_plain_boxes = saved.boxes.is_some() && has_all_data && spec.modulus.is_none();
    if !has_plain_boxes || !is_kept.contains(&false) || spec.shape.contains(&0) {
        return Ok(Projection { saved, bins, question, depth: 1.0 });
    }
    let removed_lens = spec.shape.iter().zip(is_kept).filter(|(_, is_kept)| !**is_kept);
    let depth = removed_lens.map(|(&len, _)| len as f64).product();
    let total = Question::Aggregate(OpKind::Sum);
    let saved = if spec.op == OpKind::Sum { with_room_for_cells(saved)? } else { saved };
    let rows = || PlaneRows::new(&saved, usize::from(!is_kept[0]));
    let projected = match (saved.spec.op, question) {
        (own @ (OpKind::Sum | OpKind::Min | OpKind::Max), Question::Aggregate(op)) if op == own => {
            Some((aggregated_along(&saved, is_kept)?, question))
        }
        (OpKind::Sum, Question::Mean) if can_hold_totals(&saved)? => {
            Some((aggregated_along(&saved, is_kept)?, question))
        }
        (OpKind::Sum, Question::Count) if is_kept.len() == 2 => {
            Some((line_of(&saved.spec, is_kept, rows()?.counts()?)?, total))
        }
        (OpKind::Sum, Question::Aggregate(op @ (OpKind::Min | OpKind::Max)))
            if is_kept.len() == 2 =>
        {
            match rows()?.extremes(op)? {
                Some(extremes) => Some((line_of(&saved.spec, is_kept, extremes)?, question)),
                None => None,
            }
        }
        _ => None,
    };
    let Some((saved, question)) = projected else {
        return Ok(Projection { saved, bins, question, depth: 1.0 });
    };
    bins.retain(|bins| bins.axis.is_some());
    Ok(Projection { saved, bins, question, depth })
}

/// Whether no total of a sum grid is an integer that passes 128 bits.
fn can_hold_totals(saved: &Saved) -> Result<bool> {
    Ok(saved.spec.dtype.range().is_none() || SizeBound::of(saved)?.totals_fit(DType::I128))
}

/// A sum grid on the one axis of a plane that is kept, whose cells are the answers for its rows.
fn line_of(plane: &Spec, is_kept: &[bool], answers: RowAnswers) -> Result<Saved> {
    let (mut boxes, mut values) = (CellBoxes::default(), Values::default());
    let dtype = if matches!(answers[0].1, Scalar::Int(_)) { DType::I128 } else { DType::F64 };
    for (rows, answer) in answers {
        boxes.push(&[[rows.lo as i64, rows.hi as i64]])?;
        values.push(answer)?;
    }
    on_kept_axes(plane, is_kept, dtype, boxes, values)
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

/// The grid that is left by its own operation, a sum or an extreme, along each axis that is not to be kept.
fn aggregated_along(saved: &Saved, is_kept: &[bool]) -> Result<Saved> {
    let Spec { op, dtype, .. } = saved.spec;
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
        let has_cells = lo.iter().zip(hi).all(|(lo, hi)| lo < hi);
        let parts = match op {
            OpKind::Sum => total_of(value, cells).ok_or_else(|| too_large("a total"))?,
            _ => [Some(value), None],
        };
        for total in parts.into_iter().flatten().filter(|_| has_cells) {
            boxes.push(&kept_ends)?;
            totals.push(total)?;
        }
    }
    let dtype = match (op, dtype.range()) {
        (OpKind::Sum, Some(_)) => DType::I128,
        (OpKind::Sum, None) => DType::F64,
        _ => dtype,
    };
    on_kept_axes(&saved.spec, is_kept, dtype, boxes, totals)
}

/// A sparse grid with the operation of another, and some of its axes.
fn on_kept_axes(
    source: &Spec,
    is_kept: &[bool],
    dtype: DType,
    boxes: CellBoxes,
    values: Values,
) -> Result<Saved> {
    let mut spec = Spec::new(Storage::Sparse, source.op, dtype, vec![]);
    let axes = source.coordinate_axes().into_iter().zip(is_kept);
    spec.set_axes(&Vec::from_iter(axes.filter_map(|(axis, is_kept)| is_kept.then_some(axis))));
    Ok(Saved::of_boxes(spec, (boxes.lo, boxes.hi), values.into_array().cast(dtype)?))
}
