//! An edge, measured in rising cells, and the cells that it passes through.

use ndsegtree_core::error::Error;
use robust::{Coord, orient2d};

use super::geometry::{Vertex, X, Y};
use super::grid::{CellRanges, Rounding};

/// The height of a row, and the area of a cell, in fixed point. Sums of such numbers are exact, so a cell that
/// lies outside a shape is covered by exactly nothing.
pub const WHOLE: i64 = 1 << 52;

/// As `at.floor()`, which is a library call.
#[inline(always)]
pub fn floor(at: f64) -> i32 {
    let truncated = at as i32;
    truncated - i32::from(at < f64::from(truncated))
}

#[inline(always)]
pub fn ceil(at: f64) -> i32 {
    let truncated = at as i32;
    truncated + i32::from(at > f64::from(truncated))
}

/// All that is computed from an edge is the same whichever way it runs, so two shapes that share it agree.
#[derive(Clone, Copy)]
pub struct Edge {
    /// The end with the lesser y, and the other.
    pub low: Vertex,
    pub high: Vertex,
    /// How far x moves for each step of y.
    pub slope: f64,
}

/// The part of an edge that lies in one cell.
#[derive(Clone, Copy)]
pub struct EdgePart {
    pub row: i32,
    /// The column just before those that were asked for stands for all the earlier ones.
    pub column: i32,
    /// The part's height, where that of a row is `WHOLE`.
    pub height: i64,
    /// Its width, and how far its middle is from the cell's start, in cells.
    pub width: f64,
    pub middle: f64,
}

impl Edge {
    #[inline(always)]
    pub fn new(from: Vertex, to: Vertex) -> Self {
        let [low, high] = if from[Y] <= to[Y] { [from, to] } else { [to, from] };
        Self { low, high, slope: (high[X] - low[X]) / (high[Y] - low[Y]) }
    }

    #[inline(always)]
    pub fn x_at(&self, y: f64) -> f64 {
        if y >= self.high[Y] { self.high[X] } else { self.low[X] + (y - self.low[Y]) * self.slope }
    }

    /// How far `x_at` may be off.
    #[inline(always)]
    pub fn x_rounding(&self, Rounding { cells, .. }: Rounding) -> f64 {
        let width = (self.high[X] - self.low[X]).abs();
        cells[X] + (self.slope.abs() * cells[Y]).min(width).min(0.25)
    }

    /// The x of a corner that the edge passes through, or else one just beside it, on the side where the edge passes.
    #[inline(never)]
    fn x_beside(&self, corner: Vertex) -> f64 {
        let [low, high, corner] = [self.low, self.high, corner].map(|[x, y]| Coord { x, y });
        let (side, step) = (orient2d(low, high, corner), f64::EPSILON * corner.x.abs().max(1.0));
        if side == 0.0 { corner.x } else { corner.x + step.copysign(side) }
    }

    /// Calls `visit` on each part of the edge that lies in some cells and between two values of y. An edge that
    /// runs along the side of a cell lies in the cell with the greater coordinates.
    #[inline(always)]
    pub fn for_each_part(
        &self,
        [from, to]: [f64; 2],
        (cells, rounding): (&CellRanges, Rounding),
        mut visit: impl FnMut(EdgePart) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let is_level = self.low[Y] == self.high[Y];
        let (from, to) = (from.max(cells.rows.start.into()), to.min(cells.rows.end.into()));
        if from > to || from == to && !(is_level && floor(from) < cells.rows.end) {
            return Ok(());
        }
        let x_rounding = self.x_rounding(rounding);
        // An edge that misses a cell's corner only by rounding passes through it, unless the corner is exact.
        let x_at = |y: f64| {
            let x = self.x_at(y);
            let corner = f64::from(floor(x + 0.5));
            match (x - corner).abs() <= x_rounding && y < self.high[Y] {
                true if rounding.corners_are_exact => self.x_beside([corner, y]),
                true => corner,
                false => x,
            }
        };
        let (mut row, mut y) = (floor(from), from);
        let mut x = if from == self.low[Y] { self.low[X] } else { x_at(from) };
        loop {
            let next_y = to.min(f64::from(row + 1));
            let next_x = x_at(next_y);
            let in_row = |y: f64| ((y - f64::from(row)) * WHOLE as f64) as i64;
            across_row(row, [x, next_x], in_row(next_y) - in_row(y), cells, &mut visit)?;
            if next_y == to {
                return Ok(());
            }
            (row, x, y) = (row + 1, next_x, next_y);
        }
    }
}

/// Divides the stretch of an edge that lies in one row among the cells.
#[inline(always)]
fn across_row(
    row: i32,
    [from, to]: [f64; 2],
    height: i64,
    cells: &CellRanges,
    visit: &mut impl FnMut(EdgePart) -> Result<(), Error>,
) -> Result<(), Error> {
    let [left, right] = if from < to { [from, to] } else { [to, from] };
    let (mut column, mut x, mut height_so_far) =
        (floor(left).max(cells.columns.start - 1), left, 0);
    let mut part_up_to = |column: i32, next_x: f64, next_height: i64| {
        let (width, height) = (next_x - x, next_height - height_so_far);
        let middle = (x - f64::from(column)) + width / 2.0;
        (x, height_so_far) = (next_x, next_height);
        EdgePart { row, column, height, width, middle }
    };
    while column < cells.columns.end {
        let side = f64::from(column + 1);
        if right <= side {
            return visit(part_up_to(column, right, height));
        }
        visit(part_up_to(column, side, (height as f64 * ((side - left) / (right - left))) as i64))?;
        column += 1;
    }
    Ok(())
}
