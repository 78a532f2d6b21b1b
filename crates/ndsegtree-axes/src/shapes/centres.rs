//! The cells whose centres lie in a shape's polygons.
//!
//! A centre on an edge belongs to the polygon on the side with the greater x, or with the greater y if the edge is
//! level. So shapes that tile the plane take each centre once, and a rectangle takes those that its box does.

use ndsegtree_core::error::Error;
use ndsegtree_core::support::memory;

use super::by_row::ByRow;
use super::edge::{Edge, ceil};
use super::geometry::{Geometry, Vertex, X, Y};
use super::grid::{CellRanges, CellRun, Rounding};

/// Where an edge crosses the line of a row's centres.
#[derive(Clone, Copy, Default)]
struct Crossing {
    /// The first cell whose centre is not before the edge.
    column: i32,
    polygon: u32,
}

#[derive(Default)]
pub struct Centres {
    crossings: ByRow<Crossing>,
    /// For each polygon, whether the current place in a row is inside it.
    is_inside: Vec<bool>,
}

impl Centres {
    /// Appends the runs of some cells. `offset` is how far into a cell the point is that stands for it.
    pub fn find(
        &mut self,
        placed: &Geometry,
        (cells, rounding): (&CellRanges, Rounding),
        offset: f64,
        runs: &mut Vec<CellRun>,
    ) -> Result<(), Error> {
        let Self { crossings, is_inside } = self;
        let CellRanges { rows, columns } = cells.clone();
        let row_of = |vertex: Vertex| ceil(vertex[Y] - offset).max(rows.start).min(rows.end);
        crossings.clear();
        for (polygon, ring) in placed.rings() {
            let mut row = row_of(ring[0]);
            for &[from, to] in ring.array_windows() {
                let next_row = row_of(to);
                if next_row == row {
                    continue;
                }
                let edge = Edge::new(from, to);
                let (start, along_edge) = (edge.low[X] - offset, edge.x_rounding(rounding));
                // The x of a vertex is given, not interpolated, so less rounding is allowed for. An upright edge is
                // treated alike all along, as the side of a box is.
                let at_vertex =
                    if edge.slope == 0.0 { along_edge } else { rounding.cells[X] / 4.0 };
                crossings.extend(row.min(next_row)..row.max(next_row), |row| {
                    let rise = f64::from(row) + offset - edge.low[Y];
                    let x = start + rise * edge.slope
                        - if rise == 0.0 { at_vertex } else { along_edge };
                    Crossing { column: ceil(x).max(columns.start).min(columns.end), polygon }
                })?;
                row = next_row;
            }
        }

        is_inside.clear();
        memory::extend(is_inside, std::iter::repeat_n(false, placed.polygon_limit()))?;
        crossings.for_each_row(rows, |row, crossings| {
            let mut push = |start: i32, end: i32| match start < end {
                true => memory::push(runs, CellRun { row, start, end, weight: 1.0 }),
                false => Ok(()),
            };
            if let [a, b] = crossings {
                return push(a.column.min(b.column), a.column.max(b.column));
            }
            crossings.sort_unstable_by_key(|crossing| crossing.column);
            let (mut depth, mut start) = (0, 0);
            for &mut Crossing { column, polygon } in crossings {
                let is_inside = &mut is_inside[polygon as usize];
                *is_inside = !*is_inside;
                start = if depth == 0 { column } else { start };
                depth += if *is_inside { 1 } else { -1 };
                if depth == 0 {
                    push(start, column)?;
                }
            }
            Ok(())
        })
    }
}
