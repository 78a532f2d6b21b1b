//! The range of the cells in each tile of a grid, kept up to date without touching the cells.
//!
//! An update maps each tile's range to one that holds its new cells. Rounding keeps the order of floats,
//! so this agrees with the cells to the bit. A tile that an update cuts through is left with a range that
//! may be too wide, until a question needs it and reads the tile.

use crate::algebra::{Element, Operator};
use crate::engines::canvas::{Canvas, CellSummary, LoggedAction, LoggedOperand};
use crate::engines::layout::{Layout, Tiling};
use crate::error::Result;
use crate::region::{self, Span};
use crate::support::memory;

/// A tile has at least this many cells, this many bytes, and this many bytes in each of its runs.
const LEAST_CELLS: usize = 256;
const LEAST_BYTES: usize = 1024;
const RUN_BYTES: usize = 64;
/// A larger tile could not be read by a peek.
const MOST_CELLS: usize = 2048;

/// The cost of visiting one tile's range, in the units of `canvas::Costs`.
pub const TILE: f64 = 5.0;
/// The cost of starting on a box's tiles.
const START: f64 = 100.0;
/// The tiles that a question is expected to read, until that has been counted.
pub const EXPECTED_READS: f64 = 4.0;

#[derive(Clone, Copy)]
pub struct Tile<T> {
    /// No cell of the tile is outside this range.
    pub range: CellSummary<T>,
    /// Whether the range is the summary of the cells, and no wider.
    pub is_tight: bool,
}

pub struct Tiles<T> {
    pub tiling: Tiling,
    pub tiles: Vec<Tile<T>>,
    /// A moving average of the number of tiles that a question reads.
    pub mean_reads: f64,
}

/// The size of tile that suits questions about a box. Larger tiles are fewer to visit, but cost more to read.
pub fn cells_in_tile<T>(spans: &[Span]) -> usize {
    let balanced = region::volume(spans).isqrt().next_power_of_two();
    balanced.clamp(LEAST_CELLS.max(LEAST_BYTES / size_of::<T>()), MOST_CELLS)
}

/// Roughly what it costs to visit the tiles of a box. The tiles need not exist.
#[inline(always)]
pub fn visit_cost(spans: &[Span], tile_cells: usize) -> f64 {
    let inside = region::volume(spans) as i64 as f64 / tile_cells as i64 as f64;
    // The tiles along the box's edges are about twice the root of the others.
    START + TILE * (inside + 2.0 * inside.sqrt())
}

impl<T: Element> Tile<T> {
    const UNKNOWN: Self = Self { range: CellSummary::OF_ANYTHING, is_tight: false };

    #[inline(always)]
    fn filled_with(cell: T) -> Self {
        Self { range: CellSummary::of(cell), is_tight: true }
    }

    /// The tile after every cell has been given `operator` with `value`. `keeps_order` is that of the pair,
    /// which is no assignment.
    #[inline(always)]
    fn changed(self, operator: Operator, value: T, keeps_order: bool) -> Self {
        let CellSummary { least, greatest, has_nan } = self.range;
        if least == greatest && !has_nan && !keeps_order {
            return Self::filled_with(operator.apply(least, value));
        }
        if !keeps_order {
            return Self::UNKNOWN;
        }
        if !self.range.has_number() {
            return self;
        }
        let (mut least, mut greatest) =
            (operator.apply(least, value), operator.apply(greatest, value));
        if greatest < least {
            // Some integers have wrapped round, or floats have been multiplied by a negative number.
            if T::EXACT {
                return Self::UNKNOWN;
            }
            (least, greatest) = (greatest, least);
        }
        Self { range: CellSummary { least, greatest, has_nan }, ..self }
    }

    /// A tile that has some cells of each of two.
    #[inline(always)]
    fn mixed_with(self, other: Self) -> Self {
        let range = self.range.and(other.range);
        Self { range, is_tight: range.least == range.greatest && !range.has_nan }
    }
}

/// Whether an update keeps or reverses the order of any cells that do not wrap, and makes no NaN.
fn keeps_order<T: Element>(operator: Operator, value: T) -> bool {
    match operator {
        Operator::Add => value.finite(),
        Operator::Min | Operator::Max => !value.nan(),
        Operator::Multiply | Operator::Divide => !T::EXACT && value.finite() && value != T::ZERO,
        _ => false,
    }
}

impl<T: Element> Tiles<T> {
    /// The tiles of a canvas that has nothing on its log.
    pub fn new(canvas: &Canvas<T>, tile_cells: usize) -> Result<Self> {
        let tiling = Self::tiling(canvas.layout(), tile_cells);
        let tile_at = |position| match canvas.background() {
            Some(cell) => Tile::filled_with(cell),
            None => {
                Tile { range: canvas.view(&tiling.cells_of(position)).summary(), is_tight: true }
            }
        };
        let tiles = memory::collect((0..tiling.tiles.cell_count()).map(tile_at))?;
        Ok(Self { tiling, tiles, mean_reads: EXPECTED_READS })
    }

    fn tiling(layout: &Layout, tile_cells: usize) -> Tiling {
        // The last axes together make a run.
        let run_cells = RUN_BYTES / size_of::<T>();
        let least_side = |axis| run_cells.div_ceil(layout.stride(axis)).next_power_of_two();
        Tiling::new(layout, &least_side, tile_cells)
    }

    pub fn heap_bytes(&self) -> usize {
        size_of::<Self>() + memory::vec_bytes(&self.tiles)
    }

    /// Makes an update in the ranges. With no action, the box's cells may become anything.
    #[inline(never)]
    pub fn follow(&mut self, spans: &[Span], action: Option<LoggedAction<T>>) {
        let Some(LoggedAction { operator, operand: LoggedOperand::Scalar(value) }) = action else {
            return self.change(spans, |_| Tile::UNKNOWN);
        };
        let keeps_order = keeps_order(operator, value);
        // The two commonest operators get loops of their own.
        match operator {
            Operator::Assign => self.change(spans, |_| Tile::filled_with(value)),
            Operator::Add => {
                self.change(spans, |tile| tile.changed(Operator::Add, value, keeps_order))
            }
            _ => self.change(spans, |tile| tile.changed(operator, value, keeps_order)),
        }
    }

    #[inline(always)]
    fn change(&mut self, spans: &[Span], changed: impl Fn(Tile<T>) -> Tile<T>) {
        self.tiling.for_each_stretch(
            spans,
            #[inline(always)]
            |positions, is_inside| {
                for tile in &mut self.tiles[positions] {
                    let new = changed(*tile);
                    *tile = if is_inside { new } else { tile.mixed_with(new) };
                }
            },
        );
    }
}
