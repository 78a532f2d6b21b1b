//! A sum of floats of any sizes that is rounded only once, at the end.

use super::binary::{LEAST_EXPONENT, power_of_two};
use super::int192::Int192;
use super::rounding::Rounding;

const DIGIT_BITS: u32 = u64::BITS;
/// Enough for 192 bits above the largest float, and for the carries out of those.
const DIGITS: usize = 39;

pub struct ExactSum {
    /// In fixed point, from the least float's bit up. Each holds 64 bits, and the carries that have
    /// not yet been passed on.
    digits: [i128; DIGITS],
    /// All the other digits are zero.
    first_used: usize,
    past_used: usize,
    /// The sum of the terms that are not exact, such as infinities.
    inexact: f64,
}

impl Default for ExactSum {
    #[inline(always)]
    fn default() -> Self {
        Self { digits: [0; DIGITS], first_used: DIGITS, past_used: 0, inexact: 0.0 }
    }
}

impl ExactSum {
    /// Adds `words * 2^exponent`. The exponent is that of some bit of a finite float.
    #[inline(always)]
    pub fn add_exact(&mut self, Int192(words): Int192, exponent: i32) {
        let position = (exponent - LEAST_EXPONENT) as u32;
        let (first, shift) = ((position / DIGIT_BITS) as usize, position % DIGIT_BITS);
        let signed_words = [words[0].into(), words[1].into(), i128::from(words[2] as i64)];
        for (at, word) in (first..).zip(signed_words) {
            let shifted = word << shift;
            self.digits[at] += i128::from(shifted as u64);
            self.digits[at + 1] += shifted >> DIGIT_BITS;
        }
        self.first_used = self.first_used.min(first);
        self.past_used = self.past_used.max(first + words.len() + 1);
    }

    #[inline(always)]
    pub fn add_rounded(&mut self, value: f64) {
        self.inexact += value;
    }

    #[inline]
    pub fn rounded(mut self, rounding: Rounding) -> f64 {
        if self.past_used == 0 || !self.inexact.is_finite() {
            return self.inexact;
        }
        let digits = &mut self.digits[self.first_used..=self.past_used];
        let is_negative = pass_carries(digits) < 0;
        if is_negative {
            // The carry out is dropped both times, which leaves the size.
            digits.iter_mut().for_each(|digit| *digit = -*digit);
            pass_carries(digits);
        }
        let Some(top) = digits.iter().rposition(|&digit| digit != 0) else { return self.inexact };
        let next = top.checked_sub(1).map_or(0, |next| digits[next] as u128);
        // The lowest bit lies well below the rounding, and so can stand for all the bits after it.
        let has_more = digits[..top.saturating_sub(1)].iter().any(|&digit| digit != 0);
        let leading = (digits[top] as u128) << DIGIT_BITS | next | u128::from(has_more);

        // A subnormal sum has so few bits that neither step rounds it.
        let exponent = LEAST_EXPONENT + ((self.first_used + top) as u32 * DIGIT_BITS) as i32;
        let size = match exponent {
            ..f64::MAX_EXP => {
                rounding.convert(leading)
                    * power_of_two(-(DIGIT_BITS as i32))
                    * power_of_two(exponent)
            }
            _ => f64::INFINITY,
        };
        self.inexact + if is_negative { -size } else { size }
    }
}

/// Brings each digit into 64 bits. Returns the carry out of the last.
#[inline(always)]
fn pass_carries(digits: &mut [i128]) -> i128 {
    digits.iter_mut().fold(0, |carry, digit| {
        let sum = *digit + carry;
        *digit = (sum as u64).into();
        sum >> DIGIT_BITS
    })
}
