//! The trees of one operation behind `Erased`, and the table that picks among them.

use std::any::Any;
use std::ops::Range;

use super::erased::{Erased, Stream};
use super::kinds::{Change, DType, OpKind, Storage};
use super::spec::Spec;
use super::values::{Array, Item, WideItem};
use crate::algebra::{Algebra, Scalar};
use crate::engines::batch::{Boxes, fill_from};
use crate::engines::choice::{Engines, SparseEngine};
use crate::engines::flat::Flat;
use crate::engines::script::Script;
use crate::engines::traits::Engine;
use crate::error::Result;
use crate::one_op::{OneOpTree, slots};
use crate::op::{And, Gcd, Max, Min, Operation, Or, Product, ProductMod, Sum, SumMod, Xor};
use crate::region::Span;
use crate::support::memory;

impl<O: Operation<Value: WideItem>, E: Engine<O::Algebra>> Erased for OneOpTree<O, E> {
    fn update(&mut self, spans: &[Span], _: Change, value: Scalar) -> Result<()> {
        self.update_spans(spans, Item::of(value))
    }

    fn query(&self, spans: &[Span], _: OpKind) -> Result<Scalar> {
        Ok(self.query_spans(spans).into())
    }

    fn cell(&self, cell: &[Span]) -> Scalar {
        self.query_spans(cell).into()
    }

    fn update_many(&mut self, boxes: &dyn Boxes, _: Change, values: Array) -> Result<()> {
        let (op, values) = (self.op.clone(), O::Value::items(values));
        OneOpTree::update_many(self, boxes, &|first, slots| {
            fill_from(&values, first, slots, |value| op.lift(value))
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
        let slots = slots::lift_slice(&self.op, &O::Value::items(values))?;
        let mut answers = memory::filled(script.seen.len(), self.engine.algebra().identity())?;
        self.engine.play(script, &slots, &mut answers)?;
        slots::lower_vec(&self.op, answers).map(WideItem::array)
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

    fn as_stream(&self) -> Option<&dyn Stream> {
        self.engine.as_export().map(|_| self as _)
    }

    fn take_array(&mut self) -> Option<Result<Array<'static>>> {
        let cells = self.engine.take_array()?;
        Some(slots::lower_vec(&self.op, cells).map(WideItem::array))
    }

    fn boxes(&self) -> Option<(&[Span], Result<Array<'static>>)> {
        let list = (&self.engine as &dyn Any).downcast_ref::<SparseEngine<O::Algebra>>()?.list();
        let values = slots::lower_slice(&self.op, list.slots);
        Some((list.spans, values.map(WideItem::array)))
    }
}

impl<O: Operation<Value: WideItem>, E: Engine<O::Algebra>> Stream for OneOpTree<O, E> {
    fn rows(&self) -> usize {
        self.engine.as_export().expect("a dense engine").rows()
    }

    fn export(&self, rows: Range<usize>, emit: &mut dyn FnMut(Array)) -> Result<()> {
        let mut values = Vec::new();
        self.engine.as_export().expect("a dense engine").export(rows, &mut |slots| {
            values.clear();
            values.extend(slots.iter().map(|&slot| self.op.lower(slot)));
            emit(WideItem::view(&values));
        })
    }
}

/// What a dense grid is made for.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    AnyCalls,
    Batches,
}

fn grid<O: Operation<Value: WideItem>>(
    op: O,
    spec: &Spec,
    purpose: Purpose,
    cells: Option<Array>,
) -> Result<Box<dyn Erased>> {
    fn with<O: Operation<Value: WideItem>, E: Engine<O::Algebra>>(
        op: O,
        shape: &[usize],
        cells: Option<Array>,
    ) -> Result<Box<dyn Erased>> {
        Ok(Box::new(match cells {
            Some(cells) => OneOpTree::<O, E>::from_vec(op, shape, WideItem::owned(cells)?)?,
            None => OneOpTree::new(op, shape)?,
        }))
    }
    match (spec.storage, purpose) {
        (Storage::Sparse, _) => with::<O, SparseEngine<O::Algebra>>(op, &spec.shape, cells),
        (_, Purpose::Batches) => with::<O, Flat<O::Algebra>>(op, &spec.shape, cells),
        (_, Purpose::AnyCalls) => with::<O, <O::Algebra as Engines>::Dense>(op, &spec.shape, cells),
    }
}

/// Makes the tree that a checked spec describes, which is not lazy.
pub(crate) fn build(
    spec: &Spec,
    purpose: Purpose,
    cells: Option<Array>,
) -> Result<Box<dyn Erased>> {
    macro_rules! by_type {
        ($op:ident: $($dtype:ident $value:ty),*) => {
            match spec.wide() {
                $(DType::$dtype => grid($op::<$value>::default(), spec, purpose, cells),)*
                _ => unreachable!("the spec was checked"),
            }
        };
    }
    match (spec.op, spec.modulus) {
        (OpKind::Sum, Some(modulus)) => grid(SumMod::new(modulus)?, spec, purpose, cells),
        (_, Some(modulus)) => grid(ProductMod::new(modulus)?, spec, purpose, cells),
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
