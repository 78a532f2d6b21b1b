//! Values as whole numbers, so that a sweep can take a box away again exactly.
//!
//! A running sum of floats would leave traces of a box outside it. So floats are written in fixed
//! point and cut into *limbs*, each narrow enough that no sum of them overflows a word. Each limb
//! is swept by itself. Whole numbers need one, and most fractions two.

use crate::algebra::exact::{Binary, BitRange, power_of_two};
use crate::algebra::{FLOAT_WORD_BITS, Paintable, Word};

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
        let bits =
            BitRange::of(values.iter().map(|value| value.to_f64())).non_empty().unwrap_or(0..0);
        let width = FLOAT_WORD_BITS - values.len().next_power_of_two().ilog2();
        Self { count: bits.len().div_ceil(width as usize), lowest: bits.start, width }
    }

    fn exponent(&self, limb: usize) -> i32 {
        self.lowest + (limb as u32 * self.width) as i32
    }

    /// What one step of a limb is worth.
    pub fn unit(&self, limb: usize) -> f64 {
        power_of_two(self.exponent(limb))
    }

    /// One limb of a value. It has the value's sign.
    #[inline(always)]
    pub fn word<T: Paintable>(&self, value: T, limb: usize) -> T::Word {
        if T::EXACT {
            return Word::of(value.amount());
        }
        let size = Binary::of(value.to_f64()).window(self.exponent(limb), self.width) as i64;
        Word::of(if value < T::ZERO { -size } else { size })
    }
}
