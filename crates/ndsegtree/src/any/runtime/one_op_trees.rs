//! The trees of one operation behind `Erased`, and the table that picks among them.
//!
//! Thirty pairs of an operation and a type share sixteen algebras. Only the conversion between values and
//! slots is compiled for each pair, and the rest for each algebra.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use super::erased::{Erased, Stream};
use super::kinds::{Change, DType, OpKind, Storage};
use super::spec::Spec;
use super::values::{Array, Item, WideItem};
use crate::algebra::Scalar;
use crate::engines::batch::{Boxes, fill_from};
use crate::engines::choice::{Engines, SparseEngine};
use crate::engines::export::Export;
use crate::engines::flat::Flat;
use crate::engines::script::Script;
use crate::engines::traits::{self, Engine};
use crate::error::{Error, Result};
use crate::one_op::slots;
use crate::op::{And, Gcd, Max, Min, Operation, Or, Product, ProductMod, Slot, Sum, SumMod, Xor};
use crate::region::{self, Span, cell_count, is_empty};
use crate::support::memory;

/// Converts between an operation's values, in their wide type, and the slots of its algebra.
trait Converter<S>: Send + Sync {
    fn lift(&self, value: Scalar) -> S;
    fn lower(&self, slot: S) -> Scalar;
    /// Fills slots from the values of a batch, from number `first` on. One value may stand for all.
    fn lift_into(&self, values: &Array, first: usize, slots: &mut [S]);
    fn lift_all(&self, values: Array) -> Result<Vec<S>>;
    fn lower_all(&self, slots: Vec<S>) -> Result<Array<'static>>;
    /// The values of all of an engine's cells, which number `count`.
    fn lower_cells(&self, engine: &dyn Export<S>, count: usize) -> Result<Array<'static>>;
    /// As `Stream::export`.
    fn lower_rows(
        &self,
        engine: &dyn Export<S>,
        rows: Range<usize>,
        emit: &mut dyn FnMut(Array),
    ) -> Result<()>;
}

impl<O: Operation<Value: WideItem>> Converter<Slot<O>> for O {
    fn lift(&self, value: Scalar) -> Slot<O> {
        Operation::lift(self, Item::of(value))
    }

    fn lower(&self, slot: Slot<O>) -> Scalar {
        Operation::lower(self, slot).into()
    }

    fn lift_into(&self, values: &Array, first: usize, slots: &mut [Slot<O>]) {
        let values = O::Value::items(values.borrowed());
        fill_from(&values, first, slots, |value| Operation::lift(self, value));
    }

    fn lift_all(&self, values: Array) -> Result<Vec<Slot<O>>> {
        slots::lift_vec(self, WideItem::owned(values)?)
    }

    fn lower_all(&self, slots: Vec<Slot<O>>) -> Result<Array<'static>> {
        slots::lower_vec(self, slots).map(WideItem::array)
    }

    fn lower_cells(&self, engine: &dyn Export<Slot<O>>, count: usize) -> Result<Array<'static>> {
        slots::lower_cells(self, engine, count).map(WideItem::array)
    }

    fn lower_rows(
        &self,
        engine: &dyn Export<Slot<O>>,
        rows: Range<usize>,
        emit: &mut dyn FnMut(Array),
    ) -> Result<()> {
        let mut values = Vec::new();
        engine.export(rows, &mut |slots| {
            values.clear();
            values.extend(slots.iter().map(|&slot| Operation::lower(self, slot)));
            emit(WideItem::view(&values));
        })
    }
}

type AnyEngine<A> = Box<dyn Engine<A>>;

struct Tree<A: Engines> {
    converter: Arc<dyn Converter<A::Slot>>,
    engine: AnyEngine<A>,
    /// Copies an engine of this one's type.
    clone_engine: fn(&dyn Any) -> Result<AnyEngine<A>>,
}

impl<A: Engines> Tree<A> {
    fn identities(&self, count: usize) -> Result<Vec<A::Slot>> {
        memory::filled(count, self.engine.algebra().identity())
    }

    #[inline(always)]
    fn aggregate(&self, spans: &[Span]) -> Scalar {
        let engine = &self.engine;
        self.converter.lower(if is_empty(spans) {
            engine.algebra().identity()
        } else {
            engine.query(spans)
        })
    }

    fn as_export(&self) -> &dyn Export<A::Slot> {
        self.engine.as_export().expect("a dense engine")
    }
}

impl<A: Engines> Erased for Tree<A> {
    fn update(&mut self, spans: &[Span], _: Change, value: Scalar) -> Result<()> {
        if is_empty(spans) { Ok(()) } else { self.engine.update(spans, self.converter.lift(value)) }
    }

    fn query(&self, spans: &[Span], _: OpKind) -> Result<Scalar> {
        Ok(self.aggregate(spans))
    }

    fn cell(&self, cell: &[Span]) -> Scalar {
        self.aggregate(cell)
    }

