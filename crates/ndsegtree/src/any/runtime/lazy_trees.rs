//! The lazy trees behind `Erased`, and the table that picks among them.

use super::erased::Erased;
use super::kinds::{Change, DType, OpKind, Storage};
use super::one_op_trees::{self, Purpose};
use super::spec::Spec;
use super::values::{Array, Item, WideItem};
use crate::algebra::Scalar;
use crate::algebra::lazy::{Arithmetic, Wide};
use crate::engines::batch::{self, Abandonable, Boxes};
use crate::engines::script::{Script, Stretch};
use crate::error::Result;
use crate::lazy::{Action, Add, Affine, LazyTree, Max, Min, Number, Stats, Sum, Summary};
use crate::region::{self, DYN, Span, cell_count};
use crate::support::memory;

/// Going down a tree costs as much as this many cells of a surface.
const DESCENT: usize = 32;
/// How many steps of a script ahead to prefetch.
const AHEAD: usize = 2;

/// A cell that an `Array` can carry.
trait Cell: Number<Total: WideItem> + Item {}
impl<T: Number<Total: WideItem> + Item> Cell for T {}

/// A summary, with the action that goes with it. It is asked only what it can answer.
trait LazySummary: Summary<Cell: Cell> + 'static {
    type Action: Action<Self> + 'static;

    fn action(change: Change, value: Self::Cell) -> Self::Action;
    fn answer(tree: &Lazy<Self>, spans: &[Span], op: OpKind) -> Total<Self>;
    fn locate(tree: &Lazy<Self>, spans: &[Span], op: OpKind) -> Option<usize>;
}

type Lazy<S> = LazyTree<S, <S as LazySummary>::Action, DYN>;
type Total<S> = <<S as Summary>::Cell as Number>::Total;

fn affine<T: Number>(change: Change, value: T) -> Affine<T> {
    match change {
        Change::Combine | Change::Add => Affine::add(value),
        Change::Subtract => Affine::subtract(value),
        Change::Multiply => Affine::multiply(value),
        Change::Assign => Affine::assign(value),
    }
}

impl<T: Cell> LazySummary for Stats<T> {
    type Action = Affine<T>;

    fn action(change: Change, value: T) -> Affine<T> {
        affine(change, value)
    }

    fn answer(tree: &Lazy<Self>, spans: &[Span], op: OpKind) -> T::Total {
        match op {
            OpKind::Min => tree.extreme::<Min<T>>(spans).min.convert(),
            OpKind::Max => tree.extreme::<Max<T>>(spans).max.convert(),
            _ => tree.query_spans::<Self>(spans).sum,
        }
    }

    fn locate(tree: &Lazy<Self>, spans: &[Span], op: OpKind) -> Option<usize> {
        match op {
            OpKind::Min => tree.locate::<Min<T>>(spans),
            _ => tree.locate::<Max<T>>(spans),
        }
    }
}

impl<T: Cell> LazySummary for Sum<T> {
    type Action = Affine<T>;

    fn action(change: Change, value: T) -> Affine<T> {
        affine(change, value)
    }

    fn answer(tree: &Lazy<Self>, spans: &[Span], _: OpKind) -> T::Total {
        tree.query_spans::<Self>(spans).sum
    }

    fn locate(_: &Lazy<Self>, _: &[Span], _: OpKind) -> Option<usize> {
        unreachable!("a sum is in no one place")
    }
}

macro_rules! extremes {
    ($($summary:ident $field:ident),*) => {$(
        impl<T: Cell> LazySummary for $summary<T> {
            type Action = Add<T>;

            fn action(change: Change, value: T) -> Add<T> {
                Add(if change == Change::Subtract { T::ZERO.minus(value) } else { value })
            }

            fn answer(tree: &Lazy<Self>, spans: &[Span], _: OpKind) -> T::Total {
                tree.extreme::<Self>(spans).$field.convert()
            }

            fn locate(tree: &Lazy<Self>, spans: &[Span], _: OpKind) -> Option<usize> {
                tree.locate::<Self>(spans)
            }
        }
    )*};
}

extremes!(Min min, Max max);

/// Whether a batch of additions costs more box by box than a new tree would. An update costs about
/// as much for a cell of its box's faces as a new tree does for any cell.
fn is_best_rebuilt(shape: &[usize], boxes: &dyn Boxes) -> bool {
    let surface = |spans: &[Span]| {
        let volume: usize = spans.iter().map(|span| span.len()).product();
        let faces = spans.iter().zip(shape).filter(|(span, len)| span.len() < **len);
        (DESCENT + faces.map(|(span, _)| volume / span.len().max(1)).sum::<usize>()) as f64
    };
    let cells = cell_count(shape);
    cells > 0
        && boxes.len() >= batch::SMALL_BATCH
        && batch::costs_more_than(cells as f64, boxes, surface)
}

/// A new tree of the cells that a batch of additions, or of subtractions, makes.
fn rebuilt<S: LazySummary>(
    tree: &Lazy<S>,
    boxes: &dyn Boxes,
    change: Change,
    values: Array,
) -> Result<Lazy<S>> {
    let spec = Spec::new(Storage::Dense, OpKind::Sum, values.dtype(), tree.shape().to_vec());
    let mut sums = one_op_trees::build(&spec, Purpose::Batches, None)?;
    sums.update_many(&Abandonable(boxes), Change::Combine, values)?;
    let all = region::whole(tree.shape());
    let sums = sums.take_array().unwrap_or_else(|| sums.pool(&all, tree.shape()))?;

    let mut cells = tree.cells(&all)?;
    for (cell, &sum) in cells.iter_mut().zip(Total::<S>::items(sums).iter()) {
        let old = Total::<S>::widen(*cell);
        *cell = if change == Change::Subtract { old.minus(sum) } else { old.plus(sum) }.narrow();
    }
    Lazy::<S>::from_vec(tree.shape(), cells)
}

