//! `SegTree` and `SparseTree`, on which one operation serves both updates and queries.

use std::fmt;
use std::ops::Range;

use crate::engines::choice::{Engines, SparseEngine};
use crate::engines::traits::Engine;
use crate::error::{Error, or_panic};
use crate::one_op::OneOpTree;
use crate::op::Operation;
use crate::region::{Dims, Region, checked_shape, with_spans};
use crate::support::raw::SimdLevel;

/// A doc example that starts from `grid`, a 4×6 sum grid with 2 in each cell of `[1..3, 0..4]`.
macro_rules! example {
    ($tree:ident, $($line:literal),+) => {
        concat!(
            "```\n# use ndsegtree::{", stringify!($tree), ", op::*};\n",
            "let mut grid = ", stringify!($tree), "::<Sum<i64>, 2>::new([4, 6])?;\n",
            "grid.update([1..3, 0..4], 2);\n",
            $($line, "\n",)+
            "# Ok::<(), ndsegtree::Error>(())\n```"
        )
    };
}

macro_rules! methods {
    ($tree:ident) => {
        impl<O: Operation + Default, const D: usize> $tree<O, D> {
            /// A grid that holds the operation's identity everywhere. Fails if the shape is past
            /// the type's limits or does not fit in memory.
            #[doc = example!($tree, "assert_eq!(grid.get([0, 0]), 0);")]
            pub fn new(shape: impl Dims<D>) -> Result<Self, Error> {
                Self::with_op(O::default(), shape)
            }

            /// A grid of these cells, in row order, in O(cells). Fails as [`new`](Self::new) does,
            /// or if their number does not match the shape.
            ///
            /// ```
            #[doc = concat!("# use ndsegtree::{", stringify!($tree), ", op::Max};")]
            #[doc = concat!("let grid = ", stringify!($tree), "::<Max<i64>, 2>::from_vec([2, 2], vec![1, 9, 4, 3])?;")]
            /// assert_eq!(grid.query((.., 0)), 4);
            /// # Ok::<(), ndsegtree::Error>(())
            /// ```
            pub fn from_vec(shape: impl Dims<D>, cells: Vec<O::Value>) -> Result<Self, Error> {
                Self::from_vec_with_op(O::default(), shape, cells)
            }
        }

        impl<O: Operation, const D: usize> $tree<O, D> {
            /// As [`new`](Self::new), for an operation with state, such as
            /// [`SumMod`](crate::op::SumMod).
            pub fn with_op(op: O, shape: impl Dims<D>) -> Result<Self, Error> {
                OneOpTree::new(op, checked_shape(&shape)?).map(Self)
            }

            /// As [`from_vec`](Self::from_vec), for an operation with state.
            pub fn from_vec_with_op(op: O, shape: impl Dims<D>, cells: Vec<O::Value>) -> Result<Self, Error> {
                OneOpTree::from_vec(op, checked_shape(&shape)?, cells).map(Self)
            }

            /// The length of each axis.
            #[doc = example!($tree, "assert_eq!(grid.shape(), [4, 6]);")]
            pub fn shape(&self) -> &[usize] {
                self.0.engine.shape()
            }

            /// The operation.
            pub fn op(&self) -> &O {
                &self.0.op
            }

            /// The bytes held on the heap.
            #[doc = example!($tree, "assert!(grid.heap_bytes() < 4096);")]
            pub fn heap_bytes(&self) -> usize {
                self.0.engine.heap_bytes()
            }

            /// Combines `value` into every cell of a box.
            ///
            /// # Panics
            /// If a range is reversed or leaves the grid, or a sparse grid runs out of memory.
            #[doc = example!($tree, "grid.update((.., 3..=4), 1);", "assert_eq!(grid.get([1, 3]), 3);")]
            #[inline]
            #[track_caller]
            pub fn update(&mut self, region: impl Region<D>, value: O::Value) {
                or_panic(self.try_update(region, value))
            }

            /// As [`update`](Self::update), with an error in place of the panic.
            #[doc = example!($tree, "assert!(grid.try_update([0..5, 0..1], 1).is_err());")]
            #[inline]
            pub fn try_update(&mut self, region: impl Region<D>, value: O::Value) -> Result<(), Error> {
                self.0.update(&region, value)
            }

            /// The aggregate of a box's cells, or the identity if it has none.
            ///
            /// # Panics
            /// If a range is reversed or leaves the grid.
            #[doc = example!($tree, "assert_eq!(grid.query([0..2, 2..6]), 4);")]
            #[inline]
            #[track_caller]
            pub fn query(&self, region: impl Region<D>) -> O::Value {
                or_panic(self.try_query(region))
            }

            /// As [`query`](Self::query), with an error in place of the panic.
            #[doc = example!($tree, "assert_eq!(grid.try_query((.., ..)), Ok(16));")]
            #[inline]
            pub fn try_query(&self, region: impl Region<D>) -> Result<O::Value, Error> {
                self.0.query(&region)
            }

            /// One cell, at the cost of a query.
            ///
            /// # Panics
            /// If the index is outside the grid.
            #[doc = example!($tree, "assert_eq!(grid.get([2, 3]), 2);")]
            #[track_caller]
            pub fn get(&self, index: impl Dims<D>) -> O::Value {
                or_panic(self.try_get(index))
            }

            /// As [`get`](Self::get), with an error in place of the panic.
            #[doc = example!($tree, "assert!(grid.try_get([4, 0]).is_err());")]
            pub fn try_get(&self, index: impl Dims<D>) -> Result<O::Value, Error> {
                self.0.query(index.dims())
            }

            /// Applies many updates by the fastest method for their number and size. With the
            /// `rayon` feature it uses all cores, and gives the same bits as on one.
            ///
            /// # Panics
            /// As [`update`](Self::update) does, before anything has changed.
            #[doc = example!($tree, "grid.update_many(&[([0..4, 0..4], 1), ([2..4, 1..3], -2)]);", "assert_eq!(grid.get([2, 2]), 1);")]
            #[inline]
            #[track_caller]
            pub fn update_many<R: Region<D>>(&mut self, updates: &[(R, O::Value)]) {
                or_panic(self.try_update_many(updates))
            }

            /// As [`update_many`](Self::update_many), with an error that names the first bad row.
            #[doc = example!($tree, "assert!(grid.try_update_many(&[([0..4, 0..4], 1), ([0..9, 0..1], 1)]).is_err());", "assert_eq!(grid.get([0, 0]), 0);")]
            #[inline]
            pub fn try_update_many<R: Region<D>>(&mut self, updates: &[(R, O::Value)]) -> Result<(), Error> {
                self.0.update_list(updates)
            }

            /// Answers many queries, as [`update_many`](Self::update_many) applies updates.
            ///
            /// # Panics
            /// If a range is reversed or leaves the grid.
            #[doc = example!($tree, "assert_eq!(grid.query_many(&[[0..4, 0..4], [1..2, 3..6]]), [16, 2]);")]
            #[inline]
            #[track_caller]
            pub fn query_many<R: Region<D>>(&self, regions: &[R]) -> Vec<O::Value> {
                or_panic(self.try_query_many(regions))
            }

            /// As [`query_many`](Self::query_many), with an error that names the first bad row.
            #[doc = example!($tree, "assert!(grid.try_query_many(&[[0..4, 0..7]]).is_err());")]
            #[inline]
            pub fn try_query_many<R: Region<D>>(&self, regions: &[R]) -> Result<Vec<O::Value>, Error> {
                self.0.query_list(regions)
            }

            /// Every cell, in row order, in time linear in the cells.
            ///
            /// # Panics
            /// If they do not fit in memory.
            #[doc = example!($tree, "assert_eq!(grid.to_vec()[6..12], [2, 2, 2, 2, 0, 0]);")]
            #[track_caller]
            pub fn to_vec(&self) -> Vec<O::Value> {
                or_panic(self.try_to_vec())
            }

            /// As [`to_vec`](Self::to_vec), with an error in place of the panic.
            pub fn try_to_vec(&self) -> Result<Vec<O::Value>, Error> {
                self.0.to_vec()
            }

            /// A box at a lower resolution: divides it into `bins` parts along each axis, as evenly
            /// as whole cells allow, and returns each part's aggregate in row order. Fails on a bad
            /// box, or if an axis has more bins than cells.
            #[doc = example!($tree, "assert_eq!(grid.pool((.., ..), [2, 2])?, [6, 2, 6, 2]);")]
            pub fn pool(&self, region: impl Region<D>, bins: impl Dims<D>) -> Result<Vec<O::Value>, Error> {
                with_spans(&region, self.shape(), |spans| self.0.pool(spans, bins.dims()))?
            }

            /// The cells of a box, in row order.
            pub(crate) fn cells(&self, spans: &[crate::region::Span]) -> Result<Vec<O::Value>, Error> {
                self.0.pool(spans, &spans.iter().map(|span| span.len()).collect::<Vec<_>>())
            }

            /// Resets every cell to the identity.
            #[doc = example!($tree, "grid.clear();", "assert_eq!(grid.query((.., ..)), 0);")]
            pub fn clear(&mut self) {
                self.0.engine.clear();
            }

            /// Combines each cell of `other` into the same cell here, in time linear in its memory.
            ///
            /// # Panics
            /// If the shapes or the moduli differ.
            #[doc = example!($tree, "grid.merge(&grid.clone());", "assert_eq!(grid.get([1, 1]), 4);")]
            #[track_caller]
            pub fn merge(&mut self, other: &Self) {
                or_panic(self.try_merge(other))
            }

            /// As [`merge`](Self::merge), with an error in place of the panic.
            pub fn try_merge(&mut self, other: &Self) -> Result<(), Error> {
                self.0.merge(&other.0)
            }

            /// As `clone`, with an error if there is no memory for the copy.
            pub fn try_clone(&self) -> Result<Self, Error> {
                self.0.try_clone().map(Self)
            }

            /// Chooses the vector instructions, for tests and benchmarks.
            pub fn set_simd_level(&mut self, level: SimdLevel) {
                self.0.engine.set_level(level);
            }
        }

        impl<O: Operation, const D: usize> Clone for $tree<O, D> {
            fn clone(&self) -> Self {
                or_panic(self.try_clone())
            }
        }

        impl<O: Operation, const D: usize> fmt::Debug for $tree<O, D> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($tree))
                    .field("op", &format_args!("{}", std::any::type_name::<O>()))
                    .field("shape", &self.shape())
                    .finish_non_exhaustive()
            }
        }
    };
}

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

