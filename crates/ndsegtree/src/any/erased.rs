//! One interface over every tree, operation and type, and the table that picks among them.

use std::any::Any;
use std::borrow::Cow;

use super::kinds::{Change, DType, OpKind, Storage};
use super::spec::Spec;
use super::values::{Array, Item, WideItem};
use crate::algebra::{Algebra, Scalar};
use crate::engines::batch::{self, Boxes};
use crate::engines::choice::{Engines, SparseEngine};
use crate::engines::script::{Script, Stretch};
use crate::engines::traits::Engine;
use crate::error::Result;
use crate::lazy::{self, Affine, LazyTree, Number, Stats};
use crate::one_op::OneOpTree;
use crate::op::{And, Gcd, Max, Min, Operation, Or, Product, ProductMod, Sum, SumMod, Xor};
use crate::region::{DYN, Span};
use crate::support::memory;

/// Values have the spec's wide type, and a batch has one of them or one for each box. Only a lazy
/// tree looks at the `Change` or the `OpKind`.
pub(super) trait Erased: Any + Send + Sync {
    fn update(&mut self, spans: &[Span], change: Change, value: Scalar) -> Result<()>;
    fn query(&self, spans: &[Span], op: OpKind) -> Scalar;
    fn cell(&self, cell: &[Span]) -> Scalar;
    fn update_many(&mut self, boxes: &dyn Boxes, change: Change, values: Array) -> Result<()>;
    fn query_many(&self, boxes: &dyn Boxes, op: OpKind) -> Result<Array<'static>>;
    /// `values` has one for each update.
    fn play(
        &mut self,
        script: Script,
        change: Change,
        values: Array,
        op: OpKind,
    ) -> Result<Array<'static>>;
    /// A lazy tree is asked only for one bin to a cell.
    fn pool(&self, spans: &[Span], bins: &[usize]) -> Result<Array<'static>>;
    fn heap_bytes(&self) -> usize;
    fn clear(&mut self);
    fn try_clone(&self) -> Result<Box<dyn Erased>>;

    /// `None` unless this is a lazy tree and the box has cells.
    fn locate(&self, _: &[Span], _: OpKind) -> Option<usize> {
        None
    }

    /// The spans and values of a sparse tree's boxes.
    fn boxes(&self) -> Option<(&[Span], Result<Array<'static>>)> {
        None
    }
}

impl<O: Operation<Value: WideItem>, E: Engine<O::Algebra>> Erased for OneOpTree<O, E> {
    fn update(&mut self, spans: &[Span], _: Change, value: Scalar) -> Result<()> {
        self.update_spans(spans, Item::of(value))
    }

    fn query(&self, spans: &[Span], _: OpKind) -> Scalar {
        self.query_spans(spans).into()
    }

    fn cell(&self, cell: &[Span]) -> Scalar {
        self.query_spans(cell).into()
    }

    fn update_many(&mut self, boxes: &dyn Boxes, _: Change, values: Array) -> Result<()> {
        let (op, values) = (self.op.clone(), O::Value::items(values));
        OneOpTree::update_many(self, boxes, &|first, slots| match values[..] {
            [value] => slots.fill(op.lift(value)),
            _ => slots
                .iter_mut()
                .zip(&values[first..])
                .for_each(|(slot, &value)| *slot = op.lift(value)),
        })
    }

