//! Wrapping integers that hold a float's digits times the volume of any box with two axes.

use crate::algebra::traits::{Algebra, Group};

/// In two's complement, with the lowest word first.
#[derive(Clone, Copy, PartialEq)]
pub struct Int192(pub [u64; 3]);

impl Int192 {
    pub const BITS: u32 = 192;

    #[inline(always)]
    pub fn of(size: u128, is_negative: bool) -> Self {
        let size = Self::join(size, 0);
        if is_negative { Add192.negate(size) } else { size }
    }

    #[inline(always)]
    fn join(low: u128, high: u64) -> Self {
        Self([low as u64, (low >> u64::BITS) as u64, high])
    }

    #[inline(always)]
    fn low(self) -> u128 {
        u128::from(self.0[0]) | u128::from(self.0[1]) << u64::BITS
    }

    #[inline(always)]
    fn high(self) -> u64 {
        self.0[2]
    }
}

/// Wrapping addition.
#[derive(Clone)]
pub struct Add192;

impl Algebra for Add192 {
    type Slot = Int192;

    #[inline(always)]
    fn identity(&self) -> Int192 {
        Int192([0; 3])
    }

    #[inline(always)]
    fn combine(&self, a: Int192, b: Int192) -> Int192 {
        let (low, carry) = a.low().overflowing_add(b.low());
        Int192::join(low, a.high().wrapping_add(b.high()).wrapping_add(carry.into()))
    }

    #[inline(always)]
    fn repeat(&self, Int192([first, second, third]): Int192, count: u64) -> Int192 {
        let (first, carry) = first.carrying_mul(count, 0);
        let (second, carry) = second.carrying_mul(count, carry);
        Int192([first, second, third.wrapping_mul(count).wrapping_add(carry)])
    }
}

impl Group for Add192 {
    #[inline(always)]
    fn subtract(&self, a: Int192, b: Int192) -> Int192 {
        let (low, borrow) = a.low().overflowing_sub(b.low());
        Int192::join(low, a.high().wrapping_sub(b.high()).wrapping_sub(borrow.into()))
    }

    #[inline(always)]
    fn scale(&self, slot: Int192, weight: i64) -> Int192 {
        let size = self.repeat(slot, weight.unsigned_abs());
        if weight < 0 { self.negate(size) } else { size }
    }
}
