//! From the options that describe a new grid to its spec.

use anyhow::{Context, Result, ensure};
use ndsegtree::MAX_RANK;
use ndsegtree::any::{Change, DType, OpKind, Scale, Spec, Storage};
use ndsegtree::axis::{Axis, Rules, find_axis, time};

use crate::args::{Dates, Kind};
use crate::exact::{Exact, Usage};
use crate::typed::{lengths, moment, pair};

/// What the input tells of the axes.
#[derive(Default)]
pub struct Input<'a> {
    /// Empty if only `--shape` tells their number.
    pub names: &'a [String],
    /// That of an array to start from.
    pub shape: Option<&'a [usize]>,
    /// The axes of that array, if it is a map.
    pub map: &'a [Axis],
    /// The entries of `--labels`.
    pub labels: &'a [String],
}

/// Axes of indices, with the names and lengths that are known.
fn plain_axes(kind: &Kind, input: &Input) -> Result<Vec<Axis>> {
    let rank = input.shape.map_or(input.names.len(), <[usize]>::len);
    let mut lens =
        kind.shape.as_deref().map_or(Ok(vec![None; rank]), lengths).context("--shape")?;
    ensure!(lens.len() <= MAX_RANK, "--shape has {} axes, and the limit is {MAX_RANK}", lens.len());
    ensure!(
        rank == 0 || rank == lens.len(),
        "--shape has {} axes, but the input has {rank}",
        lens.len()
    );
    for (len, &own) in lens.iter_mut().zip(input.shape.unwrap_or_default()) {
        let shape = input.shape.unwrap_or_default();
        ensure!(*len.get_or_insert(own) == own, "--shape differs from the array's shape {shape:?}");
    }
    let mut axes: Vec<_> = lens.into_iter().map(|len| Axis::new(Scale::Index, len)).collect();
    axes.iter_mut().zip(input.names).for_each(|(axis, name)| axis.name = name.clone());
    Ok(axes)
}

fn set_extents(axes: &mut [Axis], extent: &str) -> Result<()> {
    let count = extent.split(',').count();
    ensure!(count == axes.len(), "--extent has {count} axes, but the grid has {}", axes.len());
    for (axis, part) in
        axes.iter_mut().zip(extent.split(',')).filter(|(_, part)| !part.trim().is_empty())
    {
        let (lo, hi) = pair(part).context("--extent")?;
        ensure!(
            axis.cell_count() > 0,
            "an axis with an --extent needs at least one cell in --shape"
        );
        axis.set_extent(lo, hi).with_context(|| format!("--extent {}", part.trim()))?;
    }
    Ok(())
}

fn set_time(axes: &mut [Axis], names: &[String], entry: &str, dates: &Dates) -> Result<()> {
    let (name, cells) = entry.split_once('=').context("write it as AXIS=WIDTH, such as 1=day")?;
    let (width, start) =
        cells.split_once('@').map_or((cells, None), |(width, start)| (width, Some(start)));
    let start = start.map(|start| moment(start, &dates.reader())).transpose()?;
    Ok(axes[find_axis(name, names)?].set_time(time::width(width)?, start, dates.zone.clone())?)
}

/// The axes as far as the options decide them.
pub fn axes(kind: &Kind, input: &Input, dates: &Dates) -> Result<Vec<Axis>> {
    let mut axes = plain_axes(kind, input)?;
    let names: Vec<_> = axes.iter().map(|axis| axis.name.clone()).collect();
    if let Some(extent) = &kind.extent {
        set_extents(&mut axes, extent)?;
    }
    for (axis, own) in axes.iter_mut().zip(input.map).filter(|_| kind.extent.is_none()) {
        let name = if axis.name.is_empty() { &own.name } else { &axis.name }.clone();
        *axis = own.clone();
        axis.name = name;
    }
    for entry in &kind.time {
        set_time(&mut axes, &names, entry, dates).with_context(|| format!("--time {entry}"))?;
    }
    type Step = fn(&mut Axis) -> Result<(), ndsegtree::Error>;
    let steps: [(_, _, Step); 2] =
        [("--labels", input.labels, Axis::set_labels), ("--wrap", &kind.wrap, Axis::set_wrap)];
    for (option, entries, step) in steps {
        for name in entries.iter().flat_map(|entry| entry.split(',')) {
            let found = find_axis(name, &names);
            found
                .and_then(|index| step(&mut axes[index]))
                .with_context(|| format!("{option} {name}"))?;
        }
    }
    Ok(axes)
}

/// A spec for the axes as they stand. `floats` says that the values need them.
pub fn spec(kind: &Kind, axes: &[Axis], floats: bool, boxes: Option<usize>) -> Result<Spec> {
    let dtype = kind.dtype.unwrap_or(match kind.modulus {
        Some(modulus) if i64::try_from(modulus).is_err() => DType::U64,
        None if floats => DType::F64,
        _ => DType::I64,
    });
    let mut spec = Spec::new(Storage::Dense, kind.op, dtype, vec![]);
    spec.modulus = kind.modulus;
    spec.set_axes(axes);
    spec.storage = kind.storage.unwrap_or_else(|| spec.suggested_storage(boxes));
    spec.check()?;
    Ok(spec)
}

/// Checks that a grid can take fractions of values, if the rules make any.
pub fn check_weights(rules: &Rules, adds: bool, dtype: Option<DType>) -> Result<()> {
    let option = if rules.spread { "--spread" } else { "--cover overlap" };
    ensure!(
        !rules.weighs() || adds && dtype.is_none_or(|dtype| dtype == DType::F64),
        "{option} divides values, so it needs a plain sum of f64"
    );
    Ok(())
}

/// Whether a new grid adds values as they are.
pub fn adds(kind: &Kind) -> bool {
    kind.modulus.is_none() && (kind.op == OpKind::Sum || kind.storage == Some(Storage::Lazy))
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

/// The kind of grid that is to make a change, which is lazy if that is not the grid's own.
pub fn kind_for(kind: &Kind, change: Option<Change>) -> Result<Kind> {
    let one_op = Spec::new(Storage::Dense, kind.op, DType::I64, vec![]);
    let Some(change) = change.filter(|&change| !one_op.can_apply(change)) else {
        return Ok(kind.clone());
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
    Ok(Kind { storage: Some(Storage::Lazy), ..kind.clone() })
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
