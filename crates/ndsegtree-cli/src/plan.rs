//! From the options that describe a new grid to its spec.

use anyhow::{Context, Result, ensure};
use ndsegtree::MAX_RANK;
use ndsegtree::any::{self, Change, DType, OpKind, Scale, Spec, Storage};
use ndsegtree::axis::Axis;
use ndsegtree::axis::time;

use crate::args::{Dates, Kind};
use crate::axis_names::find_axis;
use crate::exact::{Exact, Usage};
use crate::typed::{interval, lengths, moment};

/// Past this many cells, a grid is sparse unless the user says otherwise: its file would be 2 GiB.
const DENSE_CELLS: f64 = (1u64 << 28) as f64;

/// The axes as far as the options decide them. `names` is empty if only `--shape` tells their number.
pub fn axes(kind: &Kind, names: &[String], dates: Dates) -> Result<Vec<Axis>> {
    let lens =
        kind.shape.as_deref().map_or(Ok(vec![None; names.len()]), lengths).context("--shape")?;
    ensure!(lens.len() <= MAX_RANK, "--shape has {} axes, and the limit is {MAX_RANK}", lens.len());
    ensure!(
        names.is_empty() || names.len() == lens.len(),
        "--shape has {} axes, but the input has {}",
        lens.len(),
        names.len()
    );
    let mut axes: Vec<_> = lens.into_iter().map(|len| Axis::new(Scale::Index, len)).collect();
    if let Some(extent) = &kind.extent {
        let count = extent.split(',').count();
        ensure!(count == axes.len(), "--extent has {count} axes, but the grid has {}", axes.len());
        for (axis, part) in
            axes.iter_mut().zip(extent.split(',')).filter(|(_, part)| !part.trim().is_empty())
        {
            let (lo, hi) = interval(part).context("--extent")?;
            ensure!(
                axis.len.is_some_and(|len| len > 0),
                "an axis with an --extent needs at least one cell in --shape"
            );
            axis.scale = Scale::Extent { lo, hi };
        }
    }
    let names = if names.is_empty() { &vec![String::new(); axes.len()] } else { names };
    for entry in &kind.time {
        let mut apply = || {
            let (name, cells) =
                entry.split_once('=').context("write it as AXIS=WIDTH, such as 1=day")?;
            let (width, start) =
                cells.split_once('@').map_or((cells, None), |(width, start)| (width, Some(start)));
            let start = start.map(|start| moment(start, dates)).transpose()?;
            let axis = &mut axes[find_axis(name, names)?];
            ensure!(axis.scale == Scale::Index, "that axis already has an extent or a width");
            axis.scale = Scale::Time {
                start: start.map_or(time::A_MONDAY, |start| start.seconds),
                step: time::width(width)?,
            };
            axis.floating = start.is_none();
            Ok(())
        };
        apply().with_context(|| format!("--time {entry}"))?;
    }
    Ok(axes)
}

/// A spec for axes whose lengths are known. `floats` says that the values need them.
pub fn spec(kind: &Kind, axes: &[Axis], names: &[String], floats: bool) -> Result<Spec> {
    let dtype = kind.dtype.unwrap_or(match kind.modulus {
        Some(modulus) if i64::try_from(modulus).is_err() => DType::U64,
        None if floats => DType::F64,
        _ => DType::I64,
    });
    let mut spec = Spec::new(
        Storage::Dense,
        kind.op,
        dtype,
        axes.iter().map(|axis| axis.len.unwrap_or(0)).collect(),
    );
    spec.modulus = kind.modulus;
    for (index, (info, axis)) in spec.axes.iter_mut().zip(axes).enumerate() {
        (info.name, info.scale) = (names.get(index).cloned().unwrap_or_default(), axis.scale);
    }
    spec.storage = kind.storage.unwrap_or_else(|| storage(&spec));
    spec.check()?;
    Ok(spec)
}

/// Dense, if the tree, a working copy and the cells fit in half of the memory available.
fn storage(spec: &Spec) -> Storage {
    let cells: f64 = spec.shape.iter().map(|&len| len as f64).product();
    let slots: f64 = spec
        .shape
        .iter()
        .map(|&len| if len > 1 { len as f64 * 1.34 + 1.0 } else { len as f64 })
        .product();
    let slot = if spec.op == OpKind::Product { 40 } else { spec.dtype.size() };
    let room = any::available_memory().unwrap_or(8 << 30) as f64 / 2.0;
    if cells <= DENSE_CELLS && (2.0 * slots + cells) * slot as f64 <= room {
        Storage::Dense
    } else {
        Storage::Sparse
    }
}

pub fn create(kind: &Kind, spec: Spec, usage: Usage) -> Result<Exact> {
    let advice = match spec.storage {
        Storage::Dense => ": --storage sparse keeps only the boxes",
        Storage::Lazy => ": a pair of different operations needs every cell in memory",
        _ => "",
    };
    let what = format!("a {} grid of shape {}", spec.storage, shape(&spec));
    Exact::new(spec, kind.dtype.is_some(), usage)
        .map_err(|error| anyhow::anyhow!("cannot make {what}: {error}{advice}"))
}

/// A shape as `--shape` takes it.
pub fn shape(spec: &Spec) -> String {
    spec.shape.iter().map(usize::to_string).collect::<Vec<_>>().join(",")
}

/// The storage for a grid that is to make a change, which is lazy if that is not the grid's own.
pub fn storage_for(kind: &Kind, change: Option<Change>) -> Result<Option<Storage>> {
    let one_op = Spec::new(Storage::Dense, kind.op, DType::I64, vec![]);
    let Some(change) = change.filter(|&change| !one_op.can_apply(change)) else {
        return Ok(kind.storage);
    };
    let op = kind.op;
    let is_possible =
        matches!(op, OpKind::Sum | OpKind::Min | OpKind::Max) && kind.modulus.is_none();
    ensure!(is_possible, "--update {change} goes with --op sum, min or max, and no --modulus");
    ensure!(
        kind.storage != Some(Storage::Sparse),
        "--update {change} with --op {op} needs every cell, so it cannot be sparse"
    );
    if kind.storage == Some(Storage::Dense) {
        note!(
            "warning: --storage dense has no effect: --update {change} with --op {op} is always lazy"
        );
    }
    Ok(Some(Storage::Lazy))
}

/// Whether a plain update adds, where the grid's operation suggests otherwise.
pub fn adds_unasked(spec: &Spec) -> bool {
    spec.storage == Storage::Lazy && spec.op != OpKind::Sum
}

#[cold]
pub fn warn_that_it_adds(spec: &Spec) {
    note!(
        "warning: a lazy grid adds each value to its cells, and takes their {0} only in a query: say so with --update add, or leave out --storage lazy to keep the {0} of the values",
        spec.op
    );
}