/// A grid with axes of up to 2^62 cells, in memory that follows the number of boxes, `k`.
///
/// | Operation and rank | Update and query, amortised | Memory |
/// |---|---|---|
/// | sums, XOR; 1 or 2 axes | O(log² k) | O(k log k) |
/// | min, max, AND, OR, gcd | O(k^(1 − 1/2D)), and usually far less | O(k) |
/// | anything else | O(k^(1 − 1/2D) + boxes that partly overlap the query) | O(k) |
///
/// An update only records its box, and later queries pay for the indexing. The first few scan the
/// boxes instead. With one or two axes, the sum of a box of `f64` is correctly rounded.
///
/// ```
/// use ndsegtree::{SparseTree, op::Sum};
///
/// let mut grid = SparseTree::<Sum<i128>, 2>::new([1_000_000_000; 2])?;
/// grid.update((.., 500_000_000..), 100);
/// assert_eq!(grid.query((.., ..)), 50_000_000_000_000_000_000);
/// # Ok::<(), ndsegtree::Error>(())
/// ```
pub struct SparseTree<O: Operation, const D: usize>(OneOpTree<O, SparseEngine<O::Algebra>>);

methods!(SparseTree);

impl<O: Operation, const D: usize> SparseTree<O, D> {
    /// The updates so far, oldest first, without the empty ones.
    #[doc = example!(SparseTree, "assert_eq!(grid.boxes().collect::<Vec<_>>(), [(vec![1..3, 0..4], 2)]);")]
    pub fn boxes(&self) -> impl ExactSizeIterator<Item = (Vec<Range<usize>>, O::Value)> {
        (self.0.engine.list().iter()).map(|(spans, slot)| {
            (spans.iter().map(|span| span.lo..span.hi).collect(), self.0.op.lower(slot))
        })
    }
}
