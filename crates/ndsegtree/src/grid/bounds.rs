//! What is known of the cells without looking at them.
//!
//! A tree or the log answers for cells that have neither wrapped nor been rounded. These bounds say
//! when that is also the answer for the cells as they are.

use crate::algebra::Paintable;

pub trait Bounds<T: Paintable>: Copy + Send + Sync + 'static {
    /// For cells between two extremes. `whole` says whether they are all whole numbers.
    fn new(least: T, most: T, whole: impl FnOnce() -> bool) -> Self;
    /// Some cells have gained this amount.
    fn add(&mut self, amount: T);
    /// One cell has been assigned.
    fn assign(&mut self, old: T, new: T);
    /// Whether no cell can have wrapped or overflowed.
    fn is_sound(&self) -> bool;
    /// Whether 64-bit integers can stand in for the sums of this many cells.
    fn is_whole(&self, cells: f64) -> bool;
    /// Whether a sum of this many cells is the true one to the last bit.
    fn is_exact(&self, cells: f64) -> bool;
    /// Whether a sum of this many cells is too large to be mostly rounding.
    fn is_significant(&self, sum: f64, cells: f64) -> bool;
}

/// No cell is outside these bounds, unless it has wrapped.
#[derive(Clone, Copy)]
pub struct IntegerBounds {
    least: i128,
    most: i128,
}

impl<T: Paintable + Into<i128>> Bounds<T> for IntegerBounds {
    fn new(least: T, most: T, _: impl FnOnce() -> bool) -> Self {
        Self { least: least.into(), most: most.into() }
    }

    #[inline(always)]
    fn add(&mut self, amount: T) {
        self.least += i128::from(amount.amount().min(0));
        self.most += i128::from(amount.amount().max(0));
    }

    fn assign(&mut self, _: T, new: T) {
        self.least = self.least.min(new.into());
        self.most = self.most.max(new.into());
    }

    #[inline(always)]
    fn is_sound(&self) -> bool {
        T::LEAST.into() <= self.least && self.most <= T::GREATEST.into()
    }

    #[inline(always)]
    fn is_whole(&self, _: f64) -> bool {
        true
    }

    fn is_exact(&self, cells: f64) -> bool {
        let size = self.least.abs().max(self.most.abs()) as f64;
        Bounds::<T>::is_sound(self) && size * cells < (1u64 << 62) as f64
    }

    #[inline(always)]
    fn is_significant(&self, _: f64, _: f64) -> bool {
        true
    }
}

#[derive(Clone, Copy)]
pub struct FloatBounds {
    /// No cell has ever been further from zero than this.
    peak: f64,
    /// The sum of the squares of all that went in. Rounding errors grow as its root.
    squares: f64,
    whole: bool,
    has_positive: bool,
    has_negative: bool,
}

impl FloatBounds {
    #[inline(always)]
    fn include(&mut self, value: f64) {
        self.peak += value.abs();
        self.squares += value * value;
        self.whole &= is_whole(value);
        self.has_positive |= value > 0.0;
        self.has_negative |= value < 0.0;
    }
}

/// True only of whole numbers, and of all those below 2^63 but the negative zero, which no integer stands for.
#[inline(always)]
pub fn is_whole(value: f64) -> bool {
    (value as i64 as f64).to_bits() == value.to_bits()
}

macro_rules! floats {
    ($($float:ty, $significant:expr;)*) => {$(
        impl Bounds<$float> for FloatBounds {
            fn new(least: $float, most: $float, whole: impl FnOnce() -> bool) -> Self {
                let mut bounds = Self { peak: 0.0, squares: 0.0, whole: true, has_positive: false, has_negative: false };
                bounds.include(least.into());
                bounds.include(most.into());
                bounds.whole = bounds.whole && whole();
                bounds
            }

            #[inline(always)]
            fn add(&mut self, amount: $float) {
                // Adding a negative zero makes no cell into one.
                self.include(f64::from(amount) + 0.0);
            }

            fn assign(&mut self, old: $float, new: $float) {
                self.include(f64::from(new) - f64::from(old));
                self.whole &= is_whole(new.into());
            }

            #[inline(always)]
            fn is_sound(&self) -> bool {
                (self.peak as $float).can_wait()
            }

            #[inline(always)]
            fn is_whole(&self, cells: f64) -> bool {
                self.whole && self.peak * cells < (1u64 << 62) as f64
            }

            #[inline(always)]
            fn is_exact(&self, cells: f64) -> bool {
                let cells_are_exact = self.peak <= (1u64 << <$float>::MANTISSA_DIGITS) as f64;
                self.whole && cells_are_exact && self.peak * cells <= (1u64 << f64::MANTISSA_DIGITS) as f64
            }

            #[inline(always)]
            fn is_significant(&self, sum: f64, cells: f64) -> bool {
                let may_cancel = self.has_positive && self.has_negative;
                let scale = self.squares.sqrt().max(f64::MIN_POSITIVE.sqrt());
                !may_cancel || sum.abs() > $significant * scale * cells
            }
        }
    )*};
}

floats! {
    f32, 1e-4;
    f64, 1e-7;
}
