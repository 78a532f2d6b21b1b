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

pub use crate::algebra::Monoid;
use crate::algebra::{
    AddFloat, AddMod, AddWrap, Algebra, Custom, Divisor, Greatest, Modulus, MulFloat, MulMod,
    MulWrap, Parity, Scaled, Union,
};
use crate::engines::choice::Engines;
use crate::error::Error;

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
    ($word:ty, $signed:ty: $($int:ty)*) => {$(
        operation!(Sum<$int>, AddWrap<$word>, |v| v as $word, |s| s as $int);
        operation!(Product<$int>, MulWrap<$word>, |v| v as $word, |s| s as $int);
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

integers!(u64, i64: i8 i16 i32 i64 isize u8 u16 u32 u64 usize);
integers!(u128, i128: i128 u128);

/// Orders the bits of floats as the floats are ordered. It is its own inverse.
#[inline(always)]
fn ordered(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

/// A float's place in an order that has negative infinity first and every NaN last.
#[inline(always)]
fn float_key(value: f64) -> i64 {
    if value.is_nan() {
        f64::NAN.abs().to_bits() as i64
    } else if value == f64::NEG_INFINITY {
        i64::MIN
    } else {
        ordered(value.to_bits() as i64)
    }
}

#[inline(always)]
fn float_of(key: i64) -> f64 {
    if key == i64::MIN { f64::NEG_INFINITY } else { f64::from_bits(ordered(key) as u64) }
}

macro_rules! floats {
    ($($float:ty)*) => {$(
        operation!(Sum<$float>, AddFloat, |v| v as f64, |s| s as $float);
        operation!(Product<$float>, MulFloat, |v| Scaled::new(v as f64, 0), |s| s.to_f64() as $float);
        operation!(Max<$float>, Greatest<i64>, |v| float_key(v as f64), |s| float_of(s) as $float);
        operation!(Min<$float>, Greatest<i64>, |v| float_key(-v as f64), |s| -float_of(s) as $float);
    )*};
}

floats!(f32 f64);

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
