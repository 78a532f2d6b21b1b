//! A grid of any kind, operation and type.

use std::fmt;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use ndsegtree_axes::Axis;
use ndsegtree_core::algebra::{Arithmetic, Element, Scalar};
use ndsegtree_core::any_tree::kinds::{Change, OpKind, Storage};
use ndsegtree_core::any_tree::tree::AnyTree;
use ndsegtree_core::any_tree::values::Array;
use ndsegtree_core::any_tree::{self, Purpose, TreeKind};
use ndsegtree_core::each_item;
use ndsegtree_core::engines::batch::{self, Boxes, SMALL_BATCH};
use ndsegtree_core::engines::corners::Corners;
use ndsegtree_core::engines::{export, traits};
use ndsegtree_core::error::{Error, Result};
use ndsegtree_core::region::{self, DYN, Dims, Region, Span, cell_count, with_spans};
use ndsegtree_core::support::{memory, parallel};

use crate::admit::Reading;
use crate::spec::Spec;

/// A [`SegTree`](ndsegtree_core::SegTree), [`SparseTree`](ndsegtree_core::SparseTree) or
/// [`LazyTree`](ndsegtree_core::LazyTree), as its [`Spec`] says, with that type's costs.
///
/// A method that fails leaves the grid as it was, unless it was [interrupted](Corners::stop_on). The
/// [module](crate) has an example.
pub struct AnyGrid {
    spec: Spec,
    tree: Box<dyn AnyTree>,
    showed_overflow: AtomicBool,
}

impl AnyGrid {
    /// A grid of the operation's identity, or of zeros if it is lazy.
    pub fn new(spec: Spec) -> Result<Self, Error> {
        Self::build(spec, Purpose::AnyCalls, None)
    }

    /// A grid of these cells, in row order. Each must fit the spec's type.
    pub fn from_cells(spec: Spec, cells: Array) -> Result<Self, Error> {
        Self::build(spec, Purpose::AnyCalls, Some(cells))
    }

    /// As [`new`](Self::new) or [`from_cells`](Self::from_cells), for a grid that is to take a few
    /// batches. A dense one is a plain array, and builds a tree only if that pays, as in
    /// [`rasterize`](ndsegtree_core::rasterize) and [`query_many`](ndsegtree_core::query_many).
    pub fn for_batches(spec: Spec, cells: Option<Array>) -> Result<Self, Error> {
        Self::build(spec, Purpose::Batches, cells)
    }

    fn build(spec: Spec, purpose: Purpose, cells: Option<Array>) -> Result<Self> {
        spec.check()?;
        let cells = cells.map(|cells| spec.admit_all(cells, Change::Combine)).transpose()?;
        let Spec { storage, op, dtype, modulus, .. } = spec;
        let tree =
            any_tree::build(TreeKind { storage, op, dtype, modulus }, &spec.shape, purpose, cells)?;
        Ok(Self::of(spec, tree))
    }

    fn of(spec: Spec, tree: Box<dyn AnyTree>) -> Self {
        Self { spec, tree, showed_overflow: AtomicBool::new(false) }
    }

    /// What kind of grid this is.
    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    /// Changes what the positions along the axes mean. Fails unless the axes have the grid's shape.
    pub fn set_axes(&mut self, axes: &[Axis]) -> Result<(), Error> {
        let mut spec = self.spec.clone();
        spec.set_axes(axes);
        spec.check()?;
        if spec.shape != self.spec.shape {
            return Err(Error::Invalid("the axes do not have the grid's shape".into()));
        }
        self.spec = spec;
        Ok(())
    }

    /// The bytes held on the heap.
    pub fn heap_bytes(&self) -> usize {
        self.tree.heap_bytes()
    }

    /// A copy, if there is memory for one.
    pub fn try_clone(&self) -> Result<Self, Error> {
        Ok(Self::of(self.spec.clone(), self.tree.try_clone()?))
    }

    /// Makes the grid as it was when new.
    pub fn clear(&mut self) {
        self.tree.clear();
    }

