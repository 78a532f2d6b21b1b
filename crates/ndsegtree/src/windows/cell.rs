//! The types of cell whose windows can be searched.

use crate::algebra::lazy::Number;
use bytemuck::Zeroable;

/// A primitive integer other than `u128`, or a float.
pub trait WindowCell: Convert {}

/// Every conversion is as `as` does it.
pub trait Convert: Number + Zeroable {
    fn as_i128(self) -> i128;
    fn as_f64(self) -> f64;
    fn total_of_integer(sum: i128) -> Self::Total;
    fn total_of_float(sum: f64) -> Self::Total;
    fn zeroed_totals(len: usize) -> crate::error::Result<Vec<Self::Total>>;
}

macro_rules! cells {
    ($($cell:ty)*) => {$(
        impl WindowCell for $cell {}

        impl Convert for $cell {
            #[inline(always)]
            fn as_i128(self) -> i128 {
                self as i128
            }
            #[inline(always)]
            fn as_f64(self) -> f64 {
                self as f64
            }
            #[inline(always)]
            fn total_of_integer(sum: i128) -> Self::Total {
                sum as Self::Total
            }
            #[inline(always)]
            fn total_of_float(sum: f64) -> Self::Total {
                sum as Self::Total
            }
            fn zeroed_totals(len: usize) -> crate::error::Result<Vec<Self::Total>> {
                crate::support::memory::zeroed(len)
            }
        }
    )*};
}

cells!(i8 i16 i32 i64 i128 u8 u16 u32 u64 f32 f64);
