//! The trees of one operation behind `AnyTree`, and the table that picks among them.
//!
//! Many pairs of an operation and a type share one algebra. Only the conversion between values and slots is
//! compiled for each pair, and the rest for each algebra.

use std::any::Any;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use super::kinds::{Change, DType, OpKind, Storage};
use super::tree::{AnyTree, TreeKind};
use super::values::{Array, WideItem};
use crate::algebra::{
    AddWrap, Arithmetic, Bitwise, Divisor, Either, Greatest, MulWrap, Number, Parity, Scalar, Union,
};
use crate::engines::batch::{Boxes, fill_from};
use crate::engines::choice::{Engines, Rare64, Rare128, SparseEngine, SumOrXor128};
use crate::engines::flat::Flat;
use crate::engines::traits::Engine;
use crate::error::{Error, Result};
use crate::one_op;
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
}

impl<O: Operation<Value: WideItem>> Converter<Slot<O>> for O {
    fn lift(&self, value: Scalar) -> Slot<O> {
        Operation::lift(self, value.to())
    }

    fn lower(&self, slot: Slot<O>) -> Scalar {
        Operation::lower(self, slot).into()
    }

    fn lift_into(&self, values: &Array, first: usize, slots: &mut [Slot<O>]) {
        let values = O::Value::items(values.borrowed());
        fill_from(&values, first, slots, |value| Operation::lift(self, value));
    }

    fn lift_all(&self, values: Array) -> Result<Vec<Slot<O>>> {
        one_op::lift_vec(self, WideItem::owned(values)?)
    }

    fn lower_all(&self, slots: Vec<Slot<O>>) -> Result<Array<'static>> {
        one_op::lower_vec(self, slots).map(WideItem::array)
    }
}

type BuiltTree = Result<Box<dyn AnyTree>>;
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
}

impl<A: Engines> AnyTree for Tree<A> {
    fn update(&mut self, spans: &[Span], _: Change, value: Scalar) -> Result<()> {
        if is_empty(spans) { Ok(()) } else { self.engine.update(spans, self.converter.lift(value)) }
    }

    fn query(&self, spans: &[Span], _: OpKind) -> Scalar {
        self.aggregate(spans)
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

    fn pool(&self, spans: &[Span], bins: &[usize]) -> Result<Array<'static>> {
        region::check_bins(spans, bins)?;
        self.converter.lower_all(if bins.contains(&0) {
            vec![]
        } else {
            self.engine.pool(spans, bins)?
        })
    }

    fn heap_bytes(&self) -> usize {
        self.engine.heap_bytes()
    }

    fn clear(&mut self) {
        self.engine.clear();
    }

    fn try_clone(&self) -> Result<Box<dyn AnyTree>> {
        let engine = (self.clone_engine)(&*self.engine)?;
        Ok(Box::new(Self { engine, converter: self.converter.clone(), ..*self }))
    }

    fn exported_rows(&self) -> Option<usize> {
        self.engine.as_export().map(|cells| cells.rows())
    }

    fn export(&self, rows: Range<usize>, emit: &mut dyn FnMut(Array<'static>)) -> Result<()> {
        let mut lowered = Ok(());
        self.engine.as_export().expect("a dense engine").export(rows, &mut |slots| match self
            .converter
            .lower_all(slots.to_vec())
        {
            Ok(values) => emit(values),
            Err(error) => lowered = Err(error),
        })?;
        lowered
    }

    fn take_array(&mut self) -> Option<Result<Array<'static>>> {
        Some(self.converter.lower_all(self.engine.take_array()?))
    }

    fn box_spans(&self) -> Option<&[Span]> {
        Some(self.engine.boxes()?.0)
    }

    fn box_values(&self, picked: Option<&[usize]>) -> Option<Result<Array<'static>>> {
        let (_, slots) = self.engine.boxes()?;
        let slots = match picked {
            Some(picked) => memory::collect(picked.iter().map(|&index| slots[index])),
            None => memory::collect(slots.iter().copied()),
        };
        Some(slots.and_then(|slots| self.converter.lower_all(slots)))
    }
}

