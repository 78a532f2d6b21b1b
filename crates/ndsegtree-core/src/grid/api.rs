//! The public type.

use std::fmt;

use super::planner::Planner;
use crate::algebra::{Arithmetic, Element, Operator};
use crate::engines::batch::{Boxes, Listed, SMALL_BATCH};
use crate::engines::canvas::{Additions, Canvas};
use crate::engines::traits::bin_boxes;
use crate::error::{Error, or_panic};
use crate::region::{
    self, DYN, Dims, MAX_RANK, Region, Resolve, Span, cell_count, checked_shape, is_empty,
};
use crate::support::memory;
use crate::support::raw::SimdLevel;

/// An array of numbers with `D` axes, which puts off its box updates, and builds a tree only while
/// one pays.
///
/// Use it unless you need a guaranteed cost for each call. Over a whole program it stays within a
/// small factor of the better of a plain array and a tree:
///
/// - A small box is painted at once, and a larger one goes on a log. When the cells are needed, a log
///   of additions is added in O(boxes + cells), with no second array. Any other log is painted while each
///   part of the grid is in the cache, without the boxes that later ones hide.
/// - Once sums between additions have cost as much as a [`SegTree`](crate::SegTree), it builds one.
///   For the least or greatest of integers, it builds a [`LazyTree`](crate::LazyTree).
/// - For extremes and their places between any updates, it keeps the range of the cells in each small tile.
///   For [`any`](Self::any), [`find_free`](Self::find_free) and their kin, it keeps a bit for each cell.
/// - It drops a tree, the tiles or the bits once they have stopped paying.
///
/// That is why queries take `&mut self`. Memory is the cells, at most two fifths more and 12 MiB
/// for the log, the tiles and the bits, and any trees.
///
/// Integer cells wrap, and sums are of the wrapped cells, in 64 bits. After many additions in a row, float
/// cells may differ in their last bits from those of a loop. Even so, cells under the same boxes are equal,
/// a box leaves no trace outside itself, and no bit depends on the threads or the vector level.
///
/// ```
/// use ndsegtree::Grid;
///
/// let mut grid = Grid::<i32, 2>::new([480, 640])?;
/// grid.update([10..200, 50..300], 1);
/// grid.update([150..400, 250..600], 1);
/// assert_eq!(grid.query((100.., ..600)), 112_500);
/// assert_eq!(grid.max((.., ..)), Some(2));
/// assert_eq!(grid.as_slice()[160 * 640 + 260], 2);
/// # Ok::<(), ndsegtree::Error>(())
/// ```
pub struct Grid<T: Element, const D: usize>(pub(super) Planner<T>);

/// A doc example that starts from `grid`, 4×6 cells with 2 in each of `[1..3, 0..4]`.
macro_rules! example {
    ($($line:literal),+) => {
        concat!(
            "```\nlet mut grid = ndsegtree::Grid::<i32, 2>::new([4, 6])?;\n",
            "grid.update([1..3, 0..4], 2);\n",
            $($line, "\n",)+
            "# Ok::<(), ndsegtree::Error>(())\n```"
        )
    };
}
pub(super) use example;

impl<T: Element, const D: usize> Grid<T, D> {
    /// A grid of zeros, whose memory is not touched until it is needed. Fails if it does not fit.
    #[doc = example!("assert_eq!(grid.get([0, 0]), 0);")]
    pub fn new(shape: impl Dims<D>) -> Result<Self, Error> {
        Self::filled(shape, T::ZERO)
    }

    /// A grid with one value in every cell. Fails as [`new`](Self::new) does.
    ///
    /// ```
    /// assert_eq!(ndsegtree::Grid::filled([2, 3], 0.5)?.query((.., ..)), 3.0);
    /// # Ok::<(), ndsegtree::Error>(())
    /// ```
    pub fn filled(shape: impl Dims<D>, cell: T) -> Result<Self, Error> {
        Ok(Self(Planner::new(Canvas::uniform(checked_shape(&shape)?, cell)?)))
    }

