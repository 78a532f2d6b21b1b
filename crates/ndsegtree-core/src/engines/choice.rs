//! Which engines each algebra gets.

use super::canvas::{self, AddBatch};
use super::paper::PaperTree;
use super::prefix::Prefix;
use super::sparse::{FloatIndex, GroupIndex, KdTree, Sparse, SparseIndex};
use super::traits::{Dense, Merge};
use crate::algebra::{
    AddFloat, AddMod, AddWrap, Algebra, Bitwise, Custom, Divisor, Either, Greatest, Monoid,
    MulFloat, MulMod, MulWrap, Operator, Parity, Union,
};

pub trait Engines: Algebra {
    /// The engine behind `SegTree`.
    type Dense: Dense<Self> + Merge;
    /// The static structure behind `SparseTree`.
    type Index: SparseIndex<Self>;
    /// How a batch is swept onto a plain array, if it can be.
    const ADD_BATCH: Option<AddBatch<Self::Slot>> = None;

    /// If some updates make others needless: the operator that they amount to, and the order of their slots.
    fn hiding(&self) -> Option<Hiding<Self::Slot>> {
        None
    }
}

pub type Hiding<Slot> = (Operator, fn(Slot) -> i128);

/// The engine behind `SparseTree`.
pub type SparseEngine<A> = Sparse<A, <A as Engines>::Index, <A as Engines>::Dense>;

macro_rules! choose {
    ($dense:ident, $index:ident: $($algebra:ty),*) => {$(
        impl Engines for $algebra {
            type Dense = $dense<Self>;
            type Index = $index<Self>;
        }
    )*};
}

// These algebras subtract exactly, so a box is a difference of prefixes.
choose!(Prefix, GroupIndex: AddWrap<u128>, AddMod);
choose!(Prefix, GroupIndex: Parity<u8>, Parity<u16>, Parity<u32>, Parity<u64>, Parity<u128>);

choose!(PaperTree, KdTree: MulFloat, MulMod, MulWrap<u64>, MulWrap<u128>);
choose!(PaperTree, KdTree: Greatest<i128>, Union<u128>);
choose!(PaperTree, KdTree: Divisor<u8>, Divisor<u16>, Divisor<u32>, Divisor<u64>, Divisor<u128>);

macro_rules! choose_with_hiding {
    ($algebra:ident as $operator:ident: $($word:ty)*) => {$(
        impl Engines for $algebra<$word> {
            type Dense = PaperTree<Self>;
            type Index = KdTree<Self>;

            fn hiding(&self) -> Option<Hiding<$word>> {
                self.is_idempotent().then_some((Operator::$operator, i128::from))
            }
        }
    )*};
}

choose_with_hiding!(Greatest as Max: i8 i16 i32 i64);
choose_with_hiding!(Union as Or: u8 u16 u32 u64);
choose_with_hiding!(Bitwise as Or: u8 u16 u32 u64);

/// The algebras that the rarer operations of run-time grids share.
pub type SumOrXor128 = Either<AddWrap<u128>, Parity<u128>>;
pub type ProductOrGcd<Word> = Either<MulWrap<Word>, Divisor<Word>>;
pub type Rare64 = Either<ProductOrGcd<u64>, MulMod>;
pub type Rare128 = Either<ProductOrGcd<u128>, Union<u128>>;
choose!(Prefix, GroupIndex: SumOrXor128);
choose!(PaperTree, KdTree: Rare64, Rare128);

impl Engines for AddWrap<u64> {
    type Dense = Prefix<Self>;
    type Index = GroupIndex<Self>;
    const ADD_BATCH: Option<AddBatch<u64>> = Some(canvas::add_batch);
}

impl Engines for AddFloat {
    type Dense = PaperTree<Self>;
    type Index = FloatIndex;
    const ADD_BATCH: Option<AddBatch<f64>> = Some(canvas::add_batch);
}

impl<M: Monoid> Engines for Custom<M> {
    type Dense = PaperTree<Self>;
    type Index = KdTree<Self>;
}
