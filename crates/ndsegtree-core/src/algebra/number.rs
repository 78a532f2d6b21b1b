//! The primitive numbers, with one interface to their arithmetic and their conversions.

use std::fmt;
use std::ops::{Add, BitAnd, Mul, Not, Sub};

use bytemuck::Pod;

/// A primitive integer other than `u128`, or a float. Integers wrap, and a NaN is both the least and the greatest.
pub trait Number: Arithmetic {
    /// The type of a sum, as in NumPy: at least 64 bits wide. Floats are summed as `f64`.
    type Total: Number<Total = Self::Total>;

    #[doc(hidden)]
    #[inline(always)]
    fn widen(self) -> Self::Total {
        self.convert()
    }
}

/// What a [`Grid`](crate::Grid) can hold: `i8` to `i64`, `u8` to `u64`, `f32` and `f64`.
///
/// Sums have the type [`Total`](Number::Total): `i64`, `u64` or `f64`.
pub trait Element: Number {
    /// The integer in which changes to a cell are added up.
    #[doc(hidden)]
    type Word: Word;
    /// The type whose kernels serve wherever a sign makes no difference: the unsigned integer of this width, or
    /// a float itself.
    #[doc(hidden)]
    type Bits: Element;
}

/// A wrapping integer, in which a running sum of changes is exact.
pub trait Word: Number + Eq + Not<Output = Self> + BitAnd<Output = Self> {
    const MINUS_ONE: Self;
}

impl Word for i32 {
    const MINUS_ONE: Self = -1;
}

impl Word for i64 {
    const MINUS_ONE: Self = -1;
}

/// The methods of a `Number`. Every conversion is as `as` does it.
#[doc(hidden)]
pub trait Arithmetic: Pod + Default + PartialOrd + fmt::Debug + Into<Scalar> + Send + Sync {
    const ZERO: Self;
    const ONE: Self;
    const LEAST: Self;
    const GREATEST: Self;
    /// Whether this is an integer.
    const EXACT: bool;
    const IS_F32: bool = !Self::EXACT && size_of::<Self>() == 4;

    fn of_i64(value: i64) -> Self;
    fn of_u64(value: u64) -> Self;
    fn of_i128(value: i128) -> Self;
    fn of_f64(value: f64) -> Self;
    fn convert<Other: Arithmetic>(self) -> Other;

    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    fn negated(self) -> Self;
    fn finite(self) -> bool;
    fn nan(self) -> bool;

    /// A whole number that sorts as this one does, which is not a NaN. For an integer it is the number itself.
    fn sort_key(self) -> i128;

    #[inline(always)]
    fn to_f64(self) -> f64 {
        self.convert()
    }

    /// A count below 2^63, by the signed conversion, which is one instruction on every CPU.
    #[inline(always)]
    fn of_count(count: u64) -> Self {
        Self::of_i64(count as i64)
    }

    /// An integer of up to 64 bits as an amount to add. Its top bit is a sign, since an unsigned cell is reduced
    /// by adding a wrapped negative.
    #[inline(always)]
    fn amount(self) -> i64 {
        let spare_bits = i64::BITS.saturating_sub(8 * size_of::<Self>() as u32);
        self.convert::<i64>() << spare_bits >> spare_bits
    }

    /// Whether adding this commutes with other additions, rounding apart. An infinity, a NaN or a
    /// float that might overflow a cell does not.
    #[inline(always)]
    fn can_wait(self) -> bool {
        true
    }

    /// Whether the product of two numbers neither overflows nor underflows a float.
    #[inline(always)]
    fn product_in_range(self, _: Self) -> bool {
        true
    }

    /// `times`, except that the product of two ordinary floats stops short of zero and infinity.
    #[inline(always)]
    fn times_within_range(self, other: Self) -> Self {
        self.times(other)
    }

    fn divided_by(self, _: Self) -> Self {
        unreachable!("integers are never divided")
    }

    fn bit_and(self, _: Self) -> Self {
        unreachable!("floats have no bitwise operators")
    }

    fn bit_or(self, _: Self) -> Self {
        unreachable!("floats have no bitwise operators")
    }

    fn bit_xor(self, _: Self) -> Self {
        unreachable!("floats have no bitwise operators")
    }

    /// Whether multiplying by `factor` and then shifting sent all of `old` to `new`, both given as
    /// their two ends, without any part wrapping round.
    fn maps_without_wrapping(_factor: i128, _old: [Self; 2], _new: [Self; 2]) -> bool {
        true
    }
}

