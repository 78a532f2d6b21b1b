//! The operations: what an update does to a cell, and what a query folds the cells with.
//!
//! | Operation | Values | Identity |
//! |---|---|---|
//! | [`Sum`], [`Product`] | integers, floats | 0, 1 |
//! | [`SumMod`], [`ProductMod`] | `u64` | 0, 1 |
//! | [`Min`], [`Max`] | integers, floats | the type's greatest, least |
//! | [`And`], [`Or`], [`Xor`] | integers | all ones, 0, 0 |
//! | [`Gcd`] | integers | 0 |
//! | your own [`Monoid`] | any `Copy` type | yours |

use std::marker::PhantomData;

use crate::algebra::{
    AddFloat, AddMod, AddWrap, Algebra, Custom, Divisor, Greatest, Modulus, MulFloat, MulMod,
    MulWrap, Parity, Scaled, Union,
};
use crate::engines::choice::Engines;
use crate::error::Error;

pub use crate::algebra::Monoid;

/// What a tree can be built on: a built-in operation, or any [`Monoid`].
///
/// Use it as a bound in generic code. To make an operation of your own, implement [`Monoid`].
pub trait Operation: Clone + Send + Sync + 'static {
    /// What a cell holds.
    type Value: Copy + Send + Sync + 'static;

    #[doc(hidden)]
    type Algebra: Engines;
    #[doc(hidden)]
    fn algebra(&self) -> Self::Algebra;
    #[doc(hidden)]
    fn lift(&self, value: Self::Value) -> Slot<Self>;
    #[doc(hidden)]
    fn lower(&self, slot: Slot<Self>) -> Self::Value;
}

pub(crate) type Slot<O> = <<O as Operation>::Algebra as Algebra>::Slot;

macro_rules! operation {
    ([$($generics:tt)*] $op:ty, $value:ty, $algebra:ty, |$this:pat_param| $make:expr,
     |$v:ident| $lift:expr, |$s:ident| $lower:expr) => {
        impl<$($generics)*> Operation for $op {
            type Value = $value;
            type Algebra = $algebra;

            fn algebra(&self) -> $algebra {
                let $this = self;
                $make
            }
            #[inline(always)]
            fn lift(&self, $v: $value) -> Slot<Self> {
                #[allow(unused_variables)]
                let $this = self;
                $lift
            }
            #[inline(always)]
            fn lower(&self, $s: Slot<Self>) -> $value {
                $lower
            }
        }
    };
    ($op:ident<$value:ty>, $algebra:ty, |$v:ident| $lift:expr, |$s:ident| $lower:expr) => {
        operation!([] $op<$value>, $value, $algebra, |_| Default::default(), |$v| $lift, |$s| $lower);
    };
}

operation!([M: Monoid] M, M::Value, Custom<M>, |op| Custom(op.clone()), |v| v, |s| s);

