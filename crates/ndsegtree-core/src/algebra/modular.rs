//! Arithmetic modulo a number that is known only at run time.

use std::hint::select_unpredictable;

use super::traits::{Algebra, Group};
use crate::error::{Error, Result};

/// A modulus with its reciprocal, so that a product is reduced without dividing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Modulus {
    value: u64,
    /// `value << shift` has its top bit set.
    shift: u32,
    /// `(2^128 - 1) / (value << shift) - 2^64`.
    reciprocal: u64,
}

impl Modulus {
    pub fn new(value: u64) -> Result<Self> {
        if value == 0 {
            return Err(Error::Invalid("the modulus must be at least 1".into()));
        }
        let shift = value.leading_zeros();
        Ok(Self { value, shift, reciprocal: (u128::MAX / u128::from(value << shift)) as u64 })
    }

    pub fn get(self) -> u64 {
        self.value
    }

    /// `residue * factor`, reduced by Möller and Granlund's division of two words by one.
    #[inline(always)]
    fn multiply(self, residue: u64, factor: u64) -> u64 {
        let divisor = self.value << self.shift;
        let product = u128::from(residue << self.shift) * u128::from(factor);
        let estimate = ((product >> 64) * u128::from(self.reciprocal)).wrapping_add(product);
        let quotient = ((estimate >> 64) as u64).wrapping_add(1);
        let rest = (product as u64).wrapping_sub(quotient.wrapping_mul(divisor));
        let rest = select_unpredictable(rest > estimate as u64, rest.wrapping_add(divisor), rest);
        rest.min(rest.wrapping_sub(divisor)) >> self.shift
    }
}

#[derive(Clone)]
pub struct AddMod(pub Modulus);

impl Algebra for AddMod {
    type Slot = u64;

    #[inline(always)]
    fn identity(&self) -> u64 {
        0
    }
    #[inline(always)]
    fn combine(&self, a: u64, b: u64) -> u64 {
        self.subtract(a, self.0.value - b)
    }
    #[inline(always)]
    fn repeat(&self, slot: u64, count: u64) -> u64 {
        self.0.multiply(slot, count)
    }
    fn same(&self, a: u64, b: u64) -> bool {
        a == b
    }
    fn compatible(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Group for AddMod {
    #[inline(always)]
    fn subtract(&self, a: u64, b: u64) -> u64 {
        a.wrapping_sub(b).wrapping_add(select_unpredictable(a < b, self.0.value, 0))
    }
    #[inline(always)]
    fn scale(&self, slot: u64, weight: i64) -> u64 {
        let size = self.repeat(slot, weight.unsigned_abs());
        select_unpredictable(weight < 0, self.negate(size), size)
    }
}

#[derive(Clone)]
pub struct MulMod(pub Modulus);

impl Algebra for MulMod {
    type Slot = u64;

    #[inline(always)]
    fn identity(&self) -> u64 {
        u64::from(self.0.value > 1)
    }
    #[inline(always)]
    fn combine(&self, a: u64, b: u64) -> u64 {
        self.0.multiply(a, b)
    }
    fn same(&self, a: u64, b: u64) -> bool {
        a == b
    }
    fn compatible(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_agree_with_division() {
        let mut state = 1u64;
        let mut next = || {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (state ^ state >> 29) >> (state >> 58)
        };
        let edges = [1, 2, 3, 998244353, 1 << 32, 1 << 63, (1 << 63) + 1, u64::MAX];
        for value in edges.into_iter().chain((0..300).map(|_| next().max(1)).collect::<Vec<_>>()) {
            let modulus = Modulus::new(value).unwrap();
            let ends = [(value - 1, u64::MAX), (value - 1, value - 1), (0, 0)];
            for (a, b) in ends.into_iter().chain((0..300).map(|_| (next() % value, next()))) {
                let expected = u128::from(a) * u128::from(b) % u128::from(value);
                assert_eq!(u128::from(modulus.multiply(a, b)), expected, "{a} * {b} mod {value}");
            }
        }
    }
}
