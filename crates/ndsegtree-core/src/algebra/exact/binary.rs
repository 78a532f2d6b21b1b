//! The bits of floats.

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
