//! From a table into a grid: what `build` and `update` share.

use anyhow::{Result, anyhow, ensure};
use ndsegtree::any::{Change, Spec, Storage};
use ndsegtree::axis::AxisError;

use crate::args::ValueOptions;
use crate::axes::{self, Job};
use crate::batch::Updates;
use crate::exact::Exact;
use crate::plan;
use crate::table::Table;
use crate::threads::overlap;

/// Checks that a grid does with the values what the options say.
pub fn check_update(values: &ValueOptions, spec: &Spec) -> Result<()> {
    ensure!(
        values.update.is_none() || spec.can_apply(Change::Add),
        "--update add needs a sum or a lazy grid, and this is a {} {} grid",
        spec.storage,
        spec.op
    );
    if values.update.is_none() && plan::adds_unasked(spec) {
        plan::warn_that_it_adds(spec);
    }
    Ok(())
}

/// Streams a table into a grid. One batch is applied while the next is read.
pub fn pour(table: &mut Table, grid: &mut Exact) -> Result<()> {
    // A batch passes over all the cells, so a larger grid takes larger batches.
    let cells = grid.spec().shape.iter().fold(1usize, |cells, &len| cells.saturating_mul(len));
    let limit = match grid.spec().storage {
        Storage::Sparse => 1 << 16,
        // Two batches and their sorting then take about a fifth of a large array's memory.
        Storage::Dense => (cells / 96).clamp(1 << 19, 1 << 22).min(cells.max(1 << 16)),
        _ => (cells / 2).clamp(1 << 16, 1 << 22),
    };
    let (mut ready, mut next) = (Updates::default(), Updates::default());
    let mut more = table.fill(&mut ready, limit)?;
    while more {
        let (applied, read) = overlap(|| grid.apply(&ready), || table.fill(&mut next, limit));
        applied?;
        more = read?;
        std::mem::swap(&mut ready, &mut next);
        next.clear();
    }
    grid.apply(&ready)
}

/// Reads a whole table, and then settles its axes. Returns the boxes, and the cells that each axis has
/// gained before its old start.
pub fn gather(table: &mut Table, job: Job) -> Result<(Updates, Vec<i64>)> {
    let mut updates = Updates::default();
    table.fill(&mut updates, usize::MAX)?;
    let fault = match table.placer.settle(&mut updates.boxes.lo, &mut updates.boxes.hi) {
        Ok(gains) => return Ok((updates, gains)),
        Err(fault) => fault,
    };
    // The report may show why there are no boxes.
    table.report();
    let axis = &table.placer.axes()[fault.axis];
    let row = fault.row.map(|row| format!("box {} of the table, ", row + 1)).unwrap_or_default();
    let error = match fault.error {
        AxisError::NoBoxes if axis.floating => anyhow!("with no boxes, --time needs its @START"),
        AxisError::NoBoxes => anyhow!("the table has no boxes, so the grid needs a --shape"),
        error @ AxisError::TooManyLabels(_) => {
            anyhow!("axis {}: {error}: write auto there", fault.axis)
        }
        error => axes::misfit(axis, error, job).context(format!("{row}axis {}", fault.axis)),
    };
    Err(error.context(table.name_of_all()))
}
