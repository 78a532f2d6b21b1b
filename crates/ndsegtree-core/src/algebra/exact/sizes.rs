//! What fixed point a list of floats needs, found in one pass that vectorises.

use std::ops::Range;

use super::binary::Binary;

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