    fn query_many(&self, boxes: &dyn Boxes, _: OpKind) -> Result<Array<'static>> {
        OneOpTree::query_many(self, boxes).map(WideItem::array)
    }

    fn play(
        &mut self,
        script: Script,
        _: Change,
        values: Array,
        _: OpKind,
    ) -> Result<Array<'static>> {
        let values = O::Value::items(values);
        let slots = memory::collect(values.iter().map(|&value| self.op.lift(value)))?;
        let mut answers = memory::filled(script.seen.len(), self.engine.algebra().identity())?;
        self.engine.play(script, &slots, &mut answers)?;
        memory::convert(answers, |slot| self.op.lower(slot)).map(WideItem::array)
    }

    fn pool(&self, spans: &[Span], bins: &[usize]) -> Result<Array<'static>> {
        OneOpTree::pool(self, spans, bins).map(WideItem::array)
    }

    fn heap_bytes(&self) -> usize {
        self.engine.heap_bytes()
    }

    fn clear(&mut self) {
        self.engine.clear();
    }

    fn try_clone(&self) -> Result<Box<dyn Erased>> {
        Ok(Box::new(OneOpTree::try_clone(self)?))
    }

    fn boxes(&self) -> Option<(&[Span], Result<Array<'static>>)> {
        let pile = (&self.engine as &dyn Any).downcast_ref::<SparseEngine<O::Algebra>>()?.pile();
        let values = memory::collect(pile.iter().map(|(_, slot)| self.op.lower(slot)));
        Some((pile.spans, values.map(WideItem::array)))
    }
}

type Lazy<T> = LazyTree<Stats<T>, Affine<T>, DYN>;

fn answer<T: Number<Total: Item> + Item>(tree: &Lazy<T>, spans: &[Span], op: OpKind) -> T::Total {
    match op {
        OpKind::Min => tree.query_spans::<lazy::Min<T>>(spans).min.convert(),
        OpKind::Max => tree.query_spans::<lazy::Max<T>>(spans).max.convert(),
        _ => tree.query_spans::<Stats<T>>(spans).sum,
    }
}

fn action<T: Number>(change: Change, value: T) -> Affine<T> {
    match change {
        Change::Combine | Change::Add => Affine::add(value),
        Change::Subtract => Affine::subtract(value),
        Change::Multiply => Affine::multiply(value),
        Change::Assign => Affine::assign(value),
    }
}

impl<T: Number<Total: WideItem> + Item> Erased for Lazy<T> {
    fn update(&mut self, spans: &[Span], change: Change, value: Scalar) -> Result<()> {
        self.update_spans(spans, action(change, T::of(value)));
        Ok(())
    }

    fn query(&self, spans: &[Span], op: OpKind) -> Scalar {
        answer(self, spans, op).into()
    }

    fn cell(&self, cell: &[Span]) -> Scalar {
        LazyTree::cell(self, cell).into()
    }

    fn update_many(&mut self, boxes: &dyn Boxes, change: Change, values: Array) -> Result<()> {
        boxes.check()?;
        let values = T::Total::items(values);
        boxes.chunks(0..boxes.len(), &mut |first, spans| {
            for (spans, row) in spans.chunks_exact(boxes.rank()).zip(first..) {
                let value = values[row.min(values.len() - 1)];
                self.update_spans(spans, action(change, value.convert()));
            }
        })
    }

    fn query_many(&self, boxes: &dyn Boxes, op: OpKind) -> Result<Array<'static>> {
        let query = |spans: &[Span]| answer(self, spans, op);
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
        let values = T::Total::items(values);
        let mut answers = memory::with_capacity(script.seen.len())?;
        for Stretch { updates, queries } in script.stretches(script.whole()) {
            let boxes = script.update_spans(updates.clone()).chunks_exact(script.rank);
            for (spans, value) in boxes.zip(&values[updates]) {
                self.update_spans(spans, action(change, value.convert()));
            }
            let boxes = script.query_spans(queries).chunks_exact(script.rank);
            answers.extend(boxes.map(|spans| answer(self, spans, op)));
        }
        Ok(WideItem::array(answers))
    }

    fn pool(&self, spans: &[Span], _: &[usize]) -> Result<Array<'static>> {
        memory::convert(self.cells(spans)?, |cell| cell.convert::<T::Total>()).map(WideItem::array)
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

    fn locate(&self, spans: &[Span], op: OpKind) -> Option<usize> {
        match op {
            OpKind::Min => LazyTree::locate::<lazy::Min<T>>(self, spans),
            _ => LazyTree::locate::<lazy::Max<T>>(self, spans),
        }
    }
}

