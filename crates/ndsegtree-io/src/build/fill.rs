//! From a stream of boxes to a finished grid: what a new grid and an update share.

use anyhow::{Result, anyhow};
use ndsegtree_any::{Saved, Spec, Storage};
use ndsegtree_axes::AxisError;

use crate::axes::advice::{self, Job};
use crate::front_end::Front;
use crate::grid::batch::Updates;
use crate::grid::counted::CountedGrid;
use crate::grid::working::WorkingGrid;
use crate::grid::{lengths, nodata};
use crate::memory;
use crate::options::{Lengths, SHAPE, TIME, TableOptions};
use crate::picture::drawable::Drawable;
use crate::report::answerer::total;
use crate::rows::stream::BoxStream;

/// A grid with all its boxes in it.
pub struct Built {
    pub grid: Finished,
    pub boxes: usize,
    /// Whether those were shapes.
    pub has_shapes: bool,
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

pub enum Finished {
    /// A grid that can answer and be drawn as it stands, even if its cells are too large to be saved.
    Plain(Box<WorkingGrid>),
    /// A grid with counts, or with lengths that the user gave.
    Saved(Box<Saved>),
}

impl Finished {
    /// Gives the grid any new lengths, and holds its boxes to those that it has. `table` is where they came from.
    pub(super) fn of(
        grid: CountedGrid,
        new_lengths: Option<&Lengths>,
        table: &TableOptions,
        front: Front,
    ) -> Result<Self> {
        let has_lengths =
            new_lengths.is_some() || lengths::given(&grid.spec().coordinate_axes()).is_some();
        if !has_lengths && !grid.has_counts() {
            return Ok(Self::Plain(grid.values.into()));
        }
        let (mut saved, cuts) = (grid.into_saved(front)?, table.fit.clip || table.open_ends);
        match new_lengths {
            Some(new) => saved = lengths::set(saved, new, cuts, front)?,
            None => lengths::keep_within(&mut saved, cuts, front)?,
        }
        Ok(Self::Saved(saved.into()))
    }

    pub fn spec(&self) -> &Spec {
        match self {
            Self::Plain(grid) => grid.spec(),
            Self::Saved(saved) => &saved.spec,
        }
    }

    /// The name of the grid's operation, and its aggregate of the whole grid.
    pub fn total(&self) -> Result<(&'static str, String)> {
        Ok(match self {
            Self::Plain(grid) => (grid.spec().op.name(), grid.total()),
            Self::Saved(saved) => (nodata::op_name(saved), total(saved.try_clone()?)?),
        })
    }

    pub fn saved(&self, front: Front) -> Result<Saved> {
        match self {
            Self::Plain(grid) => grid.saved(front),
            Self::Saved(saved) => Ok(saved.try_clone()?),
        }
    }

    pub fn into_saved(self, front: Front) -> Result<Saved> {
        match self {
            Self::Plain(grid) => grid.into_saved(front),
            Self::Saved(saved) => Ok(*saved),
        }
    }

    pub fn into_drawable(self, front: Front) -> Result<Drawable> {
        match self {
            Self::Plain(grid) => Drawable::of_plain(*grid),
            Self::Saved(saved) => Drawable::new(*saved, None, front),
        }
    }
}
