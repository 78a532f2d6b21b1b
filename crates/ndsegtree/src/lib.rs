//! Update every cell of a box, and ask for the aggregate of any box, in a grid with any number of
//! axes.
//!
//! ```
//! use ndsegtree::{SegTree, op::{Max, Sum}};
//!
//! let mut grid = SegTree::<Sum<i64>, 2>::new([1024, 1024])?;
//! grid.update([10..20, 5..50], 3);
//! assert_eq!(grid.query([0..15, 0..10]), 75);
//! assert_eq!(grid.query((.., 3..=5)), 30);
//! assert_eq!(grid.get([12, 7]), 3);
//!
//! grid.update_many(&[([0..4, 0..4], 1), ([2..9, 1..3], -2)]);
//! assert_eq!(grid.query_many(&[[0..4, 0..4], [1..2, 0..9]]), [8, 4]);
//!
//! let peaks = SegTree::<Max<i64>, 3>::from_vec([2, 3, 4], (0..24).collect())?;
//! assert_eq!(peaks.query((0, .., ..)), 11);
//! # Ok::<(), ndsegtree::Error>(())
//! ```
//!
//! | Type | For | An update or a query |
//! |---|---|---|
//! | [`Grid`] | most programs: add, and sum, min or max, among any other array work | the better of an array's and a tree's, amortised |
//! | [`SegTree`] | one [operation](op) for both: add and sum, max and max | O(log^d n) |
//! | [`SparseTree`] | the same, with axes of up to 2^62 cells | follows the number of boxes |
//! | [`LazyTree`] | [mixed pairs](lazy): add or assign, and sum, min or max | O(n^(d−1)); O(log n) in 1D |
//!
//! For one batch and no more, [`rasterize`] makes an array of boxes, and [`query_many`] reads boxes of an
//! array. [`Windows`] finds a free place or the best windows in an array, and gives sliding aggregates.
//!
//! Indices start at 0, ranges are half-open, and the last axis is contiguous. An empty box is
//! legal. A bad box panics, as a bad slice does, and each such method has a `try_` twin.
//!
//! | Feature | Adds |
//! |---|---|
//! | `rayon` | batches on all cores |
//! | `ndarray` | `SegTree::from_array` and `to_array` |
//! | `serde` | `Serialize` and `Deserialize` for `SegTree` and `SparseTree` |
//! | `any` | the modules `any` (operation and type chosen at run time, and saved `.npz` grids), `axis` (real coordinates, times and labels) and `shapes` (polygons, lines and points) |
#![deny(missing_docs)]

#[cfg(feature = "any")]
pub mod any;
#[cfg(feature = "any")]
pub mod axis;
#[cfg(feature = "any")]
pub mod shapes;

/// The manual's examples run as tests. Its page is a link, so that the package has it too.
#[cfg(doctest)]
#[doc = include_str!("../tests/manual.md")]
#[doc = include_str!("../README.md")]
struct Manual;

pub use ndsegtree_core::{
    AxisRange, DYN, Dims, Element, Error, Grid, LazyTree, Limits, MAX_RANK, Number, Operator, Pick,
    Ranking, Region, Score, SegTree, SimdLevel, SparseTree, Window, Windows, lazy, on_this_thread,
    op, query_many, rasterize,
};
