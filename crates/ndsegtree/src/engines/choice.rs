//! Which engines each algebra gets.

use super::canvas::{self, AddBatch};
use super::paper::PaperTree;
use super::prefix::Prefix;
use super::sparse::{FloatIndex, GroupIndex, Index, KdTree, Sparse, Split};
use super::traits::{Dense, Merge};
use crate::algebra::{
    AddFloat, AddMod, AddWrap, Algebra, Custom, Divisor, Greatest, Monoid, MulFloat, MulMod,
    MulWrap, Operator, Parity, Union,
};

pub trait Engines: Algebra {
    /// The engine behind `SegTree`.
    type Dense: Dense<Self> + Merge;
    /// The static structure behind `SparseTree`.
    type Index: Index<Self>;
    /// How a batch is swept onto a plain array, if it can be.
    const ADD_BATCH: Option<AddBatch<Self::Slot>> = None;

    /// If some updates make others needless: the operator that they amount to, and the order of their slots.
    const HIDING: Option<Hiding<Self::Slot>> = None;
}

pub type Hiding<Slot> = (Operator, fn(Slot) -> i128);

/// The engine behind `SparseTree`.
pub type SparseEngine<A> = Sparse<A, <A as Engines>::Index, <A as Engines>::Dense>;

macro_rules! choose {
    ($dense:ident, $index:ident: $($algebra:ty),*) => {$(
        impl Engines for $algebra {
            type Dense = $dense<Self>;
            type Index = Split<Self, $index<Self>>;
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
            type Index = Split<Self, KdTree<Self>>;
            const HIDING: Option<Hiding<$word>> = Some((Operator::$operator, i128::from));
        }
    )*};
}

choose_with_hiding!(Greatest as Max: i8 i16 i32 i64);
choose_with_hiding!(Union as Or: u8 u16 u32 u64);

impl Engines for AddWrap<u64> {
    type Dense = Prefix<Self>;
    type Index = Split<Self, GroupIndex<Self>>;
    const ADD_BATCH: Option<AddBatch<u64>> = Some(canvas::add_batch);
}

impl Engines for AddFloat {
    type Dense = PaperTree<Self>;
    type Index = FloatIndex;
    const ADD_BATCH: Option<AddBatch<f64>> = Some(canvas::add_batch);
}

impl<M: Monoid> Engines for Custom<M> {
    type Dense = PaperTree<Self>;
    type Index = Split<Self, KdTree<Self>>;
}
