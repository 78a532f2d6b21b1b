//! The built-in actions.

use super::summaries::{Action, Max, Min, Stats, Sum, Summary};
use crate::algebra::{Arithmetic, Number};

/// Adds a number to each cell. It is smaller and faster than [`Affine`]. With [`Sum`] and [`Stats`]
/// it needs cells of at least 64 bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Add<T>(pub T);

/// Adds to, multiplies or assigns each cell, in any order on one grid.
///
/// [`Max`] and [`Min`] cannot follow a factor of zero or less, and visit every cell of its box.
/// [`Stats`] can.
///
/// ```
/// use ndsegtree::lazy::{Affine, LazyTree, Stats};
/// let mut grid = LazyTree::<Stats<i32>, Affine<i32>, 2>::new([100, 100])?;
/// grid.update((.., ..), Affine::assign(4));
/// grid.update((..50, ..), Affine::multiply(-2));
/// grid.update((.., ..10), Affine::add(1));
/// let stats = grid.query((.., ..));
/// assert_eq!((stats.min, stats.max, stats.sum), (-8, 5, -19_000));
/// # Ok::<(), ndsegtree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Affine<T: Number> {
    factor: T::Total,
    shift: T::Total,
    /// Whether the result is `shift` whatever the cell. A factor of zero would keep a NaN.
    constant: bool,
}

impl<T: Number> Affine<T> {
    /// `cell += value`.
    pub fn add(value: T) -> Self {
        Self { factor: T::Total::ONE, shift: T::widen(value), constant: false }
    }

    /// `cell -= value`.
    pub fn subtract(value: T) -> Self {
        Self { shift: T::Total::ZERO.minus(T::widen(value)), ..Self::add(value) }
    }

    /// `cell *= value`.
    pub fn multiply(value: T) -> Self {
        Self { factor: T::widen(value), shift: T::Total::ZERO, constant: false }
    }

    /// `cell = value`.
    pub fn assign(value: T) -> Self {
        Self { factor: T::Total::ZERO, shift: T::widen(value), constant: true }
    }

    /// The result for one wide value that stands for `count` cells.
    #[inline(always)]
    fn on_total(self, total: T::Total, count: u64) -> T::Total {
        let shift = self.shift.times(T::Total::of_count(count));
        if !T::EXACT && self.constant { shift } else { total.times(self.factor).plus(shift) }
    }

    /// The factor of integers, whose top bit is a sign even if the cells are unsigned.
    #[inline(always)]
    fn signed_factor(self) -> i128 {
        if size_of::<T>() > size_of::<i64>() {
            self.factor.convert()
        } else {
            self.factor.amount().into()
        }
    }

    #[inline(always)]
    fn on_value(self, cell: T) -> T {
        self.on_total(T::widen(cell), 1).convert()
    }

    #[inline(always)]
    fn chain(self, next: Self) -> Self {
        let (factor, constant) =
            (self.factor.times_within_range(next.factor), self.constant | next.constant);
        Self { factor, shift: next.on_total(self.shift, 1), constant }
    }
}

macro_rules! affine {
    ($summary:ident, |$action:ident, $old:ident| $on_summary:expr, $defers:expr) => {
        impl<T: Number> Action<$summary<T>> for Affine<T> {
            #[inline(always)]
            fn identity() -> Self {
                Self::add(T::ZERO)
            }
            #[inline(always)]
            fn changes_nothing(self) -> bool {
                (self.factor == T::Total::ONE) & (self.shift == T::Total::ZERO) & !self.constant
            }
            #[inline(always)]
            fn then(self, next: Self) -> Self {
                self.chain(next)
            }
            #[inline(always)]
            fn on_cell(self, cell: T) -> T {
                self.on_value(cell)
            }
            #[inline(always)]
            fn on_summary(self, $old: $summary<T>) -> $summary<T> {
                let $action = self;
                $on_summary
            }
            #[inline(always)]
            #[allow(unused_variables)]
            fn defers(self, $old: $summary<T>) -> bool {
                let $action = self;
                self.constant || self.factor.finite() && self.shift.finite() && $defers
            }
            #[inline(always)]
            fn joins(self, earlier: Self) -> bool {
                self.constant
                    | earlier.constant
                    | earlier.factor.product_in_range(self.factor)
                        & earlier.chain(self).shift.finite()
            }
        }
    };
}

affine!(Max, |action, old| Max::of(action.on_value(old.max)), action.factor > T::Total::ZERO);
affine!(Min, |action, old| Min::of(action.on_value(old.min)), action.factor > T::Total::ZERO);
affine!(
    Sum,
    |action, old| Sum { sum: action.on_total(old.sum, old.count), ..old },
    old.sum.finite() | (action.factor != T::Total::ZERO)
);
affine!(
    Stats,
    |action, old| {
        let (a, b) = (action.on_value(old.min), action.on_value(old.max));
        let mut sum = action.on_total(old.sum, old.count);
        if T::EXACT && size_of::<T>() < size_of::<T::Total>() {
            // Narrow cells may have wrapped, but then all of them have, as the least one did.
            let wrapped = T::widen(a).minus(action.on_total(T::widen(old.min), 1));
            sum = sum.plus(wrapped.times(T::Total::of_count(old.count)));
        }
        let (min, max) = if b < a { (b, a) } else { (a, b) };
        Stats { sum, count: old.count, min, max }
    },
    {
        let new = [action.on_value(old.min), action.on_value(old.max)];
        if T::EXACT {
            T::maps_without_wrapping(action.signed_factor(), [old.min, old.max], new)
        } else if old.min.finite() & old.max.finite() {
            new[0].finite() & new[1].finite() & action.on_total(old.sum, old.count).finite()
        } else {
            // An infinity or a NaN stays one, but a finite end may not turn into the other infinity.
            (action.factor != T::Total::ZERO)
                & (new[0].finite() == old.min.finite())
                & (new[1].finite() == old.max.finite())
        }
    }
);

macro_rules! add {
    ($summary:ident, [$($bound:tt)*], |$value:ident, $old:ident| $on_summary:expr, $defers:expr) => {
        impl<T: Number<$($bound)*>> Action<$summary<T>> for Add<T> {
            #[inline(always)]
            fn identity() -> Self {
                Add(T::ZERO)
            }
            #[inline(always)]
            fn changes_nothing(self) -> bool {
                self.0 == T::ZERO
            }
            #[inline(always)]
            fn then(self, next: Self) -> Self {
                Add(self.0.plus(next.0))
            }
            #[inline(always)]
            fn on_cell(self, cell: T) -> T {
                cell.plus(self.0)
            }
            #[inline(always)]
            fn on_summary(self, $old: $summary<T>) -> $summary<T> {
                let $value = self.0;
                $on_summary
            }
            #[inline(always)]
            #[allow(unused_variables)]
            fn defers(self, $old: $summary<T>) -> bool {
                let $value = self.0;
                $value.finite() && $defers
            }
            #[inline(always)]
            fn joins(self, earlier: Self) -> bool {
                earlier.0.plus(self.0).finite()
            }
        }
    };
}

add!(Max, [], |value, old| Max::of(old.max.plus(value)), true);
add!(Min, [], |value, old| Min::of(old.min.plus(value)), true);
add!(Sum, [Total = T], |value, old| Affine::add(value).on_summary(old), true);
add!(
    Stats,
    [Total = T],
    |value, old| Affine::add(value).on_summary(old),
    Affine::add(value).defers(old)
);
