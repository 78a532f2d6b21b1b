//! The trees of one operation behind `Erased`, and the table that picks among them.
//!
//! Many pairs of an operation and a type share one algebra. Only the conversion between values and slots is
//! compiled for each pair, and the rest for each algebra.

use std::any::Any;
use std::marker::PhantomData;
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
        if !self.engine.try_play(script, &slots, &mut answers)? {
            traits::play_part(&mut *self.engine, script, script.whole(), &slots, &mut answers)?;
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
        let (spans, slots) = self.engine.boxes()?;
        let slots = memory::collect(slots.iter().copied());
        Some((spans, slots.and_then(|slots| self.converter.lower_all(slots))))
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

/// An operation on a narrow type, with its values in the wide type that they travel in.
#[derive(Clone, Default)]
struct Widened<O, Wide>(O, PhantomData<Wide>);

impl<O: Operation<Value: Item>, Wide: WideItem> Operation for Widened<O, Wide> {
    type Value = Wide;
    type Algebra = O::Algebra;

    fn algebra(&self) -> O::Algebra {
        self.0.algebra()
    }

    #[inline(always)]
    fn lift(&self, value: Wide) -> Slot<O> {
        self.0.lift(value.convert())
    }

    #[inline(always)]
    fn lower(&self, slot: Slot<O>) -> Wide {
        self.0.lower(slot).convert()
    }
}

/// A tree that is still to be given its operation and its engine.
struct Request<'a> {
    spec: &'a Spec,
    purpose: Purpose,
    cells: Option<Array<'a>>,
}

impl Request<'_> {
    #[inline(never)]
    fn on<A: Engines, E: Engine<A>>(
        self,
        algebra: A,
        converter: Arc<dyn Converter<A::Slot>>,
    ) -> Result<Box<dyn Erased>> {
        let shape = &self.spec.shape;
        let engine = match self.cells {
            Some(cells) => {
                Error::check_len("cells", cell_count(shape), cells.len())?;
                E::from_vec(algebra, shape, converter.lift_all(cells)?)?
            }
            None => E::new(algebra, shape)?,
        };
        let clone_engine = |engine: &dyn Any| {
            let engine: &E = engine.downcast_ref().expect("the tree's own engine");
            Ok(Box::new(engine.try_clone()?) as AnyEngine<A>)
        };
        Ok(Box::new(Tree { converter, engine: Box::new(engine), clone_engine }))
    }

    fn dense<O: Operation<Value: WideItem>>(self, op: O) -> Result<Box<dyn Erased>> {
        let (algebra, converter) = (op.algebra(), Arc::new(op));
        match self.purpose {
            Purpose::Batches => self.on::<_, Flat<O::Algebra>>(algebra, converter),
            Purpose::AnyCalls => self.on::<_, <O::Algebra as Engines>::Dense>(algebra, converter),
        }
    }

    fn dense_or_sparse<O: Operation<Value: WideItem>>(self, op: O) -> Result<Box<dyn Erased>> {
        match self.spec.storage {
            Storage::Sparse => self.on::<_, SparseEngine<O::Algebra>>(op.algebra(), Arc::new(op)),
            _ => self.dense(op),
        }
    }
}

/// Makes the tree that a checked spec describes, which is not lazy.
pub(crate) fn build(
    spec: &Spec,
    purpose: Purpose,
    cells: Option<Array>,
) -> Result<Box<dyn Erased>> {
    let request = Request { spec, purpose, cells };
    macro_rules! wide {
        ($op:ident $(, $double:ty)?) => {
            match spec.wide() {
                DType::I64 => request.dense_or_sparse($op::<i64>::default()),
                DType::U64 => request.dense_or_sparse($op::<u64>::default()),
                DType::I128 => request.dense_or_sparse($op::<i128>::default()),
                $(DType::F64 => request.dense_or_sparse($op::<$double>::default()),)?
                _ => unreachable!("the spec was checked"),
            }
        };
    }
    // A sparse tree's memory is mostly its boxes, so narrow slots would gain it little.
    macro_rules! own_width {
        ($op:ident $(, $single:ident $double:ident)?) => {
            match Some(spec.dtype).filter(|_| spec.storage != Storage::Sparse) {
                Some(DType::Bool | DType::U8) => request.dense(Widened::<$op<u8>, u64>::default()),
                Some(DType::U16) => request.dense(Widened::<$op<u16>, u64>::default()),
                Some(DType::U32) => request.dense(Widened::<$op<u32>, u64>::default()),
                Some(DType::I8) => request.dense(Widened::<$op<i8>, i64>::default()),
                Some(DType::I16) => request.dense(Widened::<$op<i16>, i64>::default()),
                Some(DType::I32) => request.dense(Widened::<$op<i32>, i64>::default()),
                $(Some(DType::F32) => request.dense(Widened::<$op<$single>, $double>::default()),)?
                _ => wide!($op $(, $double)?),
            }
        };
    }
    match (spec.op, spec.modulus) {
        (OpKind::Sum, Some(modulus)) => request.dense_or_sparse(SumMod::new(modulus)?),
        (_, Some(modulus)) => request.dense_or_sparse(ProductMod::new(modulus)?),
        (OpKind::Sum, _) => wide!(Sum, f64),
        (OpKind::Product, _) => wide!(Product, f64),
        (OpKind::Min, _) => own_width!(Min, f32 f64),
        (OpKind::Max, _) => own_width!(Max, f32 f64),
        (OpKind::And, _) => own_width!(And),
        (OpKind::Or, _) => own_width!(Or),
        (OpKind::Xor, _) => own_width!(Xor),
        (OpKind::Gcd, _) => own_width!(Gcd),
    }
}
