//! The cells of a plain array, and the whole numbers in which changes to them are added up.

use bytemuck::Pod;

use super::exact::Rounding;
use std::ops::{BitAnd, Not};

use super::lazy::Number;

/// A wrapping integer, in which a running sum of changes is exact.
pub trait Word: Number + Pod + Eq + Not<Output = Self> + BitAnd<Output = Self> {
    const MINUS_ONE: Self;

    /// Keeps the low bits.
    fn of(value: i64) -> Self;
    /// Reads the bits as a number that is not negative, if that fits.
    fn unsigned(self) -> i64;
}

impl Word for i32 {
    const MINUS_ONE: Self = -1;

    #[inline(always)]
    fn of(value: i64) -> Self {
        value as Self
    }

    #[inline(always)]
    fn unsigned(self) -> i64 {
        (self as u32).into()
    }
}

impl Word for i64 {
    const MINUS_ONE: Self = -1;

    #[inline(always)]
    fn of(value: i64) -> Self {
        value
    }

    #[inline(always)]
    fn unsigned(self) -> i64 {
        self
    }
}

/// An integer of up to 64 bits, or a float.
pub trait Paintable: Number + Pod {
    type Word: Word;
    /// The type whose kernels serve wherever a sign makes no difference: the unsigned integer of this width, or
    /// a float itself.
    type Bits: Paintable;
    const IS_F32: bool = !Self::EXACT && size_of::<Self>() == 4;

    fn to_f64(self) -> f64;

    /// Converts as `as` does.
    fn of_f64(value: f64) -> Self;

    /// A whole number that sorts as this one does, which is not a NaN. For an integer it is the number itself.
    fn sort_key(self) -> i128;

    fn negated(self) -> Self;

    /// Divides a float.
    fn divided_by(self, divisor: Self) -> Self;

    // The next three functions are for integers.
    fn bit_and(self, other: Self) -> Self;
    fn bit_or(self, other: Self) -> Self;
    fn bit_xor(self, other: Self) -> Self;

    /// Converts as `as` does.
    fn to_i64(self) -> i64;

    /// An integer as an amount to add. Its top bit is a sign, since an unsigned cell is reduced by
    /// adding a wrapped negative.
    fn amount(self) -> i64;

    /// Adds a word to an integer.
    fn add_word(self, word: Self::Word) -> Self;

    /// Adds to a float, with one rounding.
    fn add_float(self, amount: f64) -> Self;

    /// The float nearest to `count * unit`, where `unit` is a power of two that does not shrink it.
    fn of_steps(count: i32, unit: f64) -> Self;

    /// Whether adding this commutes with other additions, rounding apart. An infinity, a NaN or a
    /// float that might overflow a cell does not.
    fn can_wait(self) -> bool;
}

macro_rules! integers {
    ($word:ty: $($int:ty as $signed:ty, $unsigned:ty);*) => {$(
        impl Paintable for $int {
            type Word = $word;
            type Bits = $unsigned;

            #[inline(always)]
            fn to_f64(self) -> f64 {
                self as f64
            }
            fn of_f64(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn sort_key(self) -> i128 {
                self.into()
            }
            #[inline(always)]
            fn negated(self) -> Self {
                self.wrapping_neg()
            }
            fn divided_by(self, _: Self) -> Self {
                unreachable!("integers are never divided")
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
            fn to_i64(self) -> i64 {
                self as i64
            }
            #[inline(always)]
            fn amount(self) -> i64 {
                self as $signed as i64
            }
            #[inline(always)]
            fn add_word(self, word: $word) -> Self {
                self.wrapping_add(word as Self)
            }
            fn add_float(self, _: f64) -> Self {
                unreachable!("integers never pass through a float")
            }
            fn of_steps(_: i32, _: f64) -> Self {
                unreachable!("integers never pass through a float")
            }
            #[inline(always)]
            fn can_wait(self) -> bool {
                true
            }
        }
    )*};
}

integers!(i32: i8 as i8, u8; u8 as i8, u8; i16 as i16, u16; u16 as i16, u16; i32 as i32, u32; u32 as i32, u32);
integers!(i64: i64 as i64, u64; u64 as i64, u64);

macro_rules! floats {
    ($($float:ty)*) => {$(
        impl Paintable for $float {
            type Word = i64;
            type Bits = Self;

            #[inline(always)]
            fn to_f64(self) -> f64 {
                self.into()
            }
            #[inline(always)]
            fn of_f64(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn sort_key(self) -> i128 {
                let size = i128::from(self.abs().to_bits());
                if self < 0.0 { -size } else { size }
            }
            #[inline(always)]
            fn negated(self) -> Self {
                // A NaN that is subtracted keeps its sign.
                if self.is_nan() { self } else { -self }
            }
            #[inline(always)]
            fn divided_by(self, divisor: Self) -> Self {
                self / divisor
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
            fn to_i64(self) -> i64 {
                self as i64
            }
            fn amount(self) -> i64 {
                unreachable!("floats are cut into limbs")
            }
            fn add_word(self, _: i64) -> Self {
                unreachable!("floats are cut into limbs")
            }
            #[inline(always)]
            fn add_float(self, amount: f64) -> Self {
                Rounding::towards::<Self>().add(self.into(), amount) as Self
            }
            #[inline(always)]
            fn of_steps(count: i32, unit: f64) -> Self {
                count as Self * unit as Self
            }
            #[inline(always)]
            fn can_wait(self) -> bool {
                // Even 2^32 of these are lost in the last bit of the largest float.
                self.abs() <= Self::MAX * Self::EPSILON / (1u64 << 34) as Self
            }
        }
    )*};
}

floats!(f32 f64);
