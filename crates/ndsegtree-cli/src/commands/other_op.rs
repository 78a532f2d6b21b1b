//! `--op` on a saved grid: another aggregate of its cells.

use anyhow::{Result, ensure};
use ndsegtree::any::{Array, DType, OpKind, Saved, Scalar, Spec, Storage};

/// The cell that changes no aggregate of a dense grid.
fn identity(spec: &Spec) -> Scalar {
    let all_ones = spec.dtype.range().map_or(0, |(least, most)| if least < 0 { -1 } else { most });
    spec.untouched().unwrap_or(Scalar::Int(match spec.op {
        OpKind::Product => 1,
        OpKind::And => all_ones,
        _ => 0,
    }))
}

fn replace<T: Copy + Into<Scalar>>(cells: &mut [T], old: Scalar, new: Option<T>) -> usize {
    let Some(new) = new else { return 0 };
    let found = cells.iter_mut().filter(|cell| (**cell).into() == old);
    found.map(|cell| *cell = new).count()
}

/// Gives one value's cells another, and counts them.
fn replace_cells(cells: &mut Array, old: Scalar, new: Scalar) -> usize {
    let integer = if let Scalar::Int(integer) = new { integer } else { 0 };
    match cells {
        Array::I64(cells) => replace(cells.to_mut(), old, integer.try_into().ok()),
        Array::U64(cells) => replace(cells.to_mut(), old, integer.try_into().ok()),
        Array::I128(cells) => replace(cells.to_mut(), old, Some(integer)),
        Array::F64(cells) => replace(cells.to_mut(), old, Some(new.to_f64())),
        _ => 0,
    }
}

/// Makes saved cells into a grid of another operation. Those that no box has touched stay out of it.
pub fn change_op(saved: &mut Saved, op: Option<OpKind>) -> Result<()> {
    let spec = &mut saved.spec;
    let Some(op) = op.filter(|&op| op != spec.op) else { return Ok(()) };
    ensure!(
        spec.storage != Storage::Sparse,
        "a sparse {} grid cannot answer {op}: build it with --storage dense",
        spec.op
    );
    let untouched = spec.untouched().filter(|_| spec.dtype != DType::Bool);
    (spec.op, spec.modulus, spec.storage) = (op, None, Storage::Dense);
    if spec.dtype == DType::Bool {
        spec.dtype = DType::U8;
    }
    spec.check()?;
    let count = untouched.map_or(0, |old| replace_cells(&mut saved.values, old, identity(spec)));
    if count > 0 {
        note!(
            "note: the {op} leaves out cells that no box has touched, of which the grid has {count}"
        );
    }
    Ok(())
}
