//! How much of each cell a shape covers, added up along each row as a font's rasteriser does it.
//!
//! Each part of an edge covers, or uncovers, the area from it to the end of its row. Only the cells that an edge
//! passes through are visited, and those between them form runs.

use ndsegtree_core::error::Error;
use ndsegtree_core::support::memory;

use super::by_row::ByRow;
use super::edge::{EdgePart, WHOLE};
use super::grid::{CellRanges, CellRun};

/// What some edges do in one cell. Areas are in units of which a cell has `WHOLE`, and their sums may wrap on the way.
#[derive(Clone, Copy, Default)]
struct CellChange {
    column: i32,
    /// Whether the cell counts in full, whatever its area.
    is_taken: bool,
    /// The area that the cell gains, and that which each later cell of its row gains.
    own: i64,
    later: i64,
}

impl CellChange {
    #[inline(always)]
    fn add(&mut self, other: &Self) {
        self.is_taken |= other.is_taken;
        self.own = self.own.wrapping_add(other.own);
        self.later = self.later.wrapping_add(other.later);
    }
}

#[derive(Default)]
pub struct Coverage {
    changes: ByRow<CellChange>,
}

impl Coverage {
    pub fn clear(&mut self) {
        self.changes.clear();
    }

    #[inline(always)]
    fn add(&mut self, row: i32, change: CellChange) -> Result<(), Error> {
        match self.changes.last_in(row) {
            Some(last) if last.column == change.column => {
                last.add(&change);
                Ok(())
            }
            _ => self.changes.push(row, change),
        }
    }

    /// Takes a part of the boundary. `sign` is 1 if the inside lies towards the greater x, and otherwise -1.
    #[inline(always)]
    pub fn add_boundary(&mut self, part: EdgePart, sign: i64) -> Result<(), Error> {
        let own = (part.height as f64 * (1.0 - part.middle)) as i64;
        self.add(
            part.row,
            CellChange {
                column: part.column,
                is_taken: false,
                own: own.wrapping_mul(sign),
                later: part.height * sign,
            },
        )
    }

    /// Takes a cell in full.
    #[inline(always)]
    pub fn add_cell(&mut self, row: i32, column: i32) -> Result<(), Error> {
        self.add(row, CellChange { column, is_taken: true, ..CellChange::default() })
    }

    /// Takes a run of whole cells, which overlaps no other.
    pub fn add_run(&mut self, run: &CellRun) -> Result<(), Error> {
        let step = |column, area| CellChange { column, is_taken: false, own: area, later: area };
        self.add(run.row, step(run.start, WHOLE))?;
        self.add(run.row, step(run.end, -WHOLE))
    }

    /// Appends the runs of some cells.
    pub fn finish(&mut self, cells: &CellRanges, runs: &mut Vec<CellRun>) -> Result<(), Error> {
        let columns = cells.columns.clone();
        self.changes.for_each_row(cells.rows.clone(), |row, changes| {
            changes.sort_unstable_by_key(|change| change.column);
            memory::reserve(runs, 2 * changes.len() + 1)?;
            let mut push = |start: i32, end: i32, area: i64| {
                let (start, end) = (start.max(columns.start), end.min(columns.end));
                let weight = area.min(WHOLE) as f64 / WHOLE as f64;
                match runs.last_mut() {
                    _ if area <= 0 || start >= end => {}
                    Some(last) if last.weight == weight && (last.row, last.end) == (row, start) => {
                        last.end = end
                    }
                    _ => runs.push(CellRun { row, start, end, weight }),
                }
            };
            let (mut next_column, mut area) = (columns.start, 0i64);
            for in_cell in changes.chunk_by(|a, b| a.column == b.column) {
                let mut change = in_cell[0];
                in_cell[1..].iter().for_each(|other| change.add(other));
                push(next_column, change.column, area);
                next_column = change.column + 1;
                push(
                    change.column,
                    next_column,
                    if change.is_taken { WHOLE } else { area.wrapping_add(change.own) },
                );
                area = area.wrapping_add(change.later);
            }
            push(next_column, columns.end, area);
            Ok(())
        })
    }
}
