//! From the options that describe a new grid to its storage and its type.

use anyhow::{Result, ensure};
use ndsegtree_any::{Change, DType, OpKind, Spec, Storage};
use ndsegtree_axes::{Axis, Rules};

use crate::axes::cover::Load;
use crate::error::ErrorKind;
use crate::front_end::Front;
use crate::grid::working::{Overflow, Usage, WorkingGrid};
use crate::options::{COVER, GridOptions, MODULUS, OP, SPREAD, STORAGE, TableOptions, UPDATE};
use crate::text::shape_text;

/// A spec for the axes as they stand. `floats` says that the values need them.
pub fn spec(
    options: &GridOptions,
    axes: &[Axis],
    floats: bool,
    boxes: Option<usize>,
) -> Result<Spec> {
    let dtype = options.dtype.unwrap_or(match options.modulus {
        Some(modulus) if i64::try_from(modulus).is_err() => DType::U64,
        None if floats || options.input_dtype == Some(DType::F64) => DType::F64,
        _ => DType::I64,
    });
    let mut spec = Spec::new(Storage::Dense, options.op.kind, dtype, vec![]);
    spec.modulus = options.modulus;
    spec.set_axes(axes);
    spec.storage = options.storage.unwrap_or_else(|| spec.suggested_storage(boxes));
    spec.check()?;
    Ok(spec)
}

/// Checks that a grid can take fractions of values, which `--spread` or else `--cover overlap` has asked for.
pub fn check_weights(spreads: bool, adds: bool, dtype: Option<DType>) -> Result<()> {
    let option = if spreads { SPREAD.to_string() } else { COVER.with("overlap") };
    ensure!(
        adds && dtype.is_none_or(|dtype| dtype.range().is_none()),
        "{option} divides values, so it needs a plain sum of f64"
    );
    Ok(())
}

/// What a table's boxes carry into a grid, which either `adds` their values or does not.
pub fn load_of(table: &TableOptions, adds: bool) -> Load {
    match table.spread || table.value.is_some() {
        _ if !adds => Load::Indivisible,
        true => Load::Amounts,
        false => Load::Counts,
    }
}

/// Checks that the options for a table's boxes leave a mean with a meaning.
pub fn check_mean(rules: &Rules, update: Option<Change>) -> Result<()> {
    ensure!(
        !rules.spread && update.is_none(),
        "{} takes the mean of the boxes' own values, so it goes with neither {SPREAD} nor {UPDATE}",
        OP.with("mean")
    );
    Ok(())
}

/// Whether a new grid adds values as they are.
pub fn adds(options: &GridOptions) -> bool {
    options.modulus.is_none()
        && (options.op.kind == OpKind::Sum || options.storage == Some(Storage::Lazy))
}

pub fn create(options: &GridOptions, spec: Spec, usage: Usage) -> Result<WorkingGrid> {
    let advice = match spec.storage {
        Storage::Dense => &format!(": {} keeps only the boxes", STORAGE.with("sparse")),
        Storage::Lazy => ": a pair of different operations needs every cell in memory",
        _ => "",
    };
    let what = format!("a {} grid of shape {}", spec.storage, shape_text(&spec.shape));
    let overflow = match options.dtype {
        None => Overflow::Widen,
        Some(_) if options.wraps => Overflow::Wrap,
        Some(_) => Overflow::Refuse,
    };
    WorkingGrid::new(spec, overflow, usage).map_err(|error| {
        ErrorKind::OutOfMemory.error(format!("cannot make {what}: {error}{advice}"))
    })
}

/// The options with lazy storage, if `--update` asks for a change that is not the operation's own.
pub fn with_storage_for_update(options: &GridOptions, front: Front) -> Result<GridOptions> {
    let one_op = Spec::new(Storage::Dense, options.op.kind, DType::I64, vec![]);
    let Some(change) = options.update.filter(|&change| !one_op.can_apply(change)) else {
        return Ok(options.clone());
    };
    let op = options.op.kind;
    let (update, own_op) = (UPDATE.with(change), OP.with(op));
    let is_possible =
        matches!(op, OpKind::Sum | OpKind::Min | OpKind::Max) && options.modulus.is_none();
    ensure!(is_possible, "{update} goes with an {OP} of sum, min or max, and no {MODULUS}");
    ensure!(
        options.storage != Some(Storage::Sparse),
        "{update} with {own_op} needs every cell, so it cannot be sparse"
    );
    if options.storage == Some(Storage::Dense) {
        warning!(
            front,
            "{} has no effect: {update} with {own_op} is always lazy",
            STORAGE.with("dense")
        );
    }
    Ok(GridOptions { storage: Some(Storage::Lazy), ..options.clone() })
}

/// Fails if a plain update would add, where the grid's operation suggests otherwise.
pub fn check_plain_update(spec: &Spec) -> Result<()> {
    let op = spec.op;
    ensure!(
        spec.storage != Storage::Lazy || spec.op == OpKind::Sum,
        "a lazy grid adds each value to its cells, and takes their {op} only in a query: say so with {}, or leave out {} to keep the {op} of the values",
        UPDATE.with("add"),
        STORAGE.with("lazy")
    );
    Ok(())
}
