//! `--op` on a saved grid: another aggregate of its cells.

use anyhow::{Result, ensure};
use ndsegtree_any::{DType, OpKind, Saved, Storage};

use crate::front_end::Front;
use crate::grid::nodata::{Data, untouched};
use crate::memory;
use crate::options::STORAGE;

/// Makes saved cells into a plain grid of an operation. Those that have no data, or that no box has touched, stay
/// out of its aggregates.
pub fn with_op(mut saved: Saved, op: OpKind, front: Front) -> Result<Saved> {
    let is_lazy_with_gaps = saved.spec.storage == Storage::Lazy && saved.counts.is_some();
    if op != saved.spec.op || is_lazy_with_gaps {
        change_op(&mut saved, op, front)?;
    }
    (saved.counts, saved.sums) = (None, None);
    Ok(saved)
}

fn change_op(saved: &mut Saved, op: OpKind, front: Front) -> Result<()> {
    ensure!(
        saved.spec.storage != Storage::Sparse,
        "a sparse {} grid cannot answer {op}: build it with {}",
        saved.spec.op,
        STORAGE.with("dense")
    );
    let find_gaps = |_| memory::collect(Data::of(saved).iter().map(|cell| cell.is_none()));
    let gaps = saved.counts.as_ref().map(find_gaps).transpose()?;
    let (untouched, spec) = (untouched(&saved.spec), &mut saved.spec);
    (spec.op, spec.modulus, spec.storage) = (op, None, Storage::Dense);
    if spec.dtype == DType::Bool {
        spec.dtype = DType::U8;
    }
    spec.check()?;
    if let Some(gaps) = gaps {
        return Ok(saved.blank_cells(&gaps)?);
    }
    let count = untouched.map_or(0, |old| saved.values.replace(old, spec.identity()));
    if count > 0 {
        inform!(
            front,
            "the {op} leaves out cells that no box has touched, of which the grid has {count}"
        );
    }
    Ok(())
}
