//! `SegTree`: one operation on a grid that fits in memory.

use std::fmt;

use crate::engines::choice::Engines;
use crate::engines::traits::Engine;
use crate::error::{Error, or_panic};
use crate::one_op::{OneOpTree, example, methods};
use crate::op::Operation;
use crate::region::{Dims, Region, checked_shape, with_spans};
use crate::support::raw::SimdLevel;

/// A dense grid with `D` axes, on which updating a box and querying a box take O(log^D n) each.
///
/// Updates and queries use the same [operation](crate::op) `O`. For adding with a maximum, and other
/// mixed pairs, see [`LazyTree`](crate::LazyTree).
///
/// Memory is linear in the cells: about `1.25^D` slots a cell for integer sums and XOR, and
/// `1.33^D` or fewer otherwise. A slot is as wide as a value for `Min`, `Max`, `And`, `Or`, `Xor` and `Gcd`.
/// For sums and products it is 8 bytes, or 16 for 128-bit values, or 24 for a float product. An
/// axis is shorter than 2^31. For larger grids, see [`SparseTree`](crate::SparseTree).
///
/// ```
/// use ndsegtree::{SegTree, op::Sum};
///
/// let mut grid = SegTree::<Sum<i64>, 2>::new([1024, 1024])?;
/// grid.update([10..20, 5..50], 3);
/// assert_eq!(grid.query([0..15, 0..10]), 75);
/// # Ok::<(), ndsegtree::Error>(())
/// ```
pub struct SegTree<O: Operation, const D: usize>(OneOpTree<O, <O::Algebra as Engines>::Dense>);

methods!(SegTree);
