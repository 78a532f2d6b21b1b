//! The rows and columns that shapes are cut on.

use std::borrow::Cow;
use std::ops::Range;

use ndsegtree_core::error::Error;

use super::circle::Circle;
use super::geometry::{Geometry, Rectangle, Vertex, X, Y};
use crate::definition::Axis;
use crate::extent::Extent;
use crate::scale::Scale;

/// The most cells on a side. With its margins, a side is then counted in 32 bits.
const MOST_CELLS: usize = 1 << 29;
/// The least margin, in cells.
const LEAST_MARGIN: i32 = 1024;

/// Some rows and columns. They may lie in a grid's margins.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CellRanges {
    /// The cells along y.
    pub rows: Range<i32>,
    /// The cells along x.
    pub columns: Range<i32>,
}

fn common(a: &Range<i32>, b: &Range<i32>) -> Range<i32> {
    a.start.max(b.start)..a.end.min(b.end)
}

impl CellRanges {
    /// The cells that another has too.
    #[must_use]
    pub fn within(&self, other: &Self) -> Self {
        Self {
            rows: common(&self.rows, &other.rows),
            columns: common(&self.columns, &other.columns),
        }
    }

    /// Whether there are no cells.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty() || self.columns.is_empty()
    }
}

/// Neighbouring cells of one row, of which a shape takes the same part.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CellRun {
    /// The cells' row.
    pub row: i32,
    /// The first column.
    pub start: i32,
    /// One past the last column.
    pub end: i32,
    /// What each cell gets of the shape's value, which is more than 0 and at most 1.
    pub weight: f64,
}

impl CellRun {
    /// The run as a box. Panics if it lies in a margin.
    pub fn region(&self) -> [Range<usize>; 2] {
        let index = |cell: i32| usize::try_from(cell).expect("the run lies in the grid");
        [index(self.row)..index(self.row) + 1, index(self.start)..index(self.end)]
    }

    /// The number of cells.
    #[inline]
    pub fn cell_count(&self) -> usize {
        (self.end - self.start) as usize
    }
}

/// What floats leave in doubt about the place of a vertex among the cells.
#[derive(Clone, Copy)]
pub(super) struct Rounding {
    /// How far, in cells, the rounding of decimals may have moved it.
    pub cells: Vertex,
    /// Whether floats hold the corners of the cells exactly, as they do for pixels or half degrees.
    pub corners_are_exact: bool,
}

/// One of the two axes. *Rising cells* are counted from the origin towards the greater coordinates.
#[derive(Clone, Copy, Debug)]
struct GridSide {
    least: f64,
    length: f64,
    len: i32,
    cells_per_unit: f64,
    /// Whether floats hold the sides of the cells exactly.
    is_exact: bool,
    /// Where rising cell 0 starts, and the rising cell with the least coordinates. An exact axis has its origin
    /// as near to 0 as it can, so that a coordinate keeps all its digits when it is measured in cells.
    origin: f64,
    first: i32,
    /// How far, in cells, the rounding of decimals may have moved a coordinate.
    rounding: f64,
    falls: bool,
    wraps: bool,
}

impl GridSide {
    fn of(axis: &Axis) -> Result<Self, Error> {
        let len = axis.cell_count();
        if !(1..=MOST_CELLS).contains(&len) {
            return Err(Error::Invalid(format!(
                "shapes need from 1 to 2^29 cells along y and x, not {len}"
            )));
        }
        let (lo, hi) = match axis.scale {
            Scale::Extent { lo, hi } => (lo, hi),
            Scale::Index => (0.0, len as f64),
            _ => {
                return Err(Error::Invalid(format!(
                    "shapes need coordinates along y and x, not {axis}"
                )));
            }
        };
        let (length, rounding) = ((hi - lo).abs(), Extent::new(lo, hi, len).rounding(0.0));
        let cells_per_unit = len as f64 / length;
        if !(cells_per_unit.is_normal() && rounding < 0.1) {
            return Err(Error::Invalid(format!(
                "the cells of {axis} are too small for floats to tell apart"
            )));
        }
        let least = lo.min(hi);
        let is_power_of_two = cells_per_unit.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - 1;
        let is_exact =
            is_power_of_two && [lo, hi].iter().all(|end| (end * cells_per_unit).fract() == 0.0);
        let origin = if is_exact { f64::clamp(0.0, least, lo.max(hi)) } else { least };
        Ok(Self {
            least,
            is_exact,
            origin,
            first: ((least - origin) * cells_per_unit) as i32,
            length,
            len: len as i32,
            cells_per_unit,
            rounding,
            falls: lo > hi,
            wraps: axis.wraps(),
        })
    }