    /// Combines a value into every cell of a box, by the grid's own operation.
    pub fn update(&mut self, region: impl Region<DYN>, value: Scalar) -> Result<(), Error> {
        self.apply(region, Change::Combine, value)
    }

    /// Changes every cell of a box, if this grid can make that change.
    pub fn apply(
        &mut self,
        region: impl Region<DYN>,
        change: Change,
        value: Scalar,
    ) -> Result<(), Error> {
        self.spec.check_change(change)?;
        let value = self.spec.admit(value, change)?;
        with_spans(&region, &self.spec.shape, |spans| self.tree.update(spans, change, value))?
    }

    /// Changes many boxes, in order. `values` has one value for all, or one for each.
    pub fn apply_many(
        &mut self,
        boxes: Corners,
        change: Change,
        values: &Array,
    ) -> Result<(), Error> {
        self.spec.check_change(change)?;
        let values = self.spec.admit_all(values.borrowed(), change)?;
        self.apply_admitted(boxes, change, values)
    }

    pub(crate) fn apply_admitted(
        &mut self,
        boxes: Corners,
        change: Change,
        values: Array,
    ) -> Result<()> {
        let boxes = boxes.on(&self.spec.shape)?;
        if values.len() != 1 {
            Error::check_len("values", boxes.len(), values.len())?;
        }
        self.tree.update_many(&boxes, change, values)
    }

    /// The aggregate of a box, by the grid's own operation.
    pub fn query(&self, region: impl Region<DYN>) -> Result<Scalar, Error> {
        self.aggregate(region, self.spec.op)
    }

    /// The aggregate of a box, if this grid can answer that operation.
    pub fn aggregate(&self, region: impl Region<DYN>, op: OpKind) -> Result<Scalar, Error> {
        self.spec.check_query(op)?;
        let answer = with_spans(&region, &self.spec.shape, |spans| self.tree.query(spans, op))?;
        Ok(self.spec.narrow(answer, Reading::Aggregates))
    }

