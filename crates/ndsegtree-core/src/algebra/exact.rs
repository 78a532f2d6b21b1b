//! Floats as whole numbers, whose sums are exact and so depend on no order.

use std::ops::Range;

use super::traits::{Algebra, Group};

const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
/// The exponent of the least float's only bit.
pub const LEAST_EXPONENT: i32 = f64::MIN_EXP - f64::MANTISSA_DIGITS as i32;

/// The size of a finite float, as `digits * 2^exponent`.
#[derive(Clone, Copy)]
pub struct Binary {
    pub digits: u64,
    pub exponent: i32,
}

impl Binary {
    #[inline(always)]
    pub fn of(value: f64) -> Self {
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

    /// Fewer than 128 bits, from the one that is worth `2^exponent` up.
    #[inline(always)]
    pub fn window(self, exponent: i32, width: u32) -> u128 {
        let (digits, shift) = (u128::from(self.digits), self.exponent - exponent);
        let shifted = match shift {
            0.. => digits.unbounded_shl(shift.unsigned_abs()),
            _ => digits.unbounded_shr(shift.unsigned_abs()),
        };
        shifted & ((1 << width) - 1)
    }
}

/// The exponent is that of some bit of a finite float.
pub fn power_of_two(exponent: i32) -> f64 {
    let above_least = (exponent - LEAST_EXPONENT) as u64;
    f64::from_bits(match above_least.checked_sub(FRACTION_BITS.into()) {
        None => 1 << above_least,
        Some(above_normal) => (above_normal + 1) << FRACTION_BITS,
    })
}

const LANES: usize = 8;
const FRACTION: u64 = (1 << (f64::MANTISSA_DIGITS - 1)) - 1;

/// The lowest bit, the largest magnitude and the sum of the magnitudes of the finite floats in a list.
#[derive(Clone, Copy)]
pub struct Sizes {
    lowest_bit: f64,
    largest: f64,
    sum: f64,
    /// Zero, unless there is an infinity or a NaN.
    doubt: f64,
}

impl Sizes {
    pub const NONE: Self = Self { lowest_bit: f64::INFINITY, largest: 0.0, sum: 0.0, doubt: 0.0 };

    #[inline(always)]
    fn of_one(value: f64) -> Self {
        let size = if value.abs() < f64::INFINITY { value.abs() } else { 0.0 };
        let bits = size.to_bits();
        let others = if bits & FRACTION == 0 { 0 } else { bits & (bits - 1) };
        let lowest_bit = if size == 0.0 { f64::INFINITY } else { size - f64::from_bits(others) };
        Self { lowest_bit, largest: size, sum: size, doubt: value * 0.0 }
    }

    #[inline(always)]
    pub fn of<T: Copy>(items: &[T], value_of: impl Fn(T) -> f64) -> Self {
        let (groups, rest) = items.as_chunks::<LANES>();
        let mut lowest_bits = [Self::NONE.lowest_bit; LANES];
        let [mut largest, mut sums, mut doubts] = [[0.0; LANES]; 3];
        let lane_sizes = |lowest_bit, largest, sum, doubt| Self { lowest_bit, largest, sum, doubt };
        for group in groups {
            for lane in 0..LANES {
                let old = lane_sizes(lowest_bits[lane], largest[lane], sums[lane], doubts[lane]);
                let new = old.and(Self::of_one(value_of(group[lane])));
                lowest_bits[lane] = new.lowest_bit;
                largest[lane] = new.largest;
                sums[lane] = new.sum;
                doubts[lane] = new.doubt;
            }
        }
        // Otherwise the compiler narrows the vectors above to suit this last step.
        let [lowest_bits, largest, sums, doubts] =
            std::hint::black_box([lowest_bits, largest, sums, doubts]);
        let lanes = (0..LANES)
            .map(|lane| lane_sizes(lowest_bits[lane], largest[lane], sums[lane], doubts[lane]));
        lanes
            .chain(rest.iter().map(|&item| Self::of_one(value_of(item))))
            .fold(Self::NONE, Self::and)
    }