impl<S: LazySummary<Action = A>, A: Action<S> + 'static> Erased for LazyTree<S, A, DYN> {
    fn update(&mut self, spans: &[Span], change: Change, value: Scalar) -> Result<()> {
        self.update_spans(spans, S::action(change, Item::of(value)));
        Ok(())
    }

    fn query(&self, spans: &[Span], op: OpKind) -> Result<Scalar> {
        Ok(S::answer(self, spans, op).into())
    }

    fn cell(&self, cell: &[Span]) -> Scalar {
        LazyTree::cell(self, cell).into()
    }

    fn update_many(&mut self, boxes: &dyn Boxes, change: Change, values: Array) -> Result<()> {
        boxes.check()?;
        // Without the memory for a new tree, the old one takes the boxes one by one.
        if change.adds()
            && is_best_rebuilt(self.shape(), boxes)
            && let Ok(tree) = rebuilt(self, boxes, change, values.borrowed())
        {
            *self = tree;
            return Ok(());
        }
        let values = Total::<S>::items(values);
        batch::try_each(boxes, 0..boxes.len(), |row, spans| {
            let value = values[row.min(values.len() - 1)];
            self.update_spans(spans, S::action(change, value.convert()));
            Ok(())
        })
    }

    fn query_many(&self, boxes: &dyn Boxes, op: OpKind) -> Result<Array<'static>> {
        let query = |spans: &[Span]| S::answer(self, spans, op);
        let mut answers = memory::filled(boxes.len(), query(&[Span::default()]))?;
        batch::answer_each(boxes, &mut answers, query)?;
        Ok(WideItem::array(answers))
    }

    fn play(
        &mut self,
        script: Script,
        change: Change,
        values: Array,
        op: OpKind,
    ) -> Result<Array<'static>> {
        let values = Total::<S>::items(values);
        let mut answers = memory::with_capacity(script.seen.len())?;
        let mut later_updates = script.updates.chunks_exact(script.rank).skip(AHEAD);
        let mut later_queries = script.queries.chunks_exact(script.rank).skip(AHEAD);
        for Stretch { updates, queries } in script.stretches(script.whole()) {
            let boxes = script.update_spans(updates.clone()).chunks_exact(script.rank);
            for (spans, value) in boxes.zip(&values[updates]) {
                self.expect_call(later_updates.next().unwrap_or_default());
                self.update_spans(spans, S::action(change, value.convert()));
            }
            for spans in script.query_spans(queries).chunks_exact(script.rank) {
                self.expect_call(later_queries.next().unwrap_or_default());
                answers.push(S::answer(self, spans, op));
            }
        }
        Ok(WideItem::array(answers))
    }

    fn pool(&self, spans: &[Span], _: &[usize]) -> Result<Array<'static>> {
        memory::convert(self.cells(spans)?, |cell| cell.convert::<Total<S>>()).map(WideItem::array)
    }

    fn heap_bytes(&self) -> usize {
        LazyTree::heap_bytes(self)
    }

    fn clear(&mut self) {
        LazyTree::clear(self);
    }

    fn try_clone(&self) -> Result<Box<dyn Erased>> {
        Ok(Box::new(LazyTree::try_clone(self)?))
    }

    fn locate(&self, spans: &[Span], op: OpKind) -> Result<Option<usize>> {
        Ok(S::locate(self, spans, op))
    }
}

fn lazy<S: LazySummary>(shape: &[usize], cells: Option<Array>) -> Result<Box<dyn Erased>> {
    let Some(cells) = cells else { return Ok(Box::new(Lazy::<S>::new(shape)?)) };
    let cells = memory::convert(Total::<S>::owned(cells)?, Item::convert)?;
    Ok(Box::new(Lazy::<S>::from_vec(shape, cells)?))
}

/// Makes a tree of a shape, with zeros if there are no cells.
pub(crate) type Maker = fn(&[usize], Option<Array>) -> Result<Box<dyn Erased>>;

/// For the commonest types, a tree that answers one operation. A tree of the least or the greatest
/// cell takes only additions and subtractions, and none that makes a cell wrap.
pub(crate) fn for_one(dtype: DType, op: OpKind) -> Option<Maker> {
    Some(match (op, dtype) {
        (OpKind::Min, DType::I32) => lazy::<Min<i32>>,
        (OpKind::Min, DType::I64) => lazy::<Min<i64>>,
        (OpKind::Min, DType::F64) => lazy::<Min<f64>>,
        (OpKind::Max, DType::I32) => lazy::<Max<i32>>,
        (OpKind::Max, DType::I64) => lazy::<Max<i64>>,
        (OpKind::Max, DType::F64) => lazy::<Max<f64>>,
        (OpKind::Sum, DType::I64) => lazy::<Sum<i64>>,
        (OpKind::Sum, DType::F64) => lazy::<Sum<f64>>,
        _ => return None,
    })
}

/// A tree that takes every change, and answers sum, min and max.
pub(crate) fn for_all(dtype: DType) -> Maker {
    macro_rules! by_type {
        ($($dtype:ident $cell:ty),*) => {
            match dtype {
                $(DType::$dtype => lazy::<Stats<$cell>>,)*
                DType::Bool => unreachable!("the spec was checked"),
            }
        };
    }
    by_type!(I8 i8, I16 i16, I32 i32, I64 i64, I128 i128, U8 u8, U16 u16, U32 u32, U64 u64, F32 f32, F64 f64)
}
