//! `LazyTree`: one kind of update with another kind of query.

use std::fmt;

use crate::algebra::lazy::{Action, Max, Min, Summary};
use crate::algebra::{Arithmetic, Number};
use crate::engines::batch::{self, Listed};
use crate::engines::lazy::{Cut, Geometry, Store};
use crate::engines::traits::dense_axes;
use crate::error::{Error, or_panic};
use crate::region::{self, Dims, MAX_RANK, Region, Span, cell_count, is_empty, with_spans};
use crate::support::memory;
use crate::support::raw::{SimdLevel, vectorised};

/// A dense grid that is updated by an [`Action`] and queried for a [`Summary`].
///
/// An update or a query takes O(log n) with one axis. With more, it takes time in proportion to the
/// box's surface: O(n^(D−1)) for side n. A query for an extreme is usually far quicker, since it
/// skips whatever cannot win. Memory is the cells, plus a summary and an action for every 15.
///
/// ```
/// use ndsegtree::lazy::{Add, LazyTree, Max};
///
/// let mut load = LazyTree::<Max<i64>, Add<i64>, 2>::new([40, 365])?;
/// load.update([0..10, 100..200], Add(2));
/// load.update([5..30, 150..160], Add(3));
/// assert_eq!(load.query((.., ..)).max, 5);
/// assert_eq!(load.argmax((.., ..)), Some(vec![5, 150]));
/// # Ok::<(), ndsegtree::Error>(())
/// ```
pub struct LazyTree<S: Summary, A: Action<S>, const D: usize> {
    shape: Vec<usize>,
    /// `None` if the grid has no cells.
    store: Option<Store<S, A>>,
    cuts: Vec<Cut>,
}

impl<S: Summary, A: Action<S>, const D: usize> LazyTree<S, A, D> {
    /// A grid of default cells: zeros, for numbers. Fails if an axis is 2^31 or longer, or the grid
    /// does not fit in memory.
    pub fn new(shape: impl Dims<D>) -> Result<Self, Error>
    where
        S::Cell: Default,
    {
        Self::filled(shape, S::Cell::default())
    }

    /// A grid with one value in every cell. Fails as [`new`](Self::new) does.
    pub fn filled(shape: impl Dims<D>, cell: S::Cell) -> Result<Self, Error> {
        Self::build(region::checked_shape(&shape)?, Some(cell), &[], |cell| cell)
    }

    /// A grid of these cells, in row order, in O(cells). Fails as [`new`](Self::new) does, or if
    /// their number does not match the shape.
    pub fn from_vec(shape: impl Dims<D>, cells: Vec<S::Cell>) -> Result<Self, Error> {
        let shape = region::checked_shape(&shape)?;
        Error::check_len("cells", cell_count(shape), cells.len())?;
        Self::build(shape, cells.first().copied(), &cells, |cell| cell)
    }

