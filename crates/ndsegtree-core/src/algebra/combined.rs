//! Algebras that each stand for several others, of which one is chosen at run time.
//!
//! Every engine is compiled once for each algebra. So the rarer operations of run-time grids share these, and take
//! a little longer for each slot.

use super::traits::{Algebra, Group};

/// Bitwise OR, or XOR.
#[derive(Clone, Copy)]
pub struct Bitwise<W> {
    /// The bits that cancel when both slots have them: none for OR, and all for XOR.
    cancelling: W,
}

macro_rules! bitwise {
    ($($word:ty)*) => {$(
        impl Bitwise<$word> {
            pub const OR: Self = Self { cancelling: 0 };
            pub const XOR: Self = Self { cancelling: <$word>::MAX };
        }

        impl Algebra for Bitwise<$word> {
            type Slot = $word;
            const VECTOR: bool = true;
            const USES_AVX2: bool = false;

            #[inline(always)]
            fn identity(&self) -> $word {
                0
            }

            #[inline(always)]
            fn combine(&self, a: $word, b: $word) -> $word {
                (a | b) ^ (a & b & self.cancelling)
            }

            #[inline(always)]
            fn is_idempotent(&self) -> bool {
                self.cancelling == 0
            }

            #[inline(always)]
            fn repeat(&self, slot: $word, count: u64) -> $word {
                let ones_if_even = (count as $word & 1).wrapping_sub(1);
                slot & !(self.cancelling & ones_if_even)
            }

            #[inline(always)]
            fn same(&self, a: $word, b: $word) -> bool {
                a == b
            }
        }
    )*};
}
bitwise!(u8 u16 u32 u64);

/// One of two algebras that have the same slots, and no vector lanes.
#[derive(Clone)]
pub enum Either<A, B> {
    First(A),
    Second(B),
}

/// Evaluates an expression on whichever algebra an `Either` holds.
macro_rules! on_either {
    ($either:expr, $algebra:ident => $body:expr) => {
        match $either {
            Either::First($algebra) => $body,
            Either::Second($algebra) => $body,
        }
    };
}

impl<A: Algebra, B: Algebra<Slot = A::Slot>> Algebra for Either<A, B> {
    type Slot = A::Slot;

    #[inline]
    fn identity(&self) -> A::Slot {
        on_either!(self, algebra => algebra.identity())
    }

    #[inline]
    fn combine(&self, a: A::Slot, b: A::Slot) -> A::Slot {
        on_either!(self, algebra => algebra.combine(a, b))
    }

    #[inline]
    fn is_idempotent(&self) -> bool {
        on_either!(self, algebra => algebra.is_idempotent())
    }

    #[inline]
    fn repeat(&self, slot: A::Slot, count: u64) -> A::Slot {
        on_either!(self, algebra => algebra.repeat(slot, count))
    }

    #[inline]
    fn same(&self, a: A::Slot, b: A::Slot) -> bool {
        on_either!(self, algebra => algebra.same(a, b))
    }
}

impl<A: Group, B: Group<Slot = A::Slot>> Group for Either<A, B> {
    #[inline]
    fn subtract(&self, a: A::Slot, b: A::Slot) -> A::Slot {
        on_either!(self, algebra => algebra.subtract(a, b))
    }

    #[inline]
    fn scale(&self, slot: A::Slot, weight: i64) -> A::Slot {
        on_either!(self, algebra => algebra.scale(slot, weight))
    }
}
