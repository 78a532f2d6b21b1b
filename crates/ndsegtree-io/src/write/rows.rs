//! The cells that a table of a grid lists.

use anyhow::{Result, ensure};
use ndsegtree_any::{Corners, Saved, Scalar};
use ndsegtree_core::MAX_RANK;

use crate::grid::lengths;
use crate::grid::nodata::{Data, sum_grid};
use crate::memory;

const MOST_ROWS: f64 = (1u64 << 31) as f64;

type CellIndex = [usize; MAX_RANK];

/// Equal cells that follow each other on the last axis.
#[derive(Clone, Copy)]
pub struct ListedRun {
    pub cell: CellIndex,
    pub len: usize,
    /// `None` if they have no data, or if no box has touched them in a min or max grid.
    pub value: Option<Scalar>,
}

type RunVisitor<'a> = &'a mut dyn FnMut(ListedRun) -> Result<()>;

/// Visits the runs that a box has touched. Unless the grid knows which cells have data, those are the runs that are
/// not the identity.
fn for_each_touched(saved: &Saved, visit: RunVisitor) -> Result<()> {
    if saved.counts.is_none() {
        return saved.for_each_run(|run| {
            visit(ListedRun { cell: run.cell, len: run.len, value: Some(run.value) })
        });
    }
    // A grid of each item's number from 1 has a run for every item with data, even one whose value is the identity.
    let (data, last) = (Data::of(saved), saved.spec.shape.len() - 1);
    let numbers = data.iter().enumerate().map(|(at, item)| item.map_or(0, |_| at as i64 + 1));
    let mut open: Option<ListedRun> = None;
    sum_grid(saved, memory::collect(numbers)?.into())?.for_each_run(|run| {
        let item = (run.value.to_f64() as usize).clamp(1, saved.values.len()) - 1;
        let next = ListedRun { cell: run.cell, len: run.len, value: data.get(item) };
        if let Some(open) = &mut open
            && open.value.zip(next.value).is_some_and(|(open, next)| open.is_same(next))
            && open.cell[..last] == next.cell[..last]
            && open.cell[last] + open.len == next.cell[last]
        {
            open.len += next.len;
            return Ok(());
        }
        open.replace(next).map_or(Ok(()), &mut *visit)
    })?;
    open.map_or(Ok(()), visit)
}

/// Visits the blank runs between the others.
struct Blanks<'a> {
    shape: &'a [usize],
    line_ends: Vec<usize>,
    value: Option<Scalar>,
    /// The first cell that has not been visited, or `None` past the last line.
    next: Option<CellIndex>,
}

impl Blanks<'_> {
    fn line_after(&self, mut cell: CellIndex) -> Option<CellIndex> {
        let last = self.shape.len() - 1;
        let axis = (0..last).rfind(|&axis| cell[axis] + 1 < self.shape[axis])?;
        cell[axis] += 1;
        cell[axis + 1..].fill(0);
        Some(cell)
    }

    /// Visits the blank cells before one, or up to the end of the grid.
    fn visit_up_to(&mut self, stop: Option<CellIndex>, visit: RunVisitor) -> Result<()> {
        let last = self.shape.len() - 1;
        while let Some(cell) = self.next {
            let stop_here = stop.filter(|stop| stop[..last] == cell[..last]).map(|stop| stop[last]);
            let line_end = || self.line_ends.get(cell[0]).copied().unwrap_or(self.shape[last]);
            let end = stop_here.unwrap_or_else(line_end);
            if cell[last] < end {
                visit(ListedRun { cell, len: end - cell[last], value: self.value })?;
            }
            if stop_here.is_some() {
                break;
            }
            self.next = self.line_after(cell);
        }
        Ok(())
    }
}

/// Visits a grid's runs in row order: those that a box has touched, and with `zeros` all the others.
pub fn for_each_run(saved: &Saved, zeros: bool, visit: RunVisitor) -> Result<()> {
    let shape = &saved.spec.shape[..];
    if !zeros || shape.contains(&0) {
        return for_each_touched(saved, visit);
    }
    let line_ends = lengths::line_ends(&saved.spec.coordinate_axes());
    let value = Data::of(saved).blank();
    let mut blanks = Blanks { shape, line_ends, value, next: Some([0; MAX_RANK]) };
    for_each_touched(saved, &mut |mut run| {
        blanks.visit_up_to(Some(run.cell), visit)?;
        visit(run)?;
        run.cell[shape.len() - 1] += run.len;
        blanks.next = Some(run.cell);
        Ok(())
    })?;
    blanks.visit_up_to(None, visit)
}

/// Whether a table with a row for each cell lists those that no box has touched. A reduced grid's always does.
pub fn lists_every_cell(saved: &Saved, zeros: bool) -> bool {
    zeros || saved.spec.axes.iter().any(|axis| axis.reduced)
}

/// Fails if a table with a row for each cell would be too long. A few sparse boxes could otherwise fill any disk.
pub fn check_size(saved: &Saved, zeros: bool) -> Result<()> {
    let Some((lo, hi)) = &saved.boxes else { return Ok(()) };
    let check = |rows: f64| {
        let what = if zeros { "the grid has" } else { "the boxes cover" };
        ensure!(
            rows <= MOST_ROWS,
            "{what} more than 2^31 cells, which is the limit for a CSV or a data frame: use .bedgraph or .npz, or reduce it"
        );
        Ok(())
    };
    if zeros {
        let (shape, ends) = (&saved.spec.shape, lengths::line_ends(&saved.spec.coordinate_axes()));
        let reals = |lens: &[usize]| Vec::from_iter(lens.iter().map(|&len| len as f64)).into_iter();
        return check(if ends.is_empty() { reals(shape).product() } else { reals(&ends).sum() });
    }
    let volumes = || Corners::new(lo, hi).volumes(saved.spec.shape.len());
    if volumes().sum::<f64>() <= MOST_ROWS {
        return Ok(());
    }
    check(volumes().fold(0.0, f64::max))?;
    let mut rows = 0.0;
    saved.for_each_run(|run| {
        rows += run.len as f64;
        check(rows)
    })
}