    /// `sources` is empty, or has one for each cell.
    #[inline(never)]
    pub(crate) fn build<T: Copy + Sync>(
        shape: &[usize],
        blank: Option<S::Cell>,
        sources: &[T],
        cell_of: impl Fn(T) -> S::Cell + Sync,
    ) -> Result<Self, Error> {
        let mut tree = Self { shape: shape.to_vec(), store: None, cuts: vec![] };
        if let Some(blank) = blank.filter(|_| cell_count(shape) > 0) {
            let store = tree.store.insert(Store::new(Geometry::new(&dense_axes(shape)?), blank)?);
            store.import(sources, cell_of);
            store.summarise();
        }
        Ok(tree)
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The bytes held on the heap.
    pub fn heap_bytes(&self) -> usize {
        let arrays = |store: &Store<S, A>| {
            store.cells.heap_bytes() + store.summaries.heap_bytes() + store.tags.heap_bytes()
        };
        self.store.as_ref().map_or(0, arrays) + memory::vec_bytes(&self.cuts)
    }

    /// Applies an action to every cell of a box.
    ///
    /// # Panics
    /// If a range is reversed or leaves the grid.
    #[track_caller]
    pub fn update(&mut self, region: impl Region<D>, action: A) {
        or_panic(self.try_update(region, action))
    }

    /// As [`update`](Self::update), with an error in place of the panic.
    pub fn try_update(&mut self, region: impl Region<D>, action: A) -> Result<(), Error> {
        let mut spans = [Span::default(); MAX_RANK];
        region.resolve(&self.shape, &mut spans)?;
        self.update_spans(&spans[..self.shape.len()], action);
        Ok(())
    }

    #[inline(never)]
    pub(crate) fn update_spans(&mut self, spans: &[Span], action: A) {
        if let Some(store) = self.store.as_mut().filter(|_| !is_empty(spans)) {
            vectorised!(
                Store::<S, A>::USES_AVX2,
                store.level,
                store.update(spans, action, &mut self.cuts)
            );
        }
    }

    /// The store, unless the box is empty.
    fn store_for(&self, spans: &[Span]) -> Option<&Store<S, A>> {
        self.store.as_ref().filter(|_| !is_empty(spans))
    }

    /// The summary of a box's cells, or the identity if it has none. With floats, its last bits may
    /// differ from those of the cells. [`min`](Self::min) and [`max`](Self::max) always give a cell.
    ///
    /// # Panics
    /// If a range is reversed or leaves the grid.
    #[track_caller]
    pub fn query(&self, region: impl Region<D>) -> S {
        or_panic(self.try_query(region))
    }

    /// As [`query`](Self::query), with an error in place of the panic.
    pub fn try_query(&self, region: impl Region<D>) -> Result<S, Error> {
        with_spans(&region, &self.shape, |spans| self.query_spans::<S>(spans))
    }

    /// The part `K` of a box's summary.
    pub(crate) fn query_spans<K: Summary + From<S>>(&self, spans: &[Span]) -> K {
        self.store_for(spans).map_or(K::identity(), |store| {
            let root = store.geometry.root();
            if K::SELECTS {
                store.select(&root, A::identity(), spans, K::identity())
            } else {
                store.fold(&root, A::identity(), spans).into()
            }
        })
    }

    /// One cell, in O(log cells).
    ///
    /// # Panics
    /// If the index is outside the grid.
    #[track_caller]
    pub fn get(&self, index: impl Dims<D>) -> S::Cell {
        or_panic(self.try_get(index))
    }

    /// As [`get`](Self::get), with an error in place of the panic.
    pub fn try_get(&self, index: impl Dims<D>) -> Result<S::Cell, Error> {
        with_spans(index.dims(), &self.shape, |cell| self.cell(cell))
    }

    pub(crate) fn cell(&self, cell: &[Span]) -> S::Cell {
        self.store.as_ref().expect("a grid with an index has cells").cell(cell)
    }

    /// Applies updates in order.
    ///
    /// # Panics
    /// As [`update`](Self::update) does, before anything has changed.
    #[track_caller]
    pub fn update_many<R: Region<D>>(&mut self, updates: &[(R, A)]) {
        or_panic(self.try_update_many(updates))
    }

    /// As [`update_many`](Self::update_many), with an error that names the first bad row.
    pub fn try_update_many<R: Region<D>>(&mut self, updates: &[(R, A)]) -> Result<(), Error> {
        region::check_all(updates.iter().map(|update| &update.0), &self.shape)?;
        updates.iter().try_for_each(|(region, action)| self.try_update(region, *action))
    }

    /// Answers many queries, on all cores with the `rayon` feature.
    ///
    /// # Panics
    /// If a range is reversed or leaves the grid.
    #[track_caller]
    pub fn query_many<R: Region<D>>(&self, regions: &[R]) -> Vec<S> {
        or_panic(self.try_query_many(regions))
    }

    /// As [`query_many`](Self::query_many), with an error that names the first bad row.
    pub fn try_query_many<R: Region<D>>(&self, regions: &[R]) -> Result<Vec<S>, Error> {
        let boxes = Listed::new(regions, &self.shape, |region| region);
        let mut answers = memory::filled(regions.len(), S::identity())?;
        batch::answer_each(&boxes, &mut answers, &|spans| self.query_spans(spans))?;
        Ok(answers)
    }

    /// Every cell, in row order, in O(cells).
    ///
    /// # Panics
    /// If they do not fit in memory.
    #[track_caller]
    pub fn to_vec(&self) -> Vec<S::Cell> {
        or_panic(self.try_to_vec())
    }

    /// As [`to_vec`](Self::to_vec), with an error in place of the panic.
    pub fn try_to_vec(&self) -> Result<Vec<S::Cell>, Error> {
        self.cells(&region::whole(&self.shape))
    }

    #[inline(never)]
    pub(crate) fn cells(&self, spans: &[Span]) -> Result<Vec<S::Cell>, Error> {
        let Some(store) = self.store_for(spans) else { return Ok(vec![]) };
        let mut cells =
            memory::filled(spans.iter().map(|span| span.len()).product(), store.cells[0])?;
        store.export(spans, &mut cells);
        Ok(cells)
    }

    /// Resets every cell to the default.
    pub fn clear(&mut self)
    where
        S::Cell: Default,
    {
        if let Some(store) = &mut self.store {
            store.cells.fill(S::Cell::default());
            store.tags.fill(A::identity());
            store.summarise();
        }
    }

    /// As `clone`, with an error if there is no memory for the copy.
    pub fn try_clone(&self) -> Result<Self, Error> {
        let store = self.store.as_ref().map(Store::try_clone).transpose()?;
        Ok(Self { shape: self.shape.clone(), store, cuts: vec![] })
    }

    /// Chooses the vector instructions, for tests and benchmarks.
    pub fn set_simd_level(&mut self, level: SimdLevel) {
        self.store.iter_mut().for_each(|store| store.level = level);
    }

    /// The position in row order, within a box, of its first cell with the best `K`.
    #[inline(never)]
    pub(crate) fn locate<K: Summary + From<S>>(&self, spans: &[Span]) -> Option<usize> {
        let (store, mut first) = (self.store_for(spans)?, usize::MAX);
        store.locate(
            &store.geometry.root(),
            A::identity(),
            spans,
            Some(self.query_spans::<K>(spans)),
            &mut first,
        );
        Some(first)
    }

    fn index_of<K: Summary + From<S>>(
        &self,
        region: impl Region<D>,
    ) -> Result<Option<Vec<usize>>, Error> {
        with_spans(&region, &self.shape, |spans| {
            let cell = self.best_cell::<K>(spans)?;
            Some(cell[..spans.len()].iter().map(|span| span.lo).collect())
        })
    }

    /// A box's first cell with the best `K`, as a box.
    fn best_cell<K: Summary + From<S>>(&self, spans: &[Span]) -> Option<[Span; MAX_RANK]> {
        let lens: [_; MAX_RANK] =
            std::array::from_fn(|axis| spans.get(axis).map_or(1, |span| span.len()));
        let steps = region::unravel(self.locate::<K>(spans)?, &lens[..spans.len()]);
        let mut cell = [Span::default(); MAX_RANK];
        for ((own, span), step) in cell.iter_mut().zip(spans).zip(steps) {
            *own = Span { lo: span.lo + step, hi: span.lo + step + 1 };
        }
        Some(cell)
    }

    /// The least or the greatest cell of a box. A float is read from its cell, since a summary takes
    /// its updates one by one, and so rounds differently.
    #[inline]
    pub(crate) fn extreme<K: Summary<Cell = S::Cell> + From<S>>(&self, spans: &[Span]) -> K
    where
        S::Cell: Number,
    {
        if S::Cell::EXACT {
            return self.query_spans(spans);
        }
        let cell = self.best_cell::<K>(spans);
        cell.map_or(K::identity(), |cell| K::of(self.cell(&cell[..spans.len()])))
    }
}

macro_rules! extremes {
    ($($summary:ident, $word:literal, $value:ident, $try_value:ident, $place:ident, $try_place:ident;)*) => {$(
        impl<S: Summary<Cell: Number>, A: Action<S>, const D: usize> LazyTree<S, A, D>
        where
            $summary<S::Cell>: From<S>,
        {
            #[doc = concat!("The ", $word, " cell of a box, or `None` if it has none. With [`Stats`](crate::lazy::Stats), this")]
            /// is quicker than a full query.
            ///
            /// # Panics
            /// If a range is reversed or leaves the grid.
            #[track_caller]
            pub fn $value(&self, region: impl Region<D>) -> Option<S::Cell> {
                or_panic(self.$try_value(region))
            }

            #[doc = concat!("As [`", stringify!($value), "`](Self::", stringify!($value), "), with an error in place of the panic.")]
            pub fn $try_value(&self, region: impl Region<D>) -> Result<Option<S::Cell>, Error> {
                with_spans(&region, &self.shape, |spans| {
                    (!is_empty(spans)).then(|| self.extreme::<$summary<S::Cell>>(spans).$value)
                })
            }

            #[doc = concat!("The index in the grid of a box's ", $word, " cell, or `None` if it has none. Of equal")]
            /// cells, the first in row order wins, and so does the first NaN.
            ///
            /// # Panics
            /// If a range is reversed or leaves the grid.
            #[track_caller]
            pub fn $place(&self, region: impl Region<D>) -> Option<Vec<usize>> {
                or_panic(self.$try_place(region))
            }

            #[doc = concat!("As [`", stringify!($place), "`](Self::", stringify!($place), "), with an error in place of the panic.")]
            pub fn $try_place(&self, region: impl Region<D>) -> Result<Option<Vec<usize>>, Error> {
                self.index_of::<$summary<S::Cell>>(region)
            }
        }
    )*};
}

extremes! {
    Max, "greatest", max, try_max, argmax, try_argmax;
    Min, "least", min, try_min, argmin, try_argmin;
}

impl<S: Summary, A: Action<S>> LazyTree<S, A, 1> {
    /// The greatest `end` for which `holds(query(start..end))`, in O(log n). `holds` must be true
    /// of the identity, and stay false once it has turned false.
    ///
    /// # Panics
    /// If `start` is past the length.
    ///
    /// ```
    /// use ndsegtree::lazy::{Add, LazyTree, Sum};
    /// let costs = LazyTree::<Sum<i64>, Add<i64>, 1>::from_vec([5], vec![4, 1, 3, 5, 2])?;
    /// assert_eq!(costs.max_right(1, |taken| taken.sum <= 8), 3);
    /// assert_eq!(costs.min_left(5, |taken| taken.sum <= 8), 3);
    /// # Ok::<(), ndsegtree::Error>(())
    /// ```
    #[track_caller]
    pub fn max_right(&self, start: usize, holds: impl FnMut(S) -> bool) -> usize {
        or_panic(self.try_max_right(start, holds))
    }