    /// A grid that takes over these cells, in row order. Fails if their number does not match the shape.
    ///
    /// ```
    /// assert_eq!(ndsegtree::Grid::from_vec([2, 2], vec![1u8, 200, 4, 100])?.query((.., 1)), 300);
    /// # Ok::<(), ndsegtree::Error>(())
    /// ```
    pub fn from_vec(shape: impl Dims<D>, cells: Vec<T>) -> Result<Self, Error> {
        let shape = checked_shape(&shape)?;
        Error::check_len("cells", cell_count(shape), cells.len())?;
        Ok(Self(Planner::new(Canvas::of_cells(shape, cells))))
    }

    /// The length of each axis.
    #[doc = example!("assert_eq!(grid.shape(), [4, 6]);")]
    #[inline(always)]
    pub fn shape(&self) -> &[usize] {
        let shape = self.0.canvas().shape();
        // A length that the compiler knows lets it unroll the loops over the axes.
        if D == DYN { shape } else { &shape[..D] }
    }

    /// The bytes held on the heap.
    #[doc = example!("assert!(grid.heap_bytes() < 4096);")]
    pub fn heap_bytes(&self) -> usize {
        self.0.heap_bytes()
    }

    /// The number of updates that have not yet reached the cells.
    #[doc = example!("grid.as_slice();", "assert_eq!(grid.pending(), 0);")]
    pub fn pending(&self) -> usize {
        self.0.canvas().log().len()
    }

    /// Checks a box, and hands it to `work` unless it is empty.
    #[inline(always)]
    pub(super) fn on_box<R>(
        &mut self,
        region: &(impl Resolve + ?Sized),
        work: impl FnOnce(&mut Planner<T>, &[Span]) -> R,
    ) -> Result<Option<R>, Error> {
        let mut spans = [Span::default(); MAX_RANK];
        region.resolve(self.shape(), &mut spans)?;
        let spans = &spans[..self.shape().len()];
        Ok(if is_empty(spans) { None } else { Some(work(&mut self.0, spans)) })
    }

    /// Adds `value` to every cell of a box. To subtract from unsigned cells, add `wrapping_neg`.
    ///
    /// # Panics
    /// If a range is reversed or leaves the grid.
    #[doc = example!("grid.update((.., 3..=4), 1);", "assert_eq!(grid.get([1, 3]), 3);")]
    #[inline]
    #[track_caller]
    pub fn update(&mut self, region: impl Region<D>, value: T) {
        or_panic(self.try_update(region, value))
    }

    /// As [`update`](Self::update), with an error in place of the panic.
    #[doc = example!("assert!(grid.try_update([0..5, 0..1], 1).is_err());")]
    #[inline]
    pub fn try_update(&mut self, region: impl Region<D>, value: T) -> Result<(), Error> {
        self.on_box(
            &region,
            #[inline(always)]
            |planner, spans| planner.add(spans, value),
        )
        .map(drop)
    }

    /// The sum of a box's cells.
    ///
    /// # Panics
    /// If a range is reversed or leaves the grid.
    #[doc = example!("assert_eq!(grid.query([0..2, 2..6]), 4);")]
    #[inline]
    #[track_caller]
    pub fn query(&mut self, region: impl Region<D>) -> T::Total {
        or_panic(self.try_query(region))
    }

    /// As [`query`](Self::query), with an error in place of the panic.
    #[doc = example!("assert_eq!(grid.try_query((.., ..)), Ok(16));")]
    #[inline]
    pub fn try_query(&mut self, region: impl Region<D>) -> Result<T::Total, Error> {
        Ok(self
            .on_box(
                &region,
                #[inline(always)]
                |planner, spans| planner.sum(spans),
            )?
            .unwrap_or_default())
    }

