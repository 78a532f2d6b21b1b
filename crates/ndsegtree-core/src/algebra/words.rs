//! Monoids on machine words.

use std::marker::PhantomData;

use super::traits::{Algebra, Group};

macro_rules! markers {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Default)]
        pub struct $name<W>(PhantomData<W>);
    )*};
}

markers! {
    /// Wrapping addition.
    AddWrap;
    /// Wrapping multiplication.
    MulWrap;
    /// Bitwise XOR.
    Parity;
    /// Bitwise OR.
    Union;
    /// The larger of two signed words.
    Greatest;
    /// The greatest common divisor.
    Divisor;
}

/// Float addition. It cannot subtract exactly, so it is no `Group`.
#[derive(Clone, Default)]
pub struct AddFloat;

macro_rules! algebra {
    ($name:ty, $slot:ty, $identity:expr,
     |$a:ident, $b:ident| $combine:expr, { $($rest:tt)* }) => {
        impl Algebra for $name {
            type Slot = $slot;

            #[inline(always)]
            fn identity(&self) -> $slot {
                $identity
            }
            #[inline(always)]
            fn combine(&self, $a: $slot, $b: $slot) -> $slot {
                $combine
            }
            #[inline(always)]
            fn same(&self, a: $slot, b: $slot) -> bool {
                a == b
            }
            $($rest)*
        }
    };
}

algebra!(AddFloat, f64, 0.0, |a, b| a + b, {
    const VECTOR: bool = true;

    #[inline(always)]
    fn repeat(&self, slot: f64, count: u64) -> f64 {
        // A weight is below 2^63, and the signed conversion is one instruction on every CPU.
        slot * count as i64 as f64
    }
});

/// Sums and products, which outgrow their values and so always have wide slots.
macro_rules! arithmetic {
    ($word:ty, $vector:literal) => {
        algebra!(AddWrap<$word>, $word, 0, |a, b| a.wrapping_add(b), {
            const VECTOR: bool = $vector;

            #[inline(always)]
            fn repeat(&self, slot: $word, count: u64) -> $word {
                slot.wrapping_mul(count.into())
            }
        });
        impl Group for AddWrap<$word> {
            #[inline(always)]
            fn subtract(&self, a: $word, b: $word) -> $word {
                a.wrapping_sub(b)
            }
            #[inline(always)]
            fn scale(&self, slot: $word, weight: i64) -> $word {
                slot.wrapping_mul(weight as $word)
            }
            // AVX2 multiplies halves of words in one instruction, and whole words in seven.
            #[inline(always)]
            fn is_short(&self, slot: $word) -> bool {
                slot as i32 as $word == slot
            }
            #[inline(always)]
            fn scale_short(&self, slot: $word, weight: i64) -> $word {
                (i64::from(slot as i32) * i64::from(weight as i32)) as $word
            }
        }

        algebra!(MulWrap<$word>, $word, 1, |a, b| a.wrapping_mul(b), {});
    };
}

arithmetic!(u64, true);
arithmetic!(u128, false);

/// The monoids whose results are no wider than their values.
macro_rules! words {
    ($word:ty, $signed:ty, $vector:literal) => {
        algebra!(Parity<$word>, $word, 0, |a, b| a ^ b, {
            const VECTOR: bool = $vector;

            #[inline(always)]
            fn repeat(&self, slot: $word, count: u64) -> $word {
                self.scale(slot, count as i64)
            }
        });
        impl Group for Parity<$word> {
            #[inline(always)]
            fn subtract(&self, a: $word, b: $word) -> $word {
                a ^ b
            }
            #[inline(always)]
            fn scale(&self, slot: $word, weight: i64) -> $word {
                slot & (weight as $word & 1).wrapping_neg()
            }
        }

        algebra!(Union<$word>, $word, 0, |a, b| a | b, {
            const VECTOR: bool = $vector;
            #[inline(always)]
            fn is_idempotent(&self) -> bool {
                true
            }
        });

        algebra!(Greatest<$signed>, $signed, <$signed>::MIN, |a, b| a.max(b), {
            const VECTOR: bool = $vector;
            #[inline(always)]
            fn is_idempotent(&self) -> bool {
                true
            }
        });

        algebra!(
            Divisor<$word>,
            $word,
            0,
            |a, b| {
                let (mut a, mut b) = (a, b);
                while b != 0 {
                    (a, b) = (b, a % b);
                }
                a
            },
            {
                #[inline(always)]
                fn is_idempotent(&self) -> bool {
                    true
                }
            }
        );
    };
}

words!(u8, i8, true);
words!(u16, i16, true);
words!(u32, i32, true);
words!(u64, i64, true);
words!(u128, i128, false);