    /// The sizes of two lists together.
    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self {
            lowest_bit: if other.lowest_bit < self.lowest_bit {
                other.lowest_bit
            } else {
                self.lowest_bit
            },
            largest: if other.largest > self.largest { other.largest } else { self.largest },
            sum: self.sum + other.sum,
            doubt: self.doubt + other.doubt,
        }
    }

    /// The sizes of this many copies of the list.
    pub fn repeated(self, copies: usize) -> Self {
        Self { sum: self.sum * copies as f64, ..self }
    }

    pub fn are_all_finite(self) -> bool {
        self.doubt == 0.0
    }

    /// The exponents of all the bits that are set, unless none is.
    pub fn bits(self) -> Option<Range<i32>> {
        (self.largest > 0.0).then(|| top_exponent(self.lowest_bit)..top_exponent(self.largest) + 1)
    }

    /// How many bits, from the lowest, any sum of some of the floats can have. `None` if such a sum
    /// may be near the largest float, or no bit is set.
    pub fn sum_bits(self) -> Option<u32> {
        // The sum of the sizes has itself been rounded.
        let most = self.sum * (1.0 + 1e-6);
        let bits = self.bits().filter(|_| most < f64::MAX / 4.0)?;
        Some((top_exponent(most) + 1 - bits.start) as u32)
    }
}

/// The exponent of the highest bit of a finite float that is not zero.
fn top_exponent(value: f64) -> i32 {
    let Binary { digits, exponent } = Binary::of(value);
    exponent + digits.ilog2() as i32
}

/// The nearest float to a sum, and what that has lost.
#[inline(always)]
pub fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let part_of_b = sum - a;
    (sum, (a - (sum - part_of_b)) + (b - part_of_b))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Rounding {
    Nearest,
    /// An inexact result has its last bit set. So it is never a tie in a narrower type, and rounding
    /// it again gives that type's nearest.
    ToOdd,
}

impl Rounding {
    /// For a result that ends as a `T`.
    #[inline(always)]
    pub fn towards<T>() -> Self {
        if size_of::<T>() < size_of::<f64>() { Self::ToOdd } else { Self::Nearest }
    }

    /// `a + b`. If `b` is zero, that is `a`, even a negative zero.
    #[inline(always)]
    pub fn add(self, a: f64, b: f64) -> f64 {
        // Subtracting zero keeps a negative zero, where adding it would not.
        let (sum, (_, lost)) = (a - (0.0 - b), two_sum(a, b));
        let is_inexact = lost.abs() > 0.0;
        if self == Self::Nearest || !is_inexact {
            return sum;
        }
        let has_overshot = (lost < 0.0) != (sum < 0.0);
        f64::from_bits((sum.to_bits() - u64::from(has_overshot)) | 1)
    }

    /// `old + b + c`, by the method of Boldo and Melquiond. `b + c` is finite.
    #[inline(always)]
    pub fn add_two(self, old: f64, [b, c]: [f64; 2]) -> f64 {
        let (amount, lost_from_amount) = two_sum(b, c);
        let (sum, lost_from_sum) = two_sum(old, amount);
        let rounded = self.add(sum, Self::ToOdd.add(lost_from_sum, lost_from_amount));
        if sum.is_finite() & (amount != 0.0) { rounded } else { old - (0.0 - amount) }
    }

    /// As `convert`, which is a library call, for a word that is not negative.
    #[inline(always)]
    pub fn convert_word(self, size: i64) -> f64 {
        if self == Self::Nearest { size as f64 } else { self.convert(size as u128) }
    }

    #[inline(always)]
    pub fn convert(self, size: u128) -> f64 {
        if self == Self::Nearest {
            return size as f64;
        }
        let dropped = (u128::BITS - size.leading_zeros()).saturating_sub(f64::MANTISSA_DIGITS);
        let is_inexact = size & ((1 << dropped) - 1) != 0;
        ((size >> dropped | u128::from(is_inexact)) << dropped) as f64
    }
}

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