    /// A coordinate in rising cells. If it misses a multiple of `step` only by rounding, it is that. The step is a
    /// power of 2.
    #[inline(always)]
    fn in_cells(&self, at: f64, step: f64) -> f64 {
        // Near the pivot, floats are a step apart.
        let pivot = (3u64 << 51) as f64 * step;
        let cells = (at - self.origin) * self.cells_per_unit;
        let nearest = (cells + pivot) - pivot;
        // Inside an exact axis, only the coordinate's own last digits are in doubt.
        let is_inner =
            f64::from(self.first) < nearest && nearest < f64::from(self.first + self.len);
        let own_rounding = 4.0 * f64::EPSILON * (at * self.cells_per_unit).abs().max(1.0);
        let rounding = if self.is_exact && is_inner { own_rounding } else { self.rounding };
        if (cells - nearest).abs() <= rounding { nearest } else { cells }
    }

    fn margin(&self) -> i32 {
        self.len.max(LEAST_MARGIN)
    }

    fn with_margins(&self) -> Range<i32> {
        if self.wraps { 0..self.len } else { -self.margin()..self.len + self.margin() }
    }

    #[inline(always)]
    fn mirrored_if_falling(&self, cells: Range<i32>) -> Range<i32> {
        if self.falls { self.len - cells.end..self.len - cells.start } else { cells }
    }

    /// Turns rising cells into the axis's own.
    #[inline(always)]
    fn own(&self, rising: Range<i32>) -> Range<i32> {
        self.mirrored_if_falling(rising.start - self.first..rising.end - self.first)
    }

    /// Turns the axis's own cells into rising ones.
    fn rising(&self, own: Range<i32>) -> Range<i32> {
        let Range { start, end } = self.mirrored_if_falling(own);
        start + self.first..end + self.first
    }

    /// The cells that the coordinates from `least` to `most` may take, even those on an edge.
    fn cells_near(&self, least: f64, most: f64) -> Range<i32> {
        let (from, to) =
            (self.in_cells(least, 1.0).ceil() - 1.0, self.in_cells(most, 1.0).floor() + 1.0);
        let margins = self.rising(self.with_margins());
        let [from, to] = [from, to].map(|cell| (cell as i32).clamp(margins.start, margins.end));
        self.own(if self.wraps { margins } else { from..to })
    }
}

/// The rows and columns that shapes are cut on. Areas and lengths are those of the plane.
///
/// Past each side that does not wrap lies a *margin* of as many cells again, or 1024 if that is more. What a shape
/// has beyond the margins is cut away, and costs nothing.
#[derive(Clone, Copy, Debug)]
pub struct ShapeGrid {
    /// In the order of a vertex's coordinates.
    sides: [GridSide; 2],
}

impl ShapeGrid {
    /// A grid of so many rows and columns. `extent` has the outer edges of the first row and the last, and then those
    /// of the columns. With north up, y falls. Fails unless each side has from 1 to 2^29 cells.
    pub fn new(shape: [usize; 2], extent: [[f64; 2]; 2]) -> Result<Self, Error> {
        let mut axes = shape.map(|len| Axis::new(Scale::Index, Some(len)));
        axes.iter_mut().zip(extent).try_for_each(|(axis, [lo, hi])| axis.set_extent(lo, hi))?;
        Self::on_axes(&axes[0], &axes[1])
    }

    /// A grid on two axes of extents or of indices, either of which may wrap.
    pub fn on_axes(y: &Axis, x: &Axis) -> Result<Self, Error> {
        Ok(Self { sides: [GridSide::of(x)?, GridSide::of(y)?] })
    }

    /// All the cells.
    pub fn cells(&self) -> CellRanges {
        CellRanges { rows: 0..self.sides[Y].len, columns: 0..self.sides[X].len }
    }

    /// The cells with those of the margins.
    pub fn cells_with_margins(&self) -> CellRanges {
        CellRanges { rows: self.sides[Y].with_margins(), columns: self.sides[X].with_margins() }
    }

