//! Float products whose partial results cannot overflow.
//!
//! Doubling 10,000 cells and then halving them leaves a product of 1, but on the way a node holds
//! 2^10000. So a slot keeps its exponent apart from its fraction.

use super::traits::Algebra;

/// `fraction * 2^exponent`. The fraction is zero, not finite, or has a size in `1.0..2.0`.
#[derive(Clone, Copy, PartialEq)]
#[repr(Rust, packed(8))]
pub struct Scaled {
    fraction: f64,
    exponent: i128,
}

const BIAS: i128 = 1023;
const FRACTION_BITS: u32 = 52;
const EXPONENT_MASK: u64 = 0x7ff << FRACTION_BITS;

/// An exponent that reaches this size has lost count, and stays there.
const LOST: i128 = 1 << 125;

fn power_of_two(exponent: i128) -> f64 {
    f64::from_bits(((exponent + BIAS) as u64) << FRACTION_BITS)
}

impl Scaled {
    #[inline]
    pub fn new(value: f64, exponent: i128) -> Self {
        if value.is_subnormal() {
            return Self::new(value * power_of_two(64), exponent - 64);
        }
        if !value.is_normal() {
            return Self { fraction: value, exponent: 0 };
        }
        let bits = value.to_bits();
        let own = i128::from((bits & EXPONENT_MASK) >> FRACTION_BITS) - BIAS;
        let fraction = f64::from_bits(bits & !EXPONENT_MASK | 1f64.to_bits());
        Self { fraction, exponent: (exponent + own).clamp(-LOST, LOST) }
    }

    pub fn to_f64(self) -> f64 {
        // Two steps reach the subnormals and infinity, and only the second rounds.
        let exponent = self.exponent.clamp(-2000, 2000);
        self.fraction * power_of_two(exponent / 2) * power_of_two(exponent - exponent / 2)
    }
}

#[derive(Clone, Default)]
pub struct MulFloat;

impl Algebra for MulFloat {
    type Slot = Scaled;

    #[inline]
    fn identity(&self) -> Scaled {
        Scaled { fraction: 1.0, exponent: 0 }
    }

    #[inline]
    fn combine(&self, a: Scaled, b: Scaled) -> Scaled {
        let (x, y) = (a.exponent, b.exponent);
        if x.abs().max(y.abs()) == LOST
            && x.signum() != y.signum()
            && x.abs().min(y.abs()) > 1 << 64
        {
            // As with infinity times zero, the answer is unknown.
            return Scaled::new(f64::NAN, 0);
        }
        let exponent = [x, y].into_iter().find(|exponent| exponent.abs() == LOST).unwrap_or(x + y);
        Scaled::new(a.fraction * b.fraction, exponent)
    }

    fn same(&self, a: Scaled, b: Scaled) -> bool {
        a == b
    }
}
