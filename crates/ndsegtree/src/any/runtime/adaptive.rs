//! A lazy grid that keeps only the summary that it is asked for.
//!
//! It starts with one summary, and is rebuilt with another, in O(cells), when a call needs that. The
//! first query may change its one summary. Any later need gives it them all, for good.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, PoisonError, RwLock};

use super::erased::Erased;
use super::kinds::{Change, DType, OpKind};
use super::lazy_trees;
use super::spec::Spec;
use super::values::{Array, Item, each};
use crate::algebra::Scalar;
use crate::engines::batch::Boxes;
use crate::engines::script::Script;
use crate::error::Result;
use crate::region::{self, Span};

struct Tree {
    /// `None` if it answers every operation.
    only: Option<OpKind>,
    tree: Box<dyn Erased>,
}

impl Tree {
    /// A tree for one operation, if there is such a tree, and otherwise for all.
    fn new(
        dtype: DType,
        shape: &[usize],
        only: Option<OpKind>,
        cells: Option<Array>,
    ) -> Result<Self> {
        let (only, make) = match only.and_then(|op| lazy_trees::for_one(dtype, op)) {
            Some(make) => (only, make),
            None => (None, lazy_trees::for_all(dtype)),
        };
        Ok(Self { only, tree: make(shape, cells)? })
    }
}

pub(crate) struct Adaptive {
    dtype: DType,
    shape: Vec<usize>,
    /// A query may replace the tree while others are reading it. The lock is never held during work,
    /// where the thread pool could run a job that waits for it.
    tree: RwLock<Arc<Tree>>,
    /// Whether the one summary is known to be wanted, and is no mere guess.
    is_wanted: AtomicBool,
    /// No integer cell is further from zero. Infinite after any change but an addition.
    cell_bound: f64,
}

fn largest(values: &Array) -> f64 {
    values.extremes().into_iter().flatten().map(|end| end.to_f64().abs()).fold(0.0, f64::max)
}

/// The sum of the sizes of a batch's values.
fn total_size(values: &Array, boxes: usize) -> f64 {
    let sum: f64 =
        each!(values, items => items.iter().map(|item| item.convert::<f64>().abs()).sum());
    if values.len() == 1 { sum * boxes as f64 } else { sum }
}

/// Whether a tree of one summary stays right while no cell is further from zero than this. Half of the
/// range is left for the bound's own rounding.
fn can_hold(dtype: DType, op: OpKind, cell_bound: f64) -> bool {
    op == OpKind::Sum
        || cell_bound < dtype.range().map_or(f64::INFINITY, |(_, most)| most as f64 / 2.0)
}

impl Adaptive {
    pub fn new(spec: &Spec, cells: Option<Array>) -> Result<Self> {
        let cell_bound =
            cells.as_ref().filter(|_| spec.dtype.range().is_some()).map_or(0.0, largest);
        // A spec's sum may be just the default, and the commonest need is the greatest cell.
        let is_wanted = spec.op != OpKind::Sum;
        let only = Some(if is_wanted { spec.op } else { OpKind::Max });
        Ok(Self {
            dtype: spec.dtype,
            shape: spec.shape.clone(),
            tree: Arc::new(Tree::new(spec.dtype, &spec.shape, only, cells)?).into(),
            is_wanted: is_wanted.into(),
            cell_bound,
        })
    }

    #[inline]
    fn current(&self) -> Arc<Tree> {
        self.tree.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    #[inline]
    fn current_mut(&mut self) -> &mut Tree {
        let tree = self.tree.get_mut().unwrap_or_else(PoisonError::into_inner);
        Arc::get_mut(tree).expect("no query is running")
    }

    fn rebuilt(&self, old: &Tree, only: Option<OpKind>) -> Result<Tree> {
        let cells = old.tree.pool(&region::whole(&self.shape), &self.shape)?;
        Tree::new(self.dtype, &self.shape, only, Some(cells))
    }

    /// A tree that answers an operation.
    #[inline]
    fn reader(&self, op: OpKind) -> Result<Arc<Tree>> {
        let was_wanted = self.is_wanted.load(Ordering::Relaxed);
        if !was_wanted {
            self.is_wanted.store(true, Ordering::Relaxed);
        }
        let old = self.current();
        if old.only.is_none_or(|only| only == op) {
            return Ok(old);
        }
        let only = Some(op).filter(|&op| !was_wanted && can_hold(self.dtype, op, self.cell_bound));
        let new = Arc::new(self.rebuilt(&old, only)?);
        let mut current = self.tree.write().unwrap_or_else(PoisonError::into_inner);
        // Another thread may have got in first, with a tree that answers all.
        if current.only.is_some() {
            *current = new.clone();
        }
        Ok(new)
    }

    /// The tree, ready for changes whose values have this total size.
    #[inline]
    fn writer(&mut self, change: Change, size: f64) -> Result<&mut dyn Erased> {
        let cell_bound = match self.dtype.range() {
            _ if !change.adds() => f64::INFINITY,
            Some(_) => self.cell_bound + size,
            None => self.cell_bound,
        };
        if self.current_mut().only.is_some_and(|op| !can_hold(self.dtype, op, cell_bound)) {
            let only = (!*self.is_wanted.get_mut()).then_some(OpKind::Sum);
            let new = self.rebuilt(&self.current(), only)?;
            *self.current_mut() = new;
        }
        self.cell_bound = cell_bound;
        Ok(&mut *self.current_mut().tree)
    }
}

impl Erased for Adaptive {
    fn update(&mut self, spans: &[Span], change: Change, value: Scalar) -> Result<()> {
        self.writer(change, value.to_f64().abs())?.update(spans, change, value)
    }

    fn query(&self, spans: &[Span], op: OpKind) -> Result<Scalar> {
        self.reader(op)?.tree.query(spans, op)
    }

    fn cell(&self, cell: &[Span]) -> Scalar {
        self.current().tree.cell(cell)
    }

    fn update_many(&mut self, boxes: &dyn Boxes, change: Change, values: Array) -> Result<()> {
        self.writer(change, total_size(&values, boxes.len()))?.update_many(boxes, change, values)
    }

    fn query_many(&self, boxes: &dyn Boxes, op: OpKind) -> Result<Array<'static>> {
        self.reader(op)?.tree.query_many(boxes, op)
    }

    fn play(
        &mut self,
        script: Script,
        change: Change,
        values: Array,
        op: OpKind,
    ) -> Result<Array<'static>> {
        self.reader(op)?;
        let change = if values.is_empty() { Change::Add } else { change };
        self.writer(change, total_size(&values, values.len()))?.play(script, change, values, op)
    }

    fn pool(&self, spans: &[Span], bins: &[usize]) -> Result<Array<'static>> {
        self.current().tree.pool(spans, bins)
    }

    fn heap_bytes(&self) -> usize {
        self.current().tree.heap_bytes()
    }

    fn clear(&mut self) {
        self.current_mut().tree.clear();
        self.cell_bound = 0.0;
    }

    fn try_clone(&self) -> Result<Box<dyn Erased>> {
        let Tree { only, tree } = &*self.current();
        Ok(Box::new(Self {
            shape: self.shape.clone(),
            tree: Arc::new(Tree { only: *only, tree: tree.try_clone()? }).into(),
            is_wanted: self.is_wanted.load(Ordering::Relaxed).into(),
            ..*self
        }))
    }

    fn locate(&self, spans: &[Span], op: OpKind) -> Result<Option<usize>> {
        self.reader(op)?.tree.locate(spans, op)
    }
}