macro_rules! markers {
    ($($(#[$doc:meta])* $name:ident: $value:ty, $a:expr, $b:expr => $result:expr;)*) => {$(
        $(#[$doc])*
        ///
        /// ```
        #[doc = concat!("use ndsegtree::{SegTree, op::", stringify!($name), "};")]
        #[doc = concat!("let mut row = SegTree::<", stringify!($name), "<", stringify!($value), ">, 1>::new([9])?;")]
        #[doc = concat!("row.update(0..2, ", stringify!($a), ");")]
        #[doc = concat!("row.update(1..5, ", stringify!($b), ");")]
        #[doc = concat!("assert_eq!(row.query(0..2), ", stringify!($result), ");")]
        /// # Ok::<(), ndsegtree::Error>(())
        /// ```
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        pub struct $name<T>(PhantomData<T>);
    )*};
}

markers! {
    /// Addition.
    ///
    /// Integers wrap, as NumPy's do, so an answer is exact whenever the true sum fits the type.
    /// Floats are accumulated as `f64` and never subtracted: a NaN or a huge value affects only
    /// the queries that meet its box.
    Sum: i64, 5, 2 => 12;
    /// Multiplication. Integers wrap. Floats overflow only if the answer itself does.
    Product: f64, -2.0, 0.5 => 2.0;
    /// The least value. A NaN wins, as in `numpy.minimum`.
    Min: i32, 5, 2 => 2;
    /// The greatest value. A NaN wins, as in `numpy.maximum`.
    Max: f64, 5.0, 2.0 => 5.0;
    /// Bitwise AND.
    And: u8, 0b110, 0b011 => 0b010;
    /// Bitwise OR.
    Or: u64, 0b110, 0b011 => 0b111;
    /// Bitwise XOR.
    Xor: u64, 0b110, 0b011 => 0b011;
    /// The greatest common divisor. Signs are dropped, but a signed type's `MIN` wraps to itself.
    Gcd: i64, 12, -18 => 6;
}

macro_rules! integers {
    ($word:ty, $signed:ty, total $total:ty: $($int:ty)*) => {$(
        operation!(Sum<$int>, AddWrap<$total>, |v| v as $total, |s| s as $int);
        operation!(Product<$int>, MulWrap<$total>, |v| v as $total, |s| s as $int);
        operation!(Xor<$int>, Parity<$word>, |v| v as $word, |s| s as $int);
        operation!(Or<$int>, Union<$word>, |v| v as $word, |s| s as $int);
        operation!(And<$int>, Union<$word>, |v| !v as $word, |s| !s as $int);
        operation!(Gcd<$int>, Divisor<$word>, |v| v.abs_diff(0) as $word, |s| s as $int);
        // The distance from the identity, which the shift makes the least signed word.
        operation!(
            Max<$int>,
            Greatest<$signed>,
            |v| v.abs_diff(<$int>::MIN) as $signed ^ <$signed>::MIN,
            |s| <$int>::MIN.wrapping_add((s ^ <$signed>::MIN) as $int)
        );
        operation!(
            Min<$int>,
            Greatest<$signed>,
            |v| v.abs_diff(<$int>::MAX) as $signed ^ <$signed>::MIN,
            |s| <$int>::MAX.wrapping_sub((s ^ <$signed>::MIN) as $int)
        );
    )*};
}

integers!(u8, i8, total u64: i8 u8);
integers!(u16, i16, total u64: i16 u16);
integers!(u32, i32, total u64: i32 u32);
integers!(u64, i64, total u64: i64 u64 isize usize);
integers!(u128, i128, total u128: i128 u128);

/// A float as a signed word, in an order that has negative infinity first and every NaN last.
trait FloatKey<Key> {
    fn key(self) -> Key;
    fn of_key(key: Key) -> Self;
}

macro_rules! floats {
    ($($float:ty: $key:ty),*) => {$(
        // Flipping all but the sign of a negative float orders the bits as the floats are ordered.
        impl FloatKey<$key> for $float {
            #[inline(always)]
            fn key(self) -> $key {
                let bits = if self.is_nan() { Self::NAN.abs() } else { self }.to_bits() as $key;
                match self {
                    Self::NEG_INFINITY => <$key>::MIN,
                    _ if bits < 0 => bits ^ <$key>::MAX,
                    _ => bits,
                }
            }

            #[inline(always)]
            fn of_key(key: $key) -> Self {
                let bits = if key < 0 { key ^ <$key>::MAX } else { key };
                if key == <$key>::MIN { Self::NEG_INFINITY } else { Self::from_bits(bits as _) }
            }
        }

        operation!(Sum<$float>, AddFloat, |v| v as f64, |s| s as $float);
        operation!(Product<$float>, MulFloat, |v| Scaled::new(v as f64, 0), |s| s.to_f64() as $float);
        operation!(Max<$float>, Greatest<$key>, |v| v.key(), |s| <$float>::of_key(s));
        operation!(Min<$float>, Greatest<$key>, |v| (-v).key(), |s| -<$float>::of_key(s));
    )*};
}

floats!(f32: i32, f64: i64);

macro_rules! modular {
    ($($(#[$doc:meta])* $name:ident, $algebra:ident, $result:literal;)*) => {$(
        $(#[$doc])*
        ///
        /// ```
        #[doc = concat!("use ndsegtree::{SegTree, op::", stringify!($name), "};")]
        #[doc = concat!("let mut grid = SegTree::with_op(", stringify!($name), "::new(7)?, [9, 9])?;")]
        /// grid.update([0..2, 0..2], 3);
        #[doc = concat!("assert_eq!(grid.query((.., ..)), ", $result, ");")]
        /// # Ok::<(), ndsegtree::Error>(())
        /// ```
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        pub struct $name(Modulus);

        impl $name {
            /// Takes any modulus from 1 up, prime or not.
            pub fn new(modulus: u64) -> Result<Self, Error> {
                Modulus::new(modulus).map(Self)
            }

            /// The modulus.
            pub fn modulus(&self) -> u64 {
                self.0.get()
            }
        }

        operation!([] $name, u64, $algebra, |op| $algebra(op.0), |v| v % op.0.get(), |s| s);
    )*};
}

modular! {
    /// Addition modulo a number chosen at run time.
    SumMod, AddMod, 5;
    /// Multiplication modulo a number chosen at run time.
    ProductMod, MulMod, 4;
}
