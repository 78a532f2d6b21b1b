//! The scan converter, which cuts polygons, lines and points into runs of cells.
//!
//! A shape goes through these steps:
//!
//! 1. `grid` measures its vertices in cells, after `circle` has led it across any seam and `clip` has cut away
//!    what lies far outside.
//! 2. `centres` finds the cells whose centres it holds. For the other rules, `edge` follows its edges through the
//!    cells, and `coverage` adds up what they enclose. Under overlap, `boundary` first finds which side of each
//!    edge is inside.
//! 3. `converter` picks among those, and shares out a value that is spread.

mod boundary;
mod by_row;
mod centres;
mod circle;
mod clip;
mod converter;
mod coverage;
mod edge;
mod geometry;
mod grid;

pub use converter::{ScanConverter, ShapeFault};
pub use geometry::{Geometry, PathKind, Rectangle, Vertex};
pub use grid::{CellRanges, CellRun, ShapeGrid};
