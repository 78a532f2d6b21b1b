//! Floats as whole numbers, so that their sums are exact and are rounded only once.
//!
//! A running sum of floats would leave traces of a box outside it. So floats are written in fixed
//! point, and cut into *limbs* that are narrow enough for no sum of them to overflow a word. Whole
//! numbers need one limb, and most fractions two.

use super::differences::Encoding;
use crate::algebra::Element;
use crate::algebra::exact::{Binary, ExactSum, Int192, Rounding, Sizes, power_of_two, two_sum};

/// A word of up to this many bits is turned into a float by way of `PIVOT`.
const FLOAT_BITS: u32 = 51;
/// Near this constant floats are one apart, so its bits convert words by a route that AVX2 can take.
const PIVOT: f64 = (3u64 << FLOAT_BITS) as f64;
/// Enough limbs for the bits of every float, under 2^32 boxes.
pub const MOST_LIMBS: usize = 72;

#[inline(always)]
fn to_float(word: i64) -> f64 {
    f64::from_bits(PIVOT.to_bits().wrapping_add(word as u64)) - PIVOT
}

/// The nearest whole number, as a word and as a float.
#[inline(always)]
fn to_word(value: f64) -> (i64, f64) {
    let shifted = value + PIVOT;
    (shifted.to_bits().wrapping_sub(PIVOT.to_bits()) as i64, shifted - PIVOT)
}

/// The bits in a limb, such that its sum over this many boxes fits a word.
fn limb_width(boxes: usize) -> u32 {
    let growth = boxes.next_power_of_two().ilog2();
    (i64::BITS - 2 - growth).min(FLOAT_BITS - 1)
}

/// The least counter that holds every sum of a batch's floats.
#[derive(Clone, Copy)]
pub enum Fixed {
    /// The values are all zero, or not finite.
    Nothing,
    Short(Limbs<1>),
    Long(Limbs<1>),
    Two(Limbs<2>),
    Four(Limbs<4>),
    Any(AnyLimbs),
}

impl Fixed {
    /// For this many boxes, fewer than 2^32.
    pub fn of(sizes: Sizes, boxes: usize) -> Self {
        let Some(bits) = sizes.bits() else { return Self::Nothing };
        let (lowest, value_bits, width) = (bits.start, bits.len() as u32, limb_width(boxes));
        let Some(four) = Limbs::holding(sizes, boxes) else {
            return Self::Any(AnyLimbs { lowest, width });
        };
        match sizes.sum_bits() {
            Some(..i32::BITS) => Self::Short(Limbs::new(lowest, width)),
            Some(..=FLOAT_BITS) => Self::Long(Limbs::new(lowest, width)),
            Some(sum_bits)
                if sum_bits < 2 * FLOAT_BITS
                    && value_bits < width + FLOAT_BITS
                    && sum_bits < width + i64::BITS - 2 =>
            {
                Self::Two(Limbs::new(lowest, width))
            }
            _ => Self::Four(four),
        }
    }

    /// The words in a counter.
    pub fn limbs(self) -> usize {
        match self {
            Self::Nothing | Self::Short(_) | Self::Long(_) => 1,
            Self::Two(_) => 2,
            Self::Four(_) => 4,
            Self::Any(_) => MOST_LIMBS,
        }
    }
}

/// A few limbs, cut by float arithmetic.
#[derive(Clone, Copy)]
pub struct Limbs<const N: usize> {
    places: AnyLimbs,
    /// What one step of each limb is worth, and its inverse.
    units: [f64; N],
    scales: [f64; N],
}

impl<const N: usize> Limbs<N> {
    fn new(lowest: i32, width: u32) -> Self {
        let places = AnyLimbs { lowest, width };
        // A limb that would lie past the largest float is always zero.
        let exponents: [_; N] =
            std::array::from_fn(|limb| places.exponent(limb).min(f64::MAX_EXP - 1));
        let scales = exponents.map(|exponent| power_of_two(-exponent));
        Self { places, units: exponents.map(power_of_two), scales }
    }

    /// A function that does as `encode` does, for all the limbs at once. It is quick where vectors can be rounded.
    #[inline(always)]
    pub fn encoder(&self) -> impl Fn(f64) -> [i64; N] + Copy + use<N> {
        let scales = self.scales;
        let of_next = |limb: usize| {
            if limb + 1 < N {
                [scales[limb + 1], scales[limb] * self.units[limb + 1]]
            } else {
                [0.0; 2]
            }
        };
        let [next_scales, next_steps] =
            [0, 1].map(|part| std::array::from_fn::<_, N, _>(|limb| of_next(limb)[part]));
        #[inline(always)]
        move |value| {
            let mut words = [0; N];
            for limb in 0..N {
                let in_later_limbs =
                    (value * next_scales[limb]).round_ties_even() * next_steps[limb];
                words[limb] = to_word(value * scales[limb] - in_later_limbs).0;
            }
            words
        }
    }
}