    /// Rows and columns of the grid and its margins, outside which a shape takes no cell.
    pub fn cells_near(&self, geometry: &Geometry) -> CellRanges {
        let Some(Rectangle { least, most }) = geometry.bounds() else {
            return CellRanges::default();
        };
        let [columns, rows] =
            [X, Y].map(|axis| self.sides[axis].cells_near(least[axis], most[axis]));
        CellRanges { rows, columns }
    }

    /// Whether a shape's bounds meet the grid.
    pub fn meets(&self, geometry: &Geometry) -> bool {
        !self.cells_near(geometry).within(&self.cells()).is_empty()
    }

    /// The margins and one more cell, in the user's coordinates.
    fn reach(&self) -> Rectangle {
        let beyond = |side: GridSide| f64::from(side.margin() + 1) / side.cells_per_unit;
        Rectangle {
            least: self.sides.map(|side| side.least - beyond(side)),
            most: self.sides.map(|side| side.least + side.length + beyond(side)),
        }
    }

    /// Whether a shape passes a margin.
    pub(super) fn is_outrun_by(&self, geometry: &Geometry) -> bool {
        let (Some(own), reach) = (geometry.bounds(), self.reach()) else { return false };
        let passes =
            |axis: usize| own.least[axis] < reach.least[axis] || own.most[axis] > reach.most[axis];
        [X, Y].into_iter().any(|axis| !self.sides[axis].wraps && passes(axis))
    }

    fn circles(&self) -> impl Iterator<Item = Circle> {
        let circle = |axis: usize| Circle {
            axis,
            start: self.sides[axis].least,
            lap: self.sides[axis].length,
        };
        [X, Y].into_iter().filter(|&axis| self.sides[axis].wraps).map(circle)
    }

    /// A shape with no jump at any seam. Fails if it goes right round an axis that wraps.
    pub fn unwrapped<'a>(&self, geometry: &'a Geometry) -> Result<Cow<'a, Geometry>, Error> {
        self.circles().try_fold(Cow::Borrowed(geometry), |so_far, circle| {
            circle.unwrapped(&so_far).map(Cow::Owned)
        })
    }

    /// Makes `placed` the part of an unwrapped shape that is within reach, measured in rising cells.
    pub(super) fn place(&self, unwrapped: &Geometry, placed: &mut Geometry) -> Result<(), Error> {
        let mut geometry = Cow::Borrowed(unwrapped);
        for circle in self.circles() {
            geometry = Cow::Owned(circle.in_first_lap(&geometry)?);
        }
        if geometry.bounds().is_some_and(|bounds| !self.reach().holds(bounds)) {
            geometry = Cow::Owned(geometry.clipped(self.reach())?);
        }
        let [across, up] = self.sides;
        // A vertex may be moved onto the side of a cell, or onto the line of a row's centres.
        placed.copy_moved(&geometry, |[x, y]| [across.in_cells(x, 1.0), up.in_cells(y, 0.5)])
    }

    /// The cells in one unit of x and of y.
    pub(super) fn cells_per_unit(&self) -> Vertex {
        self.sides.map(|side| side.cells_per_unit)
    }

    pub(super) fn rounding(&self) -> Rounding {
        Rounding {
            cells: self.sides.map(|side| side.rounding),
            corners_are_exact: self.sides.iter().all(|side| side.is_exact),
        }
    }

    /// The corner with the greatest coordinates, in rising cells.
    pub(super) fn far_corner(&self) -> Vertex {
        self.sides.map(|side| (side.first + side.len).into())
    }

    /// Turns the grid's own rows and columns into rising ones.
    pub(super) fn rising(&self, cells: &CellRanges) -> CellRanges {
        CellRanges {
            rows: self.sides[Y].rising(cells.rows.clone()),
            columns: self.sides[X].rising(cells.columns.clone()),
        }
    }

    /// Turns runs of rising cells into the grid's own.
    pub(super) fn orient(&self, runs: &mut [CellRun]) {
        for run in runs.iter_mut() {
            run.row = self.sides[Y].own(run.row..run.row + 1).start;
            Range { start: run.start, end: run.end } = self.sides[X].own(run.start..run.end);
        }
    }
}
