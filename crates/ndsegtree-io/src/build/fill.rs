//! From a stream of boxes into a grid: what a new grid and an update share.

use anyhow::{Result, anyhow};
use ndsegtree_any::Storage;
use ndsegtree_axes::AxisError;

use super::finished::Finished;
use crate::axes::advice::{self, Job};
use crate::front_end::Front;
use crate::grid::batch::Updates;
use crate::grid::counted::CountedGrid;
use crate::memory;
use crate::options::{SHAPE, TIME};
use crate::rows::stream::BoxStream;

/// A grid with all its boxes in it.
pub struct Built {
    pub grid: Finished,
    pub boxes: usize,
    /// What the cells hold, if the table says.
    pub quantity: Option<String>,
}

/// Runs `work` on another thread while `read` runs on this one, or afterwards if no thread can be started.
fn side_by_side<W: Send, R>(
    mut work: impl FnMut() -> W + Send,
    read: impl FnOnce() -> R,
) -> (W, R) {
    let (worked, read) = std::thread::scope(|scope| {
        let worker =
            memory::new_thread().and_then(|thread| thread.spawn_scoped(scope, &mut work).ok());
        let read = read();
        let joined = worker.map(|worker| worker.join());
        (joined.map(|result| result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))), read)
    });
    (worked.unwrap_or_else(work), read)
}

/// Streams boxes into a grid. One batch is applied while the next is read.
pub fn stream_into(boxes: &mut BoxStream, grid: &mut CountedGrid, front: Front) -> Result<()> {
    // A batch passes over all the cells, so a larger grid takes larger batches.
    let cells = grid.spec().shape.iter().fold(1usize, |cells, &len| cells.saturating_mul(len));
    let limit = match grid.spec().storage {
        Storage::Sparse => 1 << 16,
        // Two batches and their sorting then take about a fifth of a large array's memory.
        Storage::Dense => (cells / 96).clamp(1 << 19, 1 << 22).min(cells.max(1 << 16)),
        _ => (cells / 2).clamp(1 << 16, 1 << 22),
    };
    // A box that has overlaps takes about three times the memory.
    let limit = if boxes.has_overlaps() { limit / 3 } else { limit };
    // A batch is no larger than its columns, so a table that is in memory anyway needs only one.
    let limit = limit.max(boxes.table.reader.rows_in_memory() + 1);
    let [mut ready, mut next] =
        [(); 2].map(|()| CountedGrid::new_batch(grid.is_mean(), boxes.placer().rules()));
    let mut more = boxes.fill(&mut ready, limit)?;
    while more {
        let (applied, read) =
            side_by_side(|| grid.apply(&ready, front), || boxes.fill(&mut next, limit));
        applied?;
        more = read?;
        std::mem::swap(&mut ready, &mut next);
        next.clear();
    }
    grid.apply(&ready, front)
}

/// Reads all the boxes, and then settles their axes. Returns the boxes, and the cells that each axis has
/// gained before its old start.
pub fn gather(boxes: &mut BoxStream, job: Job, is_mean: bool) -> Result<(Updates, Vec<i64>)> {
    let mut updates = CountedGrid::new_batch(is_mean, boxes.placer().rules());
    boxes.fill(&mut updates, usize::MAX)?;
    let fault = match boxes.placer().settle(&mut updates.boxes.lo, &mut updates.boxes.hi) {
        Ok(gains) => return Ok((updates, gains)),
        Err(fault) => fault,
    };
    // The report may show why there are no boxes.
    boxes.report()?;
    let axis = &boxes.placer().axes()[fault.axis].clone();
    let row = fault.row.map(|row| format!("box {} of the table, ", row + 1)).unwrap_or_default();
    let error = match fault.error {
        AxisError::NoBoxes if axis.floating => anyhow!("with no boxes, {TIME} needs its @START"),
        AxisError::NoBoxes => anyhow!("the table has no boxes, so the grid needs a {SHAPE}"),
        error @ AxisError::TooManyLabels(_) => {
            anyhow!("axis {}: {error}: write auto there", fault.axis)
        }
        error => advice::misfit(axis, error, job).context(format!("{row}axis {}", fault.axis)),
    };
    Err(error.context(boxes.name_of_all()))
}
