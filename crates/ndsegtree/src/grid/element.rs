//! The types that a `Grid`'s cells can have.

use super::bounds::{Bounds, FloatBounds, IntegerBounds};
use crate::algebra::Paintable;

/// What a [`Grid`](crate::Grid) can hold: `i8` to `i64`, `u8` to `u64`, `f32` and `f64`.
///
/// Sums have the type [`Total`](crate::lazy::Number::Total): `i64`, `u64` or `f64`.
pub trait Element: Planned {}

pub trait Planned: Paintable {
    type Bounds: Bounds<Self>;

    /// What adding this value adds to a sum, for each cell.
    fn summand(self) -> Self::Total;

    // The next four functions convert as `as` does.
    fn total_to_f64(total: Self::Total) -> f64;
    fn total_to_i64(total: Self::Total) -> i64;
    fn total_of_i64(sum: i64) -> Self::Total;
    fn total_of_f64(sum: f64) -> Self::Total;
    /// A count that is not negative, by the conversion that vectorises best.
    fn total_of_count(count: i32) -> Self::Total;

    /// An integer as a word that sorts as it does, and back.
    fn key(self) -> Self::Word;
    fn of_key(key: Self::Word) -> Self;
}

macro_rules! elements {
    ($bounds:ty, $count:ty, |$value:ident| $summand:expr; $($cell:ty, $offset:expr;)*) => {$(
        impl Element for $cell {}

        impl Planned for $cell {
            type Bounds = $bounds;

            #[inline(always)]
            fn summand(self) -> Self::Total {
                let $value = self;
                $summand as Self::Total
            }
            #[inline(always)]
            fn total_to_f64(total: Self::Total) -> f64 {
                total as f64
            }
            #[inline(always)]
            fn total_to_i64(total: Self::Total) -> i64 {
                total as i64
            }
            #[inline(always)]
            fn total_of_i64(sum: i64) -> Self::Total {
                sum as Self::Total
            }
            #[inline(always)]
            fn total_of_f64(sum: f64) -> Self::Total {
                sum as Self::Total
            }
            #[inline(always)]
            fn total_of_count(count: i32) -> Self::Total {
                count as $count as Self::Total
            }
            #[inline(always)]
            fn key(self) -> Self::Word {
                self as Self::Word ^ $offset
            }
            #[inline(always)]
            fn of_key(key: Self::Word) -> Self {
                (key ^ $offset) as Self
            }
        }
    )*};
}

elements! {
    IntegerBounds, u32, |value| value.amount();
    i8, 0; i16, 0; i32, 0; i64, 0;
    u8, 0; u16, 0; u32, i32::MIN; u64, i64::MIN;
}

elements! {
    FloatBounds, i32, |value| value;
    f32, 0; f64, 0;
}