    /// As [`max_right`](Self::max_right), with an error in place of the panic.
    pub fn try_max_right(
        &self,
        start: usize,
        holds: impl FnMut(S) -> bool,
    ) -> Result<usize, Error> {
        Ok(self.first_stop::<true>(start.., holds)?.map_or(self.shape[0], |stop| start + stop))
    }

    /// The least `start` for which `holds(query(start..end))`: the mirror of
    /// [`max_right`](Self::max_right).
    ///
    /// # Panics
    /// If `end` is past the length.
    #[track_caller]
    pub fn min_left(&self, end: usize, holds: impl FnMut(S) -> bool) -> usize {
        or_panic(self.try_min_left(end, holds))
    }

    /// As [`min_left`](Self::min_left), with an error in place of the panic.
    pub fn try_min_left(&self, end: usize, holds: impl FnMut(S) -> bool) -> Result<usize, Error> {
        Ok(self.first_stop::<false>(..end, holds)?.map_or(0, |stop| stop + 1))
    }

    fn first_stop<const FORWARD: bool>(
        &self,
        range: impl Region<1>,
        mut holds: impl FnMut(S) -> bool,
    ) -> Result<Option<usize>, Error> {
        with_spans(&range, &self.shape, |spans| {
            let store = self.store_for(spans)?;
            store.extend::<FORWARD>(
                (store.geometry.root(), A::identity()),
                spans[0],
                &mut S::identity(),
                &mut holds,
            )
        })
    }
}

impl<S: Summary, A: Action<S>, const D: usize> Clone for LazyTree<S, A, D> {
    fn clone(&self) -> Self {
        or_panic(self.try_clone())
    }
}

impl<S: Summary, A: Action<S>, const D: usize> fmt::Debug for LazyTree<S, A, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LazyTree").field("shape", &self.shape).finish_non_exhaustive()
    }
}