    /// One cell.
    ///
    /// # Panics
    /// If the index is outside the grid.
    #[doc = example!("assert_eq!(grid.get([2, 3]), 2);")]
    #[inline]
    #[track_caller]
    pub fn get(&mut self, index: impl Dims<D>) -> T {
        or_panic(self.try_get(index))
    }

    /// As [`get`](Self::get), with an error in place of the panic.
    #[doc = example!("assert!(grid.try_get([4, 0]).is_err());")]
    #[inline]
    pub fn try_get(&mut self, index: impl Dims<D>) -> Result<T, Error> {
        Ok(self.0.cell(&region::resolved(index.dims(), self.shape())?))
    }

    /// Applies many updates. A large batch is added in one pass, in O(boxes + cells).
    ///
    /// # Panics
    /// As [`update`](Self::update) does, before anything has changed.
    #[doc = example!("grid.update_many(&[([0..4, 0..4], 1), ([2..4, 1..3], -2)]);", "assert_eq!(grid.get([2, 2]), 1);")]
    #[track_caller]
    pub fn update_many<R: Region<D>>(&mut self, updates: &[(R, T)]) {
        or_panic(self.try_update_many(updates))
    }

    /// As [`update_many`](Self::update_many), with an error that names the first bad row.
    pub fn try_update_many<R: Region<D>>(&mut self, updates: &[(R, T)]) -> Result<(), Error> {
        if updates.len() < SMALL_BATCH {
            region::check_all(updates.iter().map(|update| &update.0), self.shape())?;
            return updates.iter().try_for_each(|(region, value)| self.try_update(region, *value));
        }
        let shape = self.shape().to_vec();
        let values = memory::collect(updates.iter().map(|update| update.1))?;
        self.add_many(&Listed::new(updates, &shape, |update| &update.0), &values)
    }

    /// `values` has one for all the boxes, or one for each.
    pub(crate) fn add_many(&mut self, boxes: &dyn Boxes, values: &[T]) -> Result<(), Error> {
        self.0.add_many(Additions { boxes, values })
    }

    /// The sums of many boxes.
    ///
    /// # Panics
    /// If a range is reversed or leaves the grid.
    #[doc = example!("assert_eq!(grid.query_many(&[[0..4, 0..4], [1..2, 3..6]]), [16, 2]);")]
    #[track_caller]
    pub fn query_many<R: Region<D>>(&mut self, regions: &[R]) -> Vec<T::Total> {
        or_panic(self.try_query_many(regions))
    }

    /// As [`query_many`](Self::query_many), with an error that names the first bad row.
    pub fn try_query_many<R: Region<D>>(&mut self, regions: &[R]) -> Result<Vec<T::Total>, Error> {
        let shape = self.shape().to_vec();
        self.sum_many(&Listed::new(regions, &shape, |region| region))
    }

    pub(crate) fn sum_many(&mut self, boxes: &dyn Boxes) -> Result<Vec<T::Total>, Error> {
        let mut sums = memory::filled(boxes.len(), T::Total::ZERO)?;
        self.0.sum_many(boxes, &mut sums)?;
        Ok(sums)
    }

    /// A box at a lower resolution, as [`SegTree::pool`](crate::SegTree::pool) gives it.
    #[doc = example!("assert_eq!(grid.pool((.., ..), [2, 2])?, [6, 2, 6, 2]);")]
    pub fn pool(
        &mut self,
        region: impl Region<D>,
        bins: impl Dims<D>,
    ) -> Result<Vec<T::Total>, Error> {
        let window = region::with_spans(&region, self.shape(), <[Span]>::to_vec)?;
        region::check_bins(&window, bins.dims())?;
        self.sum_many(&bin_boxes(&window, bins.dims()))
    }

    /// Every cell, in row order, once the pending updates have been made.
    #[doc = example!("assert_eq!(grid.as_slice()[6..12], [2, 2, 2, 2, 0, 0]);")]
    pub fn as_slice(&mut self) -> &[T] {
        self.0.flushed().cells()
    }

