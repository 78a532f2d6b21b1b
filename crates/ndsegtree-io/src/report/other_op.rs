//! `--op` on a saved grid: another aggregate of its cells.

use anyhow::{Result, ensure};
use ndsegtree::any::{Array, DType, OpKind, Saved, Scalar, Spec, Storage};

use crate::front_end::Front;

/// What a cell that no box has touched holds, if it can be told from any other.
pub fn untouched(spec: &Spec) -> Option<Scalar> {
    spec.untouched().filter(|_| spec.dtype != DType::Bool)
}

/// A sum grid with a one for each saved cell that a box has touched and that passes a test.
pub fn marks(saved: &Saved, test: fn(Scalar) -> bool) -> Result<Saved> {
    let untouched = untouched(&saved.spec);
    let mark = |cell: Scalar| Scalar::Int((Some(cell) != untouched && test(cell)).into());
    let mut spec = Spec::new(Storage::Dense, OpKind::Sum, DType::I64, saved.spec.shape.clone());
    spec.axes = saved.spec.axes.clone();
    Ok(Saved::of_cells(spec, Array::collect(DType::I64, saved.values.iter().map(mark))?))
}

/// Makes saved cells into a grid of another operation. Those that no box has touched stay out of it.
pub fn change_op(saved: &mut Saved, op: Option<OpKind>, front: Front) -> Result<()> {
    let spec = &mut saved.spec;
    let Some(op) = op.filter(|&op| op != spec.op) else { return Ok(()) };
    ensure!(
        spec.storage != Storage::Sparse,
        "a sparse {} grid cannot answer {op}: build it with --storage dense",
        spec.op
    );
    let untouched = untouched(spec);
    (spec.op, spec.modulus, spec.storage) = (op, None, Storage::Dense);
    if spec.dtype == DType::Bool {
        spec.dtype = DType::U8;
    }
    spec.check()?;
    let count = untouched.map_or(0, |old| saved.values.replace(old, spec.identity()));
    if count > 0 {
        note!(
            front,
            "the {op} leaves out cells that no box has touched, of which the grid has {count}"
        );
    }
    Ok(())
}