    /// The aggregates of many boxes.
    pub fn aggregate_many(&self, boxes: Corners, op: OpKind) -> Result<Array<'static>, Error> {
        self.spec.check_query(op)?;
        let answers = self.tree.query_many(&boxes.on(&self.spec.shape)?, op)?;
        Ok(self.spec.narrow_all(answers, Reading::Aggregates))
    }

    /// Runs updates and queries whose order is known in advance, and returns the answers. Each
    /// long stretch of one kind is a batch. Query `i` comes after the first
    /// `seen[i]` updates, so `seen` may not fall.
    pub fn play(
        &mut self,
        updates: Corners,
        change: Change,
        values: &Array,
        queries: Corners,
        seen: &[usize],
    ) -> Result<Array<'static>, Error> {
        self.spec.check_change(change)?;
        let rank = self.spec.shape.len();
        let values = self.spec.admit_all(values.borrowed(), change)?;
        let spans = |boxes: Corners| {
            let boxes = boxes.on(&self.spec.shape)?;
            let mut spans = memory::filled(boxes.len() * rank, Span::default())?;
            boxes.read(0, &mut spans).map(|()| spans)
        };
        let (updates, queries) = (&spans(updates)?, &spans(queries)?);
        Error::check_len("values", updates.len() / rank, values.len())?;
        Error::check_len("counts of updates", queries.len() / rank, seen.len())?;
        if !seen.is_sorted() || seen.last() > Some(&values.len()) {
            return Err(Error::Invalid(
                "the counts of updates must rise, up to the number of updates".into(),
            ));
        }
        let (mut answers, mut applied) = (memory::with_capacity(seen.len())?, 0);
        let stretches = seen.chunk_by(usize::eq).map(|same| (same[0], same.len()));
        for (seen, count) in stretches.chain([(values.len(), 0)]) {
            let boxes = &updates[applied * rank..seen * rank];
            self.play_updates(boxes, change, values.part(applied..seen))?;
            self.play_queries(&queries[answers.len() * rank..][..count * rank], &mut answers)?;
            applied = seen;
        }
        let answers = Array::collect(self.spec.wide(), answers.into_iter())?;
        Ok(self.spec.narrow_all(answers, Reading::Aggregates))
    }

    /// Applies good boxes, which lie end to end and have a value each.
    fn play_updates(&mut self, spans: &[Span], change: Change, values: Array) -> Result<()> {
        let rank = self.spec.shape.len();
        if values.len() >= SMALL_BATCH {
            return self.tree.update_many(&batch::of_spans(rank, spans), change, values);
        }
        let mut updates = spans.chunks_exact(rank).zip(values.iter());
        updates.try_for_each(|(spans, value)| self.tree.update(spans, change, value))
    }

    /// Appends the answers for good boxes, which lie end to end. There is room for them.
    fn play_queries(&self, spans: &[Span], answers: &mut Vec<Scalar>) -> Result<()> {
        let (rank, op) = (self.spec.shape.len(), self.spec.op);
        match spans.len() / rank {
            ..SMALL_BATCH => {
                answers.extend(spans.chunks_exact(rank).map(|spans| self.tree.query(spans, op)))
            }
            _ => answers.extend(self.tree.query_many(&batch::of_spans(rank, spans), op)?.iter()),
        }
        Ok(())
    }

    /// In a lazy grid, the position in row order within a box of its first least or greatest cell.
    /// `None` if the box is empty.
    pub fn locate(&self, region: impl Region<DYN>, op: OpKind) -> Result<Option<usize>, Error> {
        if self.spec.storage != Storage::Lazy || !matches!(op, OpKind::Min | OpKind::Max) {
            return Err(Error::Invalid("only a lazy grid can tell where its min or max is".into()));
        }
        with_spans(&region, &self.spec.shape, |spans| self.tree.locate(spans, op))
    }

    /// One cell.
    pub fn get(&self, index: impl Dims<DYN>) -> Result<Scalar, Error> {
        with_spans(index.dims(), &self.spec.shape, |cell| {
            let wide = self.tree.cell(cell);
            if let Scalar::Int(word) = wide {
                self.watch_for_overflow(&Array::from(&[word as i64][..]));
            }
            self.spec.narrow(wide, Reading::Cells)
        })
    }

    /// Whether a cell that has overflowed its type has been read since this was last asked.
    ///
    /// A dense or sparse grid of a narrow type works in 64 bits. Such a cell wraps when it is read,
    /// and when a dense grid is saved, but sums and products count its whole value.
    #[inline]
    pub fn take_overflow(&self) -> bool {
        self.showed_overflow.load(Ordering::Relaxed)
            && self.showed_overflow.swap(false, Ordering::Relaxed)
    }

    fn watch_for_overflow(&self, wide_cells: &Array) {
        if self.spec.any_wraps(wide_cells) {
            self.showed_overflow.store(true, Ordering::Relaxed);
        }
    }

    fn shown(&self, wide_cells: Array<'static>) -> Array<'static> {
        self.watch_for_overflow(&wide_cells);
        self.spec.narrow_all(wide_cells, Reading::Cells)
    }

    /// The cells of a box, in row order.
    pub fn cells(&self, region: impl Region<DYN>) -> Result<Array<'static>, Error> {
        with_spans(&region, &self.spec.shape, |spans| self.cells_in(spans))?
    }

    /// Every cell, in row order.
    pub fn all_cells(&self) -> Result<Array<'static>, Error> {
        self.cells_in(&region::whole(&self.spec.shape))
    }

    /// As [`all_cells`](Self::all_cells), in a type that holds them, such as the grid's own. A dense
    /// grid writes them straight into the result.
    pub fn all_cells_as<T: Element>(&self) -> Result<Vec<T>, Error> {
        let count = cell_count(&self.spec.shape);
        if count == 0 {
            return Ok(Vec::new());
        }
        let exported_rows = self.tree.exported_rows();
        export::collect(exported_rows.unwrap_or(1), count, T::ZERO, &|rows, writer| {
            let mut write =
                |cells: Array| each_item!(cells, cells => writer.push(&cells, Arithmetic::convert));
            self.for_each_stretch(exported_rows.map(|_| rows), &mut write)
        })
    }

    /// Visits the cells of some exported rows, or else all the cells.
    fn for_each_stretch(
        &self,
        rows: Option<Range<usize>>,
        visit: &mut dyn FnMut(Array),
    ) -> Result<()> {
        match rows {
            Some(rows) => self.tree.export(rows, &mut |cells| visit(self.shown(cells))),
            None => self.all_cells().map(visit),
        }
    }

    /// As [`all_cells`](Self::all_cells), for a grid that is no longer needed. One that is a plain
    /// array hands its cells over with no copy, and is left blank.
    pub fn take_cells(&mut self) -> Result<Array<'static>, Error> {
        match self.tree.take_array() {
            Some(cells) => Ok(self.shown(cells?)),
            None => self.all_cells(),
        }
    }

    fn cells_in(&self, spans: &[Span]) -> Result<Array<'static>> {
        let lens: Vec<_> = spans.iter().map(|span| span.len()).collect();
        Ok(self.shown(self.tree.pool(spans, &lens)?))
    }

    /// A box at a lower resolution, as [`SegTree::pool`](ndsegtree_core::SegTree::pool) gives it.
    pub fn pool(
        &self,
        region: impl Region<DYN>,
        bins: impl Dims<DYN>,
        op: OpKind,
    ) -> Result<Array<'static>, Error> {
        self.spec.check_query(op)?;
        let pooled = with_spans(&region, &self.spec.shape, |spans| {
            region::check_bins(spans, bins.dims())?;
            match self.spec.storage {
                Storage::Lazy => self.tree.query_many(&traits::bin_boxes(spans, bins.dims()), op),
                _ => self.tree.pool(spans, bins.dims()),
            }
        })?;
        Ok(self.spec.narrow_all(pooled?, Reading::Aggregates))
    }

    /// A sparse grid's updates, as `lo`, `hi` and the values. The first two are laid out as for
    /// [`Corners`].
    pub fn boxes(&self) -> Result<(Vec<i64>, Vec<i64>, Array<'static>), Error> {
        let (spans, values) = self.kept_boxes()?;
        let ends =
            |side: usize| memory::collect(spans.iter().map(|span| [span.lo, span.hi][side] as i64));
        let (lo, hi) = parallel::both(spans.len() > parallel::GRAIN, ends);
        Ok((lo?, hi?, values))
    }

    /// Those of a sparse grid's boxes that meet a window, uncut and end to end, and their values.
    #[doc(hidden)]
    pub fn boxes_meeting(&self, window: &[Span]) -> Result<(Vec<Span>, Array<'static>), Error> {
        let all = self.tree.box_spans().ok_or_else(not_sparse)?;
        let all = if region::is_empty(window) { &[] } else { all };
        let (mut picked, mut kept) = (Vec::new(), Vec::new());
        for (index, spans) in all.chunks_exact(self.spec.shape.len()).enumerate() {
            if region::meets(spans, window) {
                memory::push(&mut picked, index)?;
                memory::extend(&mut kept, spans.iter().copied())?;
            }
        }
        Ok((kept, self.tree.box_values(Some(&picked)).ok_or_else(not_sparse)??))
    }

    /// How many boxes the grid keeps, which is none unless it is sparse.
    #[doc(hidden)]
    pub fn box_count(&self) -> usize {
        self.tree.box_spans().map_or(0, |spans| spans.len() / self.spec.shape.len())
    }

    /// A sparse grid's boxes, end to end, and their values.
    pub(crate) fn kept_boxes(&self) -> Result<(&[Span], Array<'static>)> {
        let spans = self.tree.box_spans().ok_or_else(not_sparse)?;
        Ok((spans, self.tree.box_values(None).ok_or_else(not_sparse)??))
    }
}

fn not_sparse() -> Error {
    Error::Invalid("only a sparse grid keeps its boxes".into())
}

impl fmt::Debug for AnyGrid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AnyGrid").field("spec", &self.spec).finish_non_exhaustive()
    }
}