impl<const N: usize> Encoding for Limbs<N> {
    type Value = f64;
    type Counter = [i64; N];

    #[inline(always)]
    fn encode(&self, mut value: f64) -> [i64; N] {
        let mut words = [0; N];
        for limb in (0..N).rev() {
            let (word, steps) = to_word(value * self.scales[limb]);
            words[limb] = word;
            value -= steps * self.units[limb];
        }
        words
    }
}

/// How sums in several limbs become floats again. Each result is rounded once, for a cell of type `T`.
pub trait Decoding: Encoding<Value = f64> {
    fn decode<T: Element>(&self, words: Self::Counter) -> f64;

    /// The sum, together with a cell's old value.
    fn add_to<T: Element>(&self, old: f64, words: Self::Counter) -> f64;
}

impl Limbs<1> {
    /// What one step is worth, if the values are whole numbers.
    pub fn whole_unit(&self) -> Option<f64> {
        Some(self.units[0]).filter(|&unit| unit >= 1.0)
    }

    #[inline(always)]
    pub fn decode(&self, word: i64) -> f64 {
        to_float(word) * self.units[0]
    }

    #[inline(always)]
    pub fn decode_short(&self, word: i32) -> f64 {
        f64::from(word) * self.units[0]
    }
}

impl Limbs<2> {
    /// Regroups the bits of a sum into two floats that are exact.
    #[inline(always)]
    fn terms(&self, [low, high]: [i64; 2]) -> [f64; 2] {
        let width = self.places.width;
        let moved = FLOAT_BITS - width;
        let carried = high + (low >> width);
        let top = carried >> moved;
        let bottom = (carried & ((1 << moved) - 1)) << width | low & ((1 << width) - 1);
        let unit = self.units[0];
        [to_float(top) * (1u64 << FLOAT_BITS) as f64 * unit, to_float(bottom) * unit]
    }
}

impl Decoding for Limbs<2> {
    #[inline(always)]
    fn decode<T: Element>(&self, words: [i64; 2]) -> f64 {
        let [top, bottom] = self.terms(words);
        Rounding::towards::<T>().add(top, bottom)
    }

    #[inline(always)]
    fn add_to<T: Element>(&self, old: f64, words: [i64; 2]) -> f64 {
        Rounding::towards::<T>().add_two(old, self.terms(words))
    }
}

impl Limbs<4> {
    /// Limbs for every sum of a batch's finite floats, unless those are all zero or four limbs are too few.
    pub fn holding(sizes: Sizes, boxes: usize) -> Option<Self> {
        let (bits, width) = (sizes.bits()?, limb_width(boxes));
        // Floats can scale each other exactly, as long as no step leaves their range.
        let stays_in_range = bits.start >= f64::MIN_EXP && sizes.sum_bits().is_some();
        (stays_in_range && bits.len() as u32 <= 4 * width).then(|| Self::new(bits.start, width))
    }

    /// Limbs for a batch of which only the first floats are known. They leave room for larger floats and for finer ones.
    pub fn around(first_sizes: Sizes, boxes: usize) -> Self {
        const ROOM_ABOVE: i32 = 16;
        let (top, width) =
            (first_sizes.bits().map_or(0, |bits| bits.end) + ROOM_ABOVE, limb_width(boxes));
        Self::new((top - 4 * width as i32).clamp(f64::MIN_EXP, f64::MAX_EXP / 2), width)
    }

    /// Whether they hold some floats.
    pub fn hold(&self, sizes: Sizes) -> bool {
        let is_inside = |bits: std::ops::Range<i32>| {
            self.places.exponent(0) <= bits.start && bits.end <= self.places.exponent(4)
        };
        sizes.are_all_finite() && sizes.bits().is_none_or(is_inside)
    }

    /// Regroups the bits of a sum into floats that are exact, from the largest down.
    #[inline(always)]
    fn terms(&self, words: [i64; 4]) -> [f64; 5] {
        let width = self.places.width;
        let (mut terms, mut carry) = ([0.0; 5], 0);
        for (limb, word) in words.into_iter().enumerate() {
            // The bits that are kept lie around zero, so that a small sum has no large terms that cancel.
            let whole = word + carry;
            carry = (whole + (1 << (width - 1))) >> width;
            terms[4 - limb] = (whole - (carry << width)) as f64 * self.units[limb];
        }
        terms[0] = carry as f64 * (1u64 << width) as f64 * self.units[3];
        terms
    }
}

