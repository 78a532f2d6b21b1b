//! Values as whole numbers, so that a sweep can take a box away again exactly.
//!
//! A running sum of floats would leave traces of a box outside it. So floats are written in fixed
//! point and cut into *limbs*, each narrow enough that no sum of them overflows a word. Each limb
//! is swept by itself. Whole numbers need one, and most fractions two.

use crate::algebra::{FLOAT_WORD_BITS, Paintable, Word};

const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
/// The exponent of the least float's only bit.
const LEAST_EXPONENT: i32 = f64::MIN_EXP - f64::MANTISSA_DIGITS as i32;

/// The size of a finite float, as `digits * 2^exponent`.
struct Binary {
    digits: u64,
    exponent: i32,
}

impl Binary {
    #[inline(always)]
    fn of(value: f64) -> Self {
        let bits = value.abs().to_bits();
        let fraction = bits & ((1 << FRACTION_BITS) - 1);
        match (bits >> FRACTION_BITS) as i32 {
            0 => Self { digits: fraction, exponent: LEAST_EXPONENT },
            biased => Self {
                digits: fraction | 1 << FRACTION_BITS,
                exponent: LEAST_EXPONENT + biased - 1,
            },
        }
    }
}

/// How the values of one log are cut.
pub struct Limbs {
    pub count: usize,
    /// The exponent of the lowest bit of any value.
    lowest: i32,
    /// The bits in a limb.
    width: u32,
}

impl Limbs {
    /// The values are finite, and at most 2^24 in number.
    pub fn of<T: Paintable>(values: &[T]) -> Self {
        if T::EXACT {
            return Self { count: 1, lowest: 0, width: 0 };
        }
        let (mut lowest, mut past_highest) = (i32::MAX, i32::MIN);
        for Binary { digits, exponent } in values.iter().map(|value| Binary::of(value.to_f64())) {
            if digits != 0 {
                lowest = lowest.min(exponent + digits.trailing_zeros() as i32);
                past_highest = past_highest.max(exponent + digits.ilog2() as i32 + 1);
            }
        }
        let width = FLOAT_WORD_BITS - values.len().next_power_of_two().ilog2();
        let bits = past_highest.saturating_sub(lowest).max(0) as u32;
        Self { count: bits.div_ceil(width) as usize, lowest, width }
    }

    fn exponent(&self, limb: usize) -> i32 {
        self.lowest + (limb as u32 * self.width) as i32
    }

    /// What one step of a limb is worth.
    pub fn unit(&self, limb: usize) -> f64 {
        let above_least = (self.exponent(limb) - LEAST_EXPONENT) as u64;
        f64::from_bits(match above_least.checked_sub(FRACTION_BITS.into()) {
            None => 1 << above_least,
            Some(above_normal) => (above_normal + 1) << FRACTION_BITS,
        })
    }

    /// One limb of a value. It has the value's sign.
    #[inline(always)]
    pub fn word<T: Paintable>(&self, value: T, limb: usize) -> T::Word {
        if T::EXACT {
            return Word::of(value.amount());
        }
        let Binary { digits, exponent } = Binary::of(value.to_f64());
        let shift = exponent - self.exponent(limb);
        let shifted = match shift {
            0.. => digits.unbounded_shl(shift.unsigned_abs()),
            _ => digits.unbounded_shr(shift.unsigned_abs()),
        };
        let size = (shifted & ((1 << self.width) - 1)) as i64;
        Word::of(if value < T::ZERO { -size } else { size })
    }
}
