//! The arithmetic of the built-in summaries and actions.

use std::ops::{Add, Mul, Sub};

/// A primitive integer or float. Integers wrap, and a NaN is both the least and the greatest.
pub trait Number: Arithmetic {
    /// The type of a sum, as in NumPy: at least 64 bits wide. Floats are summed as `f64`.
    type Total: Number<Total = Self::Total> + Wide<Self>;
}

pub trait Arithmetic:
    Copy + Default + PartialOrd + std::fmt::Debug + Send + Sync + 'static
{
    const ZERO: Self;
    const ONE: Self;
    const LEAST: Self;
    const GREATEST: Self;
    const EXACT: bool;

    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    fn of_count(count: u64) -> Self;
    fn finite(self) -> bool;
    fn nan(self) -> bool;

    /// `times`, except that the product of two ordinary floats stops short of zero and infinity.
    fn times_within_range(self, other: Self) -> Self {
        self.times(other)
    }

    /// Whether `times_within_range` has not had to step in.
    fn product_in_range(self, _: Self) -> bool {
        true
    }

    /// Whether multiplying by `factor` and then shifting sent all of `old` to `new`, both given as
    /// their two ends, without any part wrapping round.
    fn unbroken(_factor: i128, _old: [Self; 2], _new: [Self; 2]) -> bool {
        true
    }
}

pub trait Wide<T> {
    fn widen(value: T) -> Self;
    fn narrow(self) -> T;
    /// An integer's bits read as a signed number.
    fn signed(self) -> i128;
}

macro_rules! totals {
    ($total:ty, $signed:ty: $($cell:ty)*) => {$(
        impl Number for $cell {
            type Total = $total;
        }
        impl Wide<$cell> for $total {
            #[inline(always)]
            fn widen(value: $cell) -> Self {
                value as Self
            }
            #[inline(always)]
            fn narrow(self) -> $cell {
                self as $cell
            }
            #[inline(always)]
            fn signed(self) -> i128 {
                self as $signed as i128
            }
        }
    )*};
}

totals!(i64, i64: i8 i16 i32 i64);
totals!(u64, i64: u8 u16 u32 u64);
totals!(i128, i128: i128);
totals!(f64, i64: f32 f64);

macro_rules! arithmetic {
    ($number:ty, $exact:literal, $least:expr, $greatest:expr, $plus:ident, $minus:ident, $times:ident, { $($rest:tt)* }) => {
        impl Arithmetic for $number {
            const ZERO: Self = 0 as Self;
            const ONE: Self = 1 as Self;
            const LEAST: Self = $least;
            const GREATEST: Self = $greatest;
            const EXACT: bool = $exact;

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
            #[inline(always)]
            fn of_count(count: u64) -> Self {
                count as i64 as Self
            }
            $($rest)*
        }
    };
}

macro_rules! integers {
    ($($int:ty)*) => {$(
        arithmetic!($int, true, <$int>::MIN, <$int>::MAX, wrapping_add, wrapping_sub, wrapping_mul, {
            #[inline(always)]
            fn finite(self) -> bool {
                true
            }
            #[inline(always)]
            fn nan(self) -> bool {
                false
            }
            #[inline(always)]
            fn unbroken(factor: i128, old: [Self; 2], new: [Self; 2]) -> bool {
                let stretched = (old[1].abs_diff(old[0]) as u128).checked_mul(factor.unsigned_abs());
                let ordered = if factor < 0 { new[1] <= new[0] } else { new[0] <= new[1] };
                ordered & (stretched == Some(new[1].abs_diff(new[0]) as u128))
            }
        });
    )*};
}

integers!(i8 i16 i32 i64 i128 u8 u16 u32 u64);

macro_rules! floats {
    ($($float:ty)*) => {$(
        arithmetic!($float, false, <$float>::NEG_INFINITY, <$float>::INFINITY, add, sub, mul, {
            #[inline(always)]
            fn finite(self) -> bool {
                self.is_finite()
            }
            #[inline(always)]
            fn nan(self) -> bool {
                self.is_nan()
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
            fn product_in_range(self, other: Self) -> bool {
                (self * other).is_normal() | (self == 0.0) | (other == 0.0)
            }
        });
    )*};
}

floats!(f32 f64);
