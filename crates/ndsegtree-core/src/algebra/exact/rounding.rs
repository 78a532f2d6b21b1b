//! The one rounding of an exact sum to an `f64`.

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
