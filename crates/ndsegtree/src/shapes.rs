//! Polygons, lines and points, as runs of cells.
//!
//! A run is a box that is one cell thick, so any grid or tree can take a shape's runs, or be asked about them.
//!
//! ```
//! use ndsegtree::Grid;
//! use ndsegtree::shapes::{Cover, Geometry, ScanConverter, ShapeGrid};
//!
//! // Two rows and two columns of unit cells, with north up.
//! let cells = ShapeGrid::new([2, 2], [[2.0, 0.0], [0.0, 2.0]])?;
//! let triangle = Geometry::polygon([[0.0, 0.0], [2.0, 0.0], [0.0, 2.0]])?;
//!
//! let mut grid = Grid::<f64, 2>::new([2, 2])?;
//! for run in ScanConverter::new(cells, Cover::Overlap).runs(&triangle)? {
//!     grid.update(run.region(), run.weight);
//! }
//! assert_eq!([grid.get([0, 0]), grid.get([0, 1]), grid.get([1, 0])], [0.5, 0.0, 1.0]);
//! # Ok::<(), ndsegtree::Error>(())
//! ```

pub use ndsegtree_axes::Cover;
pub use ndsegtree_axes::shapes::{
    CellRanges, CellRun, Geometry, PathKind, Rectangle, ScanConverter, ShapeFault, ShapeGrid,
    Vertex,
};
