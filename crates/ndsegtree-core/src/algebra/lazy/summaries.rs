//! The built-in summaries.

use super::traits::Summary;
use crate::algebra::{Arithmetic, Number};

macro_rules! extremes {
    ($($(#[$doc:meta])* $name:ident, $field:ident, $identity:ident, $beats:tt;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[non_exhaustive]
        pub struct $name<T> {
            $(#[$doc])*
            pub $field: T,
        }

        impl<T: Number> Summary for $name<T> {
            type Cell = T;
            const SELECTS: bool = true;

            #[inline(always)]
            fn identity() -> Self {
                Self::of(T::$identity)
            }
            #[inline(always)]
            fn of($field: T) -> Self {
                Self { $field }
            }
            #[inline(always)]
            fn combine(self, next: Self) -> Self {
                Self::of(if (next.$field $beats self.$field) | next.$field.nan() { next.$field } else { self.$field })
            }
            #[inline(always)]
            fn beats(self, other: Self) -> bool {
                (self.$field $beats other.$field) | (self.$field.nan() & !other.$field.nan())
            }
        }

        impl<T: Number> From<Stats<T>> for $name<T> {
            #[inline(always)]
            fn from(stats: Stats<T>) -> Self {
                Self::of(stats.$field)
            }
        }
    )*};
}

extremes! {
    /// The greatest cell, or NaN if any is.
    Max, max, LEAST, >;
    /// The least cell, or NaN if any is.
    Min, min, GREATEST, <;
}

/// The sum of some cells, and their number.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sum<T: Number> {
    /// The sum.
    pub sum: T::Total,
    /// The number of cells.
    pub count: u64,
}

impl<T: Number> Summary for Sum<T> {
    type Cell = T;

    #[inline(always)]
    fn identity() -> Self {
        Self { sum: T::Total::ZERO, count: 0 }
    }
    #[inline(always)]
    fn of(cell: T) -> Self {
        Self { sum: T::widen(cell), count: 1 }
    }
    #[inline(always)]
    fn combine(self, next: Self) -> Self {
        Self { sum: self.sum.plus(next.sum), count: self.count + next.count }
    }
}

/// The sum, number and extremes of some cells.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats<T: Number> {
    /// The sum.
    pub sum: T::Total,
    /// The number of cells.
    pub count: u64,
    /// The least cell, or NaN if any is.
    pub min: T,
    /// The greatest cell, or NaN if any is.
    pub max: T,
}

impl<T: Number> Summary for Stats<T> {
    type Cell = T;

    #[inline(always)]
    fn identity() -> Self {
        Self { sum: T::Total::ZERO, count: 0, min: T::GREATEST, max: T::LEAST }
    }
    #[inline(always)]
    fn of(cell: T) -> Self {
        Self { sum: T::widen(cell), count: 1, min: cell, max: cell }
    }
    #[inline(always)]
    fn combine(self, next: Self) -> Self {
        Self {
            sum: self.sum.plus(next.sum),
            count: self.count + next.count,
            min: Min::from(self).combine(next.into()).min,
            max: Max::from(self).combine(next.into()).max,
        }
    }
}
