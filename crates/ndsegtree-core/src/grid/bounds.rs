//! What is known of the cells without looking at them.
//!
//! A tree or the log answers for cells that have neither wrapped nor been rounded. These bounds say
//! when that is also the answer for the cells as they are.

use std::marker::PhantomData;

use crate::algebra::Element;

/// The size below which a sum is sure to fit a 64-bit integer.
const LARGEST_SUM: f64 = (1u64 << 62) as f64;

#[derive(Clone, Copy, Default)]
pub struct Bounds<T> {
    /// No integer cell is outside these two, unless it has wrapped.
    least: i128,
    most: i128,
    floats: FloatBounds,
    cell: PhantomData<T>,
}

#[derive(Clone, Copy, Default)]
struct FloatBounds {
    /// No cell has ever been further from zero than this.
    peak: f64,
    /// The sum of the squares of all that went in. Rounding errors grow as its root.
    squares: f64,
    has_fraction: bool,
    has_positive: bool,
    has_negative: bool,
}

impl FloatBounds {
    #[inline(always)]
    fn include(&mut self, value: f64) {
        self.peak += value.abs();
        self.squares += value * value;
        self.has_fraction |= !is_whole(value);
        self.has_positive |= value > 0.0;
        self.has_negative |= value < 0.0;
    }
}

/// True only of whole numbers, and of all those below 2^63 but the negative zero, which no integer stands for.
#[inline(always)]
pub fn is_whole(value: f64) -> bool {
    (value as i64 as f64).to_bits() == value.to_bits()
}

impl<T: Element> Bounds<T> {
    /// For cells between two extremes. `are_whole` says whether they are all whole numbers.
    pub fn new(least: T, most: T, are_whole: impl FnOnce() -> bool) -> Self {
        if const { T::EXACT } {
            return Self { least: least.convert(), most: most.convert(), ..Self::default() };
        }
        let mut floats = FloatBounds::default();
        floats.include(least.to_f64());
        floats.include(most.to_f64());
        floats.has_fraction = floats.has_fraction || !are_whole();
        Self { floats, ..Self::default() }
    }

    /// Some cells have gained this amount.
    #[inline(always)]
    pub fn add(&mut self, amount: T) {
        if T::EXACT {
            self.least += i128::from(amount.amount().min(0));
            self.most += i128::from(amount.amount().max(0));
        } else {
            // Adding a negative zero makes no cell into one.
            self.floats.include(amount.to_f64() + 0.0);
        }
    }

    /// One cell has been assigned.
    pub fn assign(&mut self, old: T, new: T) {
        if T::EXACT {
            self.least = self.least.min(new.convert());
            self.most = self.most.max(new.convert());
        } else {
            self.floats.include(new.to_f64() - old.to_f64());
            self.floats.has_fraction |= !is_whole(new.to_f64());
        }
    }

    /// Whether no cell can have wrapped or overflowed.
    #[inline(always)]
    pub fn is_sound(&self) -> bool {
        match T::EXACT {
            true => T::LEAST.sort_key() <= self.least && self.most <= T::GREATEST.sort_key(),
            false => T::of_f64(self.floats.peak).can_wait(),
        }
    }

    /// Whether 64-bit integers can stand in for the sums of this many cells.
    #[inline(always)]
    pub fn is_whole(&self, cells: f64) -> bool {
        T::EXACT || !self.floats.has_fraction && self.floats.peak * cells < LARGEST_SUM
    }

    /// Whether a sum of this many cells is the true one to the last bit.
    #[inline(always)]
    pub fn is_exact(&self, cells: f64) -> bool {
        if T::EXACT {
            let size = self.least.abs().max(self.most.abs()) as f64;
            return self.is_sound() && size * cells < LARGEST_SUM;
        }
        let FloatBounds { peak, has_fraction, .. } = self.floats;
        let digits = if T::IS_F32 { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS };
        let cells_are_exact = !has_fraction && peak <= (1u64 << digits) as f64;
        cells_are_exact && peak * cells <= (1u64 << f64::MANTISSA_DIGITS) as f64
    }

    /// Whether a sum of this many cells is too large to be mostly rounding.
    #[inline(always)]
    pub fn is_significant(&self, sum: f64, cells: f64) -> bool {
        let FloatBounds { squares, has_positive, has_negative, .. } = self.floats;
        let may_cancel = !T::EXACT && has_positive && has_negative;
        let least_share = if T::IS_F32 { 1e-4 } else { 1e-7 };
        let scale = squares.sqrt().max(f64::MIN_POSITIVE.sqrt());
        !may_cancel || sum.abs() > least_share * scale * cells
    }
}
