//! The one rounding of an exact sum to an `f64`.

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

    /// `large` is zero, or no smaller in size than `small`.
    #[inline(always)]
    pub fn add(self, large: f64, small: f64) -> f64 {
        let sum = large + small;
        let lost = small - (sum - large);
        if self == Self::Nearest || lost == 0.0 {
            return sum;
        }
        let has_overshot = (lost < 0.0) != (sum < 0.0);
        f64::from_bits((sum.to_bits() - u64::from(has_overshot)) | 1)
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