    /// As [`as_slice`](Self::as_slice), for any change at all. It drops the trees. The cells keep
    /// their address for as long as the grid lives.
    #[doc = example!("grid.as_mut_slice().iter_mut().for_each(|cell| *cell /= 2);", "assert_eq!(grid.query((.., ..)), 8);")]
    #[inline]
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        self.0.cells_mut()
    }

    /// Every cell, in row order, with no copy.
    #[doc = example!("assert_eq!(grid.into_vec().len(), 24);")]
    pub fn into_vec(self) -> Vec<T> {
        self.0.into_cells()
    }

    /// A copy of every cell, in row order.
    ///
    /// # Panics
    /// If it does not fit in memory.
    #[doc = example!("assert_eq!(grid.to_vec()[6], 2);")]
    #[track_caller]
    pub fn to_vec(&mut self) -> Vec<T> {
        or_panic(self.try_to_vec())
    }

    /// As [`to_vec`](Self::to_vec), with an error in place of the panic.
    pub fn try_to_vec(&mut self) -> Result<Vec<T>, Error> {
        memory::collect(self.as_slice().iter().copied())
    }

    /// Resets every cell to zero.
    #[doc = example!("grid.clear();", "assert_eq!(grid.query((.., ..)), 0);")]
    pub fn clear(&mut self) {
        let all = region::whole(self.shape());
        if !is_empty(&all) {
            self.0.apply_number(&all, Operator::Assign, T::ZERO);
        }
    }

    /// Adds each cell of `other` to the same cell here.
    ///
    /// # Panics
    /// If the shapes differ.
    #[doc = example!("grid.merge(&mut grid.clone());", "assert_eq!(grid.get([1, 1]), 4);")]
    #[track_caller]
    pub fn merge(&mut self, other: &mut Self) {
        or_panic(self.try_merge(other))
    }

    /// As [`merge`](Self::merge), with an error in place of the panic.
    pub fn try_merge(&mut self, other: &mut Self) -> Result<(), Error> {
        Error::check_mergeable(self.shape(), other.shape())?;
        let pairs = self.as_mut_slice().iter_mut().zip(other.as_slice());
        pairs.for_each(|(cell, &other)| *cell = Arithmetic::plus(*cell, other));
        Ok(())
    }

    /// As `clone`, with an error if there is no memory for the copy. Trees are not copied.
    pub fn try_clone(&self) -> Result<Self, Error> {
        Ok(Self(Planner::new(self.0.canvas().try_clone()?)))
    }

    /// Makes the grid behave as a plain array, or lets it choose again. An eager grid makes each
    /// update at once, and answers each query from the cells. That is for when foreign code holds
    /// the cells' address, and may read or write them between calls.
    #[doc = example!("grid.set_eager(true);", "grid.update((.., ..), 1);", "assert_eq!(grid.pending(), 0);")]
    #[inline]
    pub fn set_eager(&mut self, eager: bool) {
        self.0.set_eager(eager);
    }

    /// Chooses the vector instructions, for tests and benchmarks.
    pub fn set_simd_level(&mut self, level: SimdLevel) {
        self.0.set_level(level);
    }

    /// Each way of serving a call, and whether this grid has used it. Tests show by this that they reach them all.
    #[doc(hidden)]
    pub fn history(&self) -> Vec<(&'static str, bool)> {
        self.0.history.events()
    }
}

impl<T: Element, const D: usize> Clone for Grid<T, D> {
    fn clone(&self) -> Self {
        or_panic(self.try_clone())
    }
}

impl<T: Element, const D: usize> fmt::Debug for Grid<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Grid")
            .field("cell", &format_args!("{}", std::any::type_name::<T>()))
            .field("shape", &self.shape())
            .finish_non_exhaustive()
    }
}