    fn update_many(&mut self, boxes: &dyn Boxes, _: Change, values: Array) -> Result<()> {
        boxes.check()?;
        self.engine
            .update_many(boxes, &|first, slots| self.converter.lift_into(&values, first, slots))
    }

    fn query_many(&self, boxes: &dyn Boxes, _: OpKind) -> Result<Array<'static>> {
        let mut answers = self.identities(boxes.len())?;
        self.engine.query_many(boxes, &mut answers)?;
        self.converter.lower_all(answers)
    }

    fn play(
        &mut self,
        script: Script,
        _: Change,
        values: Array,
        _: OpKind,
    ) -> Result<Array<'static>> {
        let (slots, mut answers) =
            (self.converter.lift_all(values)?, self.identities(script.seen.len())?);
        match (&mut *self.engine as &mut dyn Any).downcast_mut::<SparseEngine<A>>() {
            Some(sparse) => sparse.play(script, &slots, &mut answers)?,
            None => {
                traits::play_part(&mut *self.engine, script, script.whole(), &slots, &mut answers)?
            }
        }
        self.converter.lower_all(answers)
    }

    fn pool(&self, spans: &[Span], bins: &[usize]) -> Result<Array<'static>> {
        region::check_bins(spans, bins)?;
        match self.engine.as_export() {
            _ if bins.contains(&0) => self.converter.lower_all(vec![]),
            Some(cells) if bins == self.engine.shape() => {
                self.converter.lower_cells(cells, cell_count(bins))
            }
            _ => self.converter.lower_all(self.engine.pool(spans, bins)?),
        }
    }

    fn heap_bytes(&self) -> usize {
        self.engine.heap_bytes()
    }

    fn clear(&mut self) {
        self.engine.clear();
    }

    fn try_clone(&self) -> Result<Box<dyn Erased>> {
        let engine = (self.clone_engine)(&*self.engine)?;
        Ok(Box::new(Self { engine, converter: self.converter.clone(), ..*self }))
    }

    fn as_stream(&self) -> Option<&dyn Stream> {
        self.engine.as_export().map(|_| self as _)
    }

    fn take_array(&mut self) -> Option<Result<Array<'static>>> {
        Some(self.converter.lower_all(self.engine.take_array()?))
    }

    fn boxes(&self) -> Option<(&[Span], Result<Array<'static>>)> {
        let list = (&*self.engine as &dyn Any).downcast_ref::<SparseEngine<A>>()?.list();
        let slots = memory::collect(list.slots.iter().copied());
        Some((list.spans, slots.and_then(|slots| self.converter.lower_all(slots))))
    }
}

impl<A: Engines> Stream for Tree<A> {
    fn rows(&self) -> usize {
        self.as_export().rows()
    }

    fn export(&self, rows: Range<usize>, emit: &mut dyn FnMut(Array)) -> Result<()> {
        self.converter.lower_rows(self.as_export(), rows, emit)
    }
}

/// What a dense grid is made for.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    AnyCalls,
    Batches,
}

fn tree_on<A: Engines, E: Engine<A>>(
    algebra: A,
    converter: Arc<dyn Converter<A::Slot>>,
    shape: &[usize],
    cells: Option<Vec<A::Slot>>,
) -> Result<Tree<A>> {
    let engine = match cells {
        Some(cells) => E::from_vec(algebra, shape, cells)?,
        None => E::new(algebra, shape)?,
    };
    let clone_engine = |engine: &dyn Any| {
        let engine: &E = engine.downcast_ref().expect("the tree's own engine");
        Ok(Box::new(engine.try_clone()?) as AnyEngine<A>)
    };
    Ok(Tree { converter, engine: Box::new(engine), clone_engine })
}

#[inline(never)]
fn tree<A: Engines>(
    algebra: A,
    converter: Arc<dyn Converter<A::Slot>>,
    spec: &Spec,
    purpose: Purpose,
    cells: Option<Array>,
) -> Result<Box<dyn Erased>> {
    let lift = |cells: Array| {
        Error::check_len("cells", cell_count(&spec.shape), cells.len())?;
        converter.lift_all(cells)
    };
    let cells = cells.map(lift).transpose()?;
    let make = match (spec.storage, purpose) {
        (Storage::Sparse, _) => tree_on::<A, SparseEngine<A>>,
        (_, Purpose::Batches) => tree_on::<A, Flat<A>>,
        (_, Purpose::AnyCalls) => tree_on::<A, A::Dense>,
    };
    Ok(Box::new(make(algebra, converter, &spec.shape, cells)?))
}

fn grid<O: Operation<Value: WideItem>>(
    op: O,
    spec: &Spec,
    purpose: Purpose,
    cells: Option<Array>,
) -> Result<Box<dyn Erased>> {
    tree(op.algebra(), Arc::new(op), spec, purpose, cells)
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