impl Decoding for Limbs<4> {
    /// Adds the terms in twice a float's precision, which nearly always shows how the exact sum rounds.
    #[inline(always)]
    fn add_to<T: Element>(&self, old: f64, words: [i64; 4]) -> f64 {
        if words == [0; 4] || !old.is_finite() {
            return old;
        }
        let (mut sum, mut rest, mut doubt) = (old, 0.0, 0.0);
        for term in self.terms(words) {
            let (lost, lost_from_rest);
            (sum, lost) = two_sum(sum, term);
            (rest, lost_from_rest) = two_sum(rest, lost);
            doubt += lost_from_rest.abs();
        }
        let margin = if doubt == 0.0 { 0.0 } else { 2.0 * (doubt + rest.abs() * f64::EPSILON) };
        let rounding = Rounding::towards::<T>();
        let (least, most) = (rounding.add(sum, rest - margin), rounding.add(sum, rest + margin));
        if least == most { least } else { self.places.add_words::<T>(old, &words) }
    }

    /// Gathers the leading bits of the sum into one word, so that only its conversion rounds.
    #[inline(always)]
    fn decode<T: Element>(&self, words: [i64; 4]) -> f64 {
        let width = self.places.width;
        let pair = |low: usize| (i128::from(words[low + 1]) << width) + i128::from(words[low]);
        let high = pair(2) + (pair(0) >> (2 * width));
        let low = pair(0) & ((1 << (2 * width)) - 1);
        let kept = (high.unsigned_abs().leading_zeros() - 2).min(2 * width);
        let low_dropped = 2 * width - kept;
        let leading = high << kept | shift_to_odd(low, low_dropped);

        let size = leading.unsigned_abs();
        let dropped = (u128::BITS - size.leading_zeros()).saturating_sub(i64::BITS - 2);
        let word = shift_to_odd(size as i128, dropped) as i64;
        let rounded = Rounding::towards::<T>().convert_word(word);
        let signed = if leading < 0 { -rounded } else { rounded };
        signed * power_of_two((low_dropped + dropped) as i32) * self.units[0]
    }
}

/// Drops the low bits of a number, and sets the last bit that is left if any of them was set. Rounding the result
/// to fewer bits is then the same as rounding the number.
#[inline(always)]
fn shift_to_odd(number: i128, dropped: u32) -> i128 {
    number >> dropped | i128::from(number.trailing_zeros() < dropped)
}

/// Limbs for any finite floats, cut bit by bit.
#[derive(Clone, Copy)]
pub struct AnyLimbs {
    /// The exponent of the lowest bit of any value.
    lowest: i32,
    /// The bits in a limb.
    width: u32,
}

impl AnyLimbs {
    fn exponent(&self, limb: usize) -> i32 {
        self.lowest + (limb as u32 * self.width) as i32
    }

    #[inline(never)]
    fn add_words<T: Element>(&self, old: f64, words: &[i64]) -> f64 {
        if !old.is_finite() || words.iter().all(|&word| word == 0) {
            return old;
        }
        let (mut sum, Binary { digits, exponent }) = (ExactSum::default(), Binary::of(old));
        sum.add_exact(Int192::of(digits.into(), old < 0.0), exponent);
        for (limb, &word) in words.iter().enumerate().filter(|(_, word)| **word != 0) {
            sum.add_exact(Int192::of(word.unsigned_abs().into(), word < 0), self.exponent(limb));
        }
        sum.rounded(Rounding::towards::<T>())
    }
}

impl Decoding for AnyLimbs {
    fn decode<T: Element>(&self, words: Self::Counter) -> f64 {
        self.add_words::<T>(0.0, &words)
    }

    fn add_to<T: Element>(&self, old: f64, words: Self::Counter) -> f64 {
        self.add_words::<T>(old, &words)
    }
}

impl Encoding for AnyLimbs {
    type Value = f64;
    type Counter = [i64; MOST_LIMBS];

    fn encode(&self, value: f64) -> Self::Counter {
        let bits = Binary::of(value);
        let first = (bits.exponent - self.lowest).max(0) as usize / self.width as usize;
        let reached = f64::MANTISSA_DIGITS.div_ceil(self.width) as usize + 1;
        let mut words = [0; MOST_LIMBS];
        for (limb, word) in words.iter_mut().enumerate().skip(first).take(reached) {
            let size = bits.window(self.exponent(limb), self.width) as i64;
            *word = if value < 0.0 { -size } else { size };
        }
        words
    }
}

/// Counts an infinity in one half of a word, by its sign, and a NaN in both.
pub fn count_special(value: f64) -> i64 {
    let is_high = value == f64::INFINITY || value.is_nan();
    let is_low = value == f64::NEG_INFINITY || value.is_nan();
    i64::from(is_high) << u32::BITS | i64::from(is_low)
}

/// The sum of what has been counted.
#[inline(always)]
pub fn sum_of_specials(counts: i64) -> f64 {
    let high = if counts >> u32::BITS != 0 { f64::INFINITY } else { 0.0 };
    let low = if counts as u32 != 0 { f64::NEG_INFINITY } else { 0.0 };
    high + low
}
