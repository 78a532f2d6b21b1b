//! Which type holds a grid's cells exactly.

use anyhow::{Result, ensure};
use ndsegtree_any::{DType, OpKind, Saved, Scalar, SizeBound, Spec, Storage};

use super::answers::too_large;
use crate::memory;
use crate::options::DTYPE;

/// Whether 64 bits hold every answer that a grid will be asked for.
pub fn fits_64_bits(spec: &Spec, bound: SizeBound) -> bool {
    if spec.op == OpKind::Sum { bound.totals_fit(DType::I64) } else { bound.cells_fit(DType::I64) }
}

/// Whether cells and answers can outgrow the values that went in.
pub fn grows(spec: &Spec) -> bool {
    let plain_integers = spec.modulus.is_none() && spec.dtype.range().is_some();
    plain_integers
        && (spec.storage == Storage::Lazy || matches!(spec.op, OpKind::Sum | OpKind::Product))
}

pub fn grows_by(spec: &Spec, op: OpKind) -> bool {
    grows(spec) && spec.op == op
}

/// The narrowest type that holds both a grid's cells and a value. The two ends of a signed type
/// are left to mark untouched cells.
pub fn holding(dtype: DType, value: Scalar) -> DType {
    match (value, dtype.range()) {
        (_, None) => dtype,
        (Scalar::Int(value), Some((least, most)))
            if (least < value || value == 0) && value < most =>
        {
            dtype
        }
        (Scalar::Int(_), _) if dtype.size() < 8 => holding(DType::I64, value),
        (Scalar::Int(_), _) => DType::I128,
        _ => DType::F64,
    }
}

/// Whether a float would round one of a grid's integers.
pub fn floats_would_round(saved: &Saved) -> bool {
    fn any_rounds<T: Copy + Into<i128>>(items: &[T], untouched: Option<Scalar>) -> bool {
        let large = items
            .iter()
            .map(|&item| item.into())
            .filter(|item: &i128| item.unsigned_abs() >> f64::MANTISSA_DIGITS > 0);
        large.filter(|&item| Some(item.into()) != untouched).any(|item| item as f64 as i128 != item)
    }
    let untouched = saved.spec.untouched();
    match saved.values.own_dtype() {
        DType::I64 => any_rounds(saved.values.items::<i64>(), untouched),
        DType::U64 => any_rounds(saved.values.items::<u64>(), untouched),
        DType::I128 => any_rounds(saved.values.items::<i128>(), untouched),
        _ => false,
    }
}

/// A subtraction from unsigned cells is saved as its wrapped negative. This gives it its sign back.
pub fn sign_boxes(saved: &mut Saved) -> Result<()> {
    if saved.boxes.is_some() && saved.values.dtype() == DType::U64 {
        let signed = memory::collect(saved.values.iter().map(Scalar::to::<i64>))?;
        ensure!(
            saved.spec.dtype != DType::U64 || signed.iter().all(|&value| value >= 0),
            "this uint64 grid has a box of 2^63 or more, which may stand for a subtraction: rebuild it as int128"
        );
        saved.values = signed.into();
    }
    Ok(())
}

/// A sparse product keeps its factors, which may make a cell that its type cannot hold.
pub fn check_products(saved: &Saved) -> Result<()> {
    let spec = &saved.spec;
    let may_wrap =
        spec.op == OpKind::Product && spec.modulus.is_none() && spec.dtype.range().is_some();
    if !may_wrap || saved.boxes.is_none() {
        return Ok(());
    }
    let mut sizes = saved.try_clone()?;
    sizes.retype(DType::F64)?;
    sizes.for_each_run(|run| {
        let fits = run.value.to_f64().abs() <= SizeBound::limit(spec.dtype);
        ensure!(fits, "a cell outgrows {}: build the grid with {}", spec.dtype, DTYPE.with("f64"));
        Ok(())
    })
}

/// A sparse grid in a type that holds what its boxes add up to in each cell.
pub fn with_room_for_cells(mut saved: Saved) -> Result<Saved> {
    if grows_by(&saved.spec, OpKind::Sum) {
        sign_boxes(&mut saved)?;
        let bound = SizeBound::of(&saved)?;
        ensure!(bound.cells_fit(DType::I128), too_large("a cell"));
        saved.retype(if bound.cells_fit(DType::I64) { DType::I64 } else { DType::I128 })?;
    } else if grows(&saved.spec) {
        saved.retype(DType::I128)?;
        check_products(&saved)?;
    }
    Ok(saved)
}