fn owned<T: WideItem>(cells: Array) -> Result<Vec<T>> {
    match T::items(cells) {
        Cow::Owned(cells) => Ok(cells),
        Cow::Borrowed(cells) => memory::collect(cells.iter().copied()),
    }
}

fn grid<O: Operation<Value: WideItem>>(
    op: O,
    spec: &Spec,
    cells: Option<Array>,
) -> Result<Box<dyn Erased>> {
    fn with<O: Operation<Value: WideItem>, E: Engine<O::Algebra>>(
        op: O,
        shape: &[usize],
        cells: Option<Array>,
    ) -> Result<Box<dyn Erased>> {
        Ok(Box::new(match cells {
            Some(cells) => OneOpTree::<O, E>::from_vec(op, shape, owned(cells)?)?,
            None => OneOpTree::new(op, shape)?,
        }))
    }
    match spec.storage {
        Storage::Sparse => with::<O, SparseEngine<O::Algebra>>(op, &spec.shape, cells),
        _ => with::<O, <O::Algebra as Engines>::Dense>(op, &spec.shape, cells),
    }
}

fn lazy<T: Number<Total: WideItem> + Item>(
    shape: &[usize],
    cells: Option<Array>,
) -> Result<Box<dyn Erased>> {
    Ok(Box::new(match cells {
        Some(cells) => Lazy::from_vec(
            shape,
            memory::convert(owned::<T::Total>(cells)?, |cell| cell.convert::<T>())?,
        )?,
        None => Lazy::<T>::new(shape)?,
    }))
}

/// Makes the tree that a checked spec describes.
pub(super) fn build(spec: &Spec, cells: Option<Array>) -> Result<Box<dyn Erased>> {
    macro_rules! by_type {
        ($op:ident: $($dtype:ident $value:ty),*) => {
            match spec.wide() {
                $(DType::$dtype => grid($op::<$value>::default(), spec, cells),)*
                _ => unreachable!("the spec was checked"),
            }
        };
    }
    macro_rules! lazy_by_type {
        ($($dtype:ident $cell:ty),*) => {
            match spec.dtype {
                $(DType::$dtype => lazy::<$cell>(&spec.shape, cells),)*
                DType::Bool => unreachable!("the spec was checked"),
            }
        };
    }
    match (spec.op, spec.modulus) {
        _ if spec.storage == Storage::Lazy => {
            lazy_by_type!(I8 i8, I16 i16, I32 i32, I64 i64, I128 i128, U8 u8, U16 u16, U32 u32, U64 u64, F32 f32, F64 f64)
        }
        (OpKind::Sum, Some(modulus)) => grid(SumMod::new(modulus)?, spec, cells),
        (_, Some(modulus)) => grid(ProductMod::new(modulus)?, spec, cells),
        (OpKind::Sum, _) => by_type!(Sum: I64 i64, U64 u64, I128 i128, F64 f64),
        (OpKind::Product, _) => by_type!(Product: I64 i64, U64 u64, I128 i128, F64 f64),
        (OpKind::Min, _) => by_type!(Min: I64 i64, U64 u64, I128 i128, F64 f64),
        (OpKind::Max, _) => by_type!(Max: I64 i64, U64 u64, I128 i128, F64 f64),
        (OpKind::And, _) => by_type!(And: I64 i64, U64 u64, I128 i128),
        (OpKind::Or, _) => by_type!(Or: I64 i64, U64 u64, I128 i128),
        (OpKind::Xor, _) => by_type!(Xor: I64 i64, U64 u64, I128 i128),
        (OpKind::Gcd, _) => by_type!(Gcd: I64 i64, U64 u64, I128 i128),
    }
}