/// Implements `Number` for a type. `$widest` is the conversion that takes its values without loss.
macro_rules! number {
    ($number:ty, $total:ty, $widest:ident, [$plus:ident, $minus:ident, $times:ident], { $($rest:tt)* }) => {
        impl Number for $number {
            type Total = $total;
        }

        impl Arithmetic for $number {
            const ZERO: Self = 0 as Self;
            const ONE: Self = 1 as Self;

            $($rest)*

            #[inline(always)]
            fn of_i64(value: i64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn of_u64(value: u64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn of_i128(value: i128) -> Self {
                value as Self
            }

            #[inline(always)]
            fn of_f64(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn convert<Other: Arithmetic>(self) -> Other {
                Other::$widest(self.into())
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.$plus(other)
            }

            #[inline(always)]
            fn minus(self, other: Self) -> Self {
                self.$minus(other)
            }

            #[inline(always)]
            fn times(self, other: Self) -> Self {
                self.$times(other)
            }
        }
    };
}

macro_rules! integers {
    ($total:ty, $widest:ident: $($int:ty)*) => {$(
        number!($int, $total, $widest, [wrapping_add, wrapping_sub, wrapping_mul], {
            const LEAST: Self = Self::MIN;
            const GREATEST: Self = Self::MAX;
            const EXACT: bool = true;

            #[inline(always)]
            fn negated(self) -> Self {
                self.wrapping_neg()
            }

            #[inline(always)]
            fn finite(self) -> bool {
                true
            }

            #[inline(always)]
            fn nan(self) -> bool {
                false
            }

            #[inline(always)]
            fn sort_key(self) -> i128 {
                self.into()
            }

            #[inline(always)]
            fn bit_and(self, other: Self) -> Self {
                self & other
            }

            #[inline(always)]
            fn bit_or(self, other: Self) -> Self {
                self | other
            }

            #[inline(always)]
            fn bit_xor(self, other: Self) -> Self {
                self ^ other
            }

            #[inline(always)]
            fn maps_without_wrapping(factor: i128, old: [Self; 2], new: [Self; 2]) -> bool {
                let stretched = (old[1].abs_diff(old[0]) as u128).checked_mul(factor.unsigned_abs());
                let ordered = if factor < 0 { new[1] <= new[0] } else { new[0] <= new[1] };
                ordered & (stretched == Some(new[1].abs_diff(new[0]) as u128))
            }
        });
    )*};
}

integers!(i64, of_i64: i8 i16 i32 i64);
integers!(u64, of_u64: u8 u16 u32 u64);
integers!(i128, of_i128: i128);

macro_rules! floats {
    ($($float:ty)*) => {$(
        number!($float, f64, of_f64, [add, sub, mul], {
            const LEAST: Self = Self::NEG_INFINITY;
            const GREATEST: Self = Self::INFINITY;
            const EXACT: bool = false;

            #[inline(always)]
            fn negated(self) -> Self {
                // A NaN that is subtracted keeps its sign.
                if self.is_nan() { self } else { -self }
            }

            #[inline(always)]
            fn finite(self) -> bool {
                self.is_finite()
            }

            #[inline(always)]
            fn nan(self) -> bool {
                self.is_nan()
            }

            #[inline(always)]
            fn sort_key(self) -> i128 {
                let size = i128::from(self.abs().to_bits());
                if self < 0.0 { -size } else { size }
            }

            #[inline(always)]
            fn can_wait(self) -> bool {
                // Even 2^32 of these are lost in the last bit of the largest float.
                self.abs() <= Self::MAX * Self::EPSILON / (1u64 << 34) as Self
            }

            #[inline(always)]
            fn product_in_range(self, other: Self) -> bool {
                (self * other).is_normal() | (self == 0.0) | (other == 0.0)
            }

            #[inline(always)]
            fn times_within_range(self, other: Self) -> Self {
                let product = self * other;
                if self.product_in_range(other) {
                    product
                } else {
                    product.abs().clamp(Self::from_bits(1), Self::MAX).copysign(product)
                }
            }

            #[inline(always)]
            fn divided_by(self, divisor: Self) -> Self {
                self / divisor
            }
        });
    )*};
}

floats!(f32 f64);

macro_rules! elements {
    ($word:ty: $($cell:ty as $bits:ty),*) => {$(
        impl Element for $cell {
            type Word = $word;
            type Bits = $bits;
        }
    )*};
}

elements!(i32: i8 as u8, u8 as u8, i16 as u16, u16 as u16, i32 as u32, u32 as u32);
elements!(i64: i64 as u64, u64 as u64, f32 as f32, f64 as f64);

/// One number whose type is known only at run time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scalar {
    /// Any integer or bool.
    Int(i128),
    /// Any float.
    Float(f64),
}

macro_rules! from_numbers {
    ($variant:ident: $($number:ty)*) => {$(
        impl From<$number> for Scalar {
            #[inline]
            fn from(value: $number) -> Self {
                Scalar::$variant(value.into())
            }
        }
    )*};
}

from_numbers!(Int: i8 i16 i32 i64 i128 u8 u16 u32 u64);
from_numbers!(Float: f32 f64);

impl Scalar {
    /// Whether two cells hold the same. Unlike `==`, it is true of two NaNs.
    #[inline]
    pub fn is_same(self, other: Self) -> bool {
        self == other
            || matches!((self, other), (Self::Float(a), Self::Float(b)) if a.is_nan() && b.is_nan())
    }

    /// The number in another type, as `as` converts it.
    #[inline(always)]
    pub fn to<T: Number>(self) -> T {
        /// Converting 128 bits to a float is a slow library call, which the compiler must not hoist.
        #[cold]
        #[inline(never)]
        fn wide<T: Number>(value: i128) -> T {
            T::of_i128(value)
        }
        match self {
            Scalar::Int(value) if T::EXACT => T::of_i128(value),
            Scalar::Int(value) => i64::try_from(value).map_or_else(|_| wide(value), T::of_i64),
            Scalar::Float(value) => T::of_f64(value),
        }
    }

    /// The nearest float.
    #[inline]
    pub fn to_f64(self) -> f64 {
        self.to()
    }

    /// As `Display`, but a whole float has no `.0`.
    pub fn compact(self) -> impl fmt::Display {
        fmt::from_fn(move |f| match self {
            Scalar::Float(value) if value.fract() == 0.0 && value.abs() < 1e16 => {
                // Adding zero drops the sign of a negative zero.
                write!(f, "{}", value + 0.0)
            }
            _ => fmt::Display::fmt(&self, f),
        })
    }
}

/// Integers in full, and floats in the shortest form that reads back the same.
impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            // Writing 128 bits is several times slower.
            Scalar::Int(value) if let Ok(narrow) = i64::try_from(*value) => narrow.fmt(f),
            Scalar::Int(value) => value.fmt(f),
            Scalar::Float(value) => write!(f, "{value:?}"),
        }
    }
}