/// What a dense grid is made for.
#[derive(Clone, Copy)]
pub enum Purpose {
    AnyCalls,
    Batches,
}

/// An operation on a narrow type, with its values in the wide type that they travel in.
#[derive(Clone, Default)]
struct Widened<O, Wide>(O, PhantomData<Wide>);

impl<O: Operation<Value: Number>, Wide: WideItem> Operation for Widened<O, Wide> {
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
struct TreeRequest<'a> {
    kind: TreeKind,
    shape: &'a [usize],
    purpose: Purpose,
    cells: Option<Array<'a>>,
}

impl TreeRequest<'_> {
    #[inline(never)]
    fn on<A: Engines, E: Engine<A>>(
        self,
        algebra: A,
        converter: Arc<dyn Converter<A::Slot>>,
    ) -> BuiltTree {
        let shape = self.shape;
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

    /// `algebra` combines the operation's slots as the operation's own algebra does.
    fn dense<A: Engines>(self, op: impl Converter<A::Slot> + 'static, algebra: A) -> BuiltTree {
        match self.purpose {
            Purpose::Batches => self.on::<_, Flat<A>>(algebra, Arc::new(op)),
            Purpose::AnyCalls => self.on::<_, A::Dense>(algebra, Arc::new(op)),
        }
    }

    fn dense_or_sparse<A: Engines>(
        self,
        op: impl Converter<A::Slot> + 'static,
        algebra: A,
    ) -> BuiltTree {
        match self.kind.storage {
            Storage::Sparse => self.on::<_, SparseEngine<A>>(algebra, Arc::new(op)),
            _ => self.dense(op, algebra),
        }
    }

    /// A dense tree of a narrow type, with slots of that width.
    fn narrow(self) -> BuiltTree {
        macro_rules! of_integers {
            ($cell:ty, $word:ty, $signed:ty, $wide:ty) => {
                match self.kind.op {
                    OpKind::Min => self.dense(
                        Widened::<Min<$cell>, $wide>::default(),
                        Greatest::<$signed>::default(),
                    ),
                    OpKind::Max => self.dense(
                        Widened::<Max<$cell>, $wide>::default(),
                        Greatest::<$signed>::default(),
                    ),
                    OpKind::And => {
                        self.dense(Widened::<And<$cell>, $wide>::default(), Bitwise::<$word>::OR)
                    }
                    OpKind::Or => {
                        self.dense(Widened::<Or<$cell>, $wide>::default(), Bitwise::<$word>::OR)
                    }
                    OpKind::Xor => {
                        self.dense(Widened::<Xor<$cell>, $wide>::default(), Bitwise::<$word>::XOR)
                    }
                    _ => self.dense(
                        Widened::<Gcd<$cell>, $wide>::default(),
                        Divisor::<$word>::default(),
                    ),
                }
            };
        }
        match (self.kind.dtype, self.kind.op) {
            (DType::Bool | DType::U8, _) => of_integers!(u8, u8, i8, u64),
            (DType::U16, _) => of_integers!(u16, u16, i16, u64),
            (DType::U32, _) => of_integers!(u32, u32, i32, u64),
            (DType::I8, _) => of_integers!(i8, u8, i8, i64),
            (DType::I16, _) => of_integers!(i16, u16, i16, i64),
            (DType::I32, _) => of_integers!(i32, u32, i32, i64),
            (_, OpKind::Min) => {
                self.dense(Widened::<Min<f32>, f64>::default(), Greatest::<i32>::default())
            }
            _ => self.dense(Widened::<Max<f32>, f64>::default(), Greatest::<i32>::default()),
        }
    }

    /// A tree of 64-bit or 128-bit slots.
    fn wide(self) -> BuiltTree {
        use Either::{First, Second};
        let xor_128: SumOrXor128 = Second(Parity::default());
        macro_rules! of_64_bits {
            ($cell:ty) => {
                match self.kind.op {
                    OpKind::Sum => self.with_own_algebra(Sum::<$cell>::default()),
                    OpKind::Min => self.with_own_algebra(Min::<$cell>::default()),
                    OpKind::Max => self.with_own_algebra(Max::<$cell>::default()),
                    OpKind::Product => self.dense_or_sparse(
                        Product::<$cell>::default(),
                        Rare64::First(First(MulWrap::default())),
                    ),
                    OpKind::Gcd => self.dense_or_sparse(
                        Gcd::<$cell>::default(),
                        Rare64::First(Second(Divisor::default())),
                    ),
                    OpKind::And => {
                        self.dense_or_sparse(And::<$cell>::default(), Bitwise::<u64>::OR)
                    }
                    OpKind::Or => self.dense_or_sparse(Or::<$cell>::default(), Bitwise::<u64>::OR),
                    // A sparse tree is polylogarithmic only on an algebra that subtracts.
                    OpKind::Xor if self.kind.storage == Storage::Sparse => {
                        self.dense_or_sparse(Widened::<Xor<i128>, $cell>::default(), xor_128)
                    }
                    OpKind::Xor => self.dense(Xor::<$cell>::default(), Bitwise::<u64>::XOR),
                }
            };
        }
        let or_128: Rare128 = Second(Union::default());
        match (self.kind.dtype.wide(), self.kind.op) {
            (DType::I64, _) => of_64_bits!(i64),
            (DType::U64, _) => of_64_bits!(u64),
            (DType::F64, OpKind::Sum) => self.with_own_algebra(Sum::<f64>::default()),
            (DType::F64, OpKind::Product) => self.with_own_algebra(Product::<f64>::default()),
            (DType::F64, OpKind::Min) => self.with_own_algebra(Min::<f64>::default()),
            (DType::F64, _) => self.with_own_algebra(Max::<f64>::default()),
            (_, OpKind::Sum) => {
                self.dense_or_sparse(Sum::<i128>::default(), SumOrXor128::First(AddWrap::default()))
            }
            (_, OpKind::Xor) => self.dense_or_sparse(Xor::<i128>::default(), xor_128),
            (_, OpKind::Min) => self.with_own_algebra(Min::<i128>::default()),
            (_, OpKind::Max) => self.with_own_algebra(Max::<i128>::default()),
            (_, OpKind::Product) => self.dense_or_sparse(
                Product::<i128>::default(),
                Rare128::First(First(MulWrap::default())),
            ),
            (_, OpKind::Gcd) => self.dense_or_sparse(
                Gcd::<i128>::default(),
                Rare128::First(Second(Divisor::default())),
            ),
            (_, OpKind::And) => self.dense_or_sparse(And::<i128>::default(), or_128),
            (_, OpKind::Or) => self.dense_or_sparse(Or::<i128>::default(), or_128),
        }
    }

    fn with_own_algebra(self, op: impl Operation<Value: WideItem>) -> BuiltTree {
        let algebra = op.algebra();
        self.dense_or_sparse(op, algebra)
    }
}

/// Makes the tree that is of a kind that has been checked, and is not lazy.
pub fn build(kind: TreeKind, shape: &[usize], purpose: Purpose, cells: Option<Array>) -> BuiltTree {
    let request = TreeRequest { kind, shape, purpose, cells };
    let outgrows_its_cells = matches!(kind.op, OpKind::Sum | OpKind::Product);
    // A sparse tree's memory is mostly its boxes, so narrow slots would gain it little.
    let has_narrow_slots =
        kind.dtype.size() < 8 && !outgrows_its_cells && kind.storage != Storage::Sparse;
    match (kind.op, kind.modulus) {
        (OpKind::Sum, Some(modulus)) => request.with_own_algebra(SumMod::new(modulus)?),
        (_, Some(modulus)) => {
            let product = ProductMod::new(modulus)?;
            request.dense_or_sparse(product, Rare64::Second(product.algebra()))
        }
        _ if const { cfg!(feature = "narrow") } && has_narrow_slots => request.narrow(),
        _ => request.wide(),
    }
}
