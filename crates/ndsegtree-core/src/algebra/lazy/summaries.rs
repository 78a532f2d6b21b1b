//! What a lazy tree needs of its summaries and actions, and the built-in summaries.

use crate::algebra::{Arithmetic, Number};

/// What is known about a set of cells.
///
/// `combine` must be associative. With more than one axis it must also commute; with one, `self`
/// always holds the earlier cells.
///
/// ```
/// use ndsegtree::lazy::{Action, LazyTree, Summary};
///
/// /// Decimal digits read as one number, which depends on their order.
/// #[derive(Clone, Copy)]
/// struct Digits { value: u64, scale: u64 }
///
/// impl Summary for Digits {
///     type Cell = u8;
///     fn identity() -> Self { Digits { value: 0, scale: 1 } }
///     fn of(digit: u8) -> Self { Digits { value: digit.into(), scale: 10 } }
///     fn combine(self, next: Self) -> Self {
///         Digits { value: self.value * next.scale + next.value, scale: self.scale * next.scale }
///     }
/// }
///
/// /// Sets every digit, or does nothing.
/// #[derive(Clone, Copy)]
/// struct Paint(Option<u8>);
///
/// impl Action<Digits> for Paint {
///     fn identity() -> Self { Paint(None) }
///     fn then(self, next: Self) -> Self { Paint(next.0.or(self.0)) }
///     fn on_cell(self, digit: u8) -> u8 { self.0.unwrap_or(digit) }
///     fn on_summary(self, old: Digits) -> Digits {
///         self.0.map_or(old, |digit| Digits { value: old.scale / 9 * u64::from(digit), ..old })
///     }
/// }
///
/// let mut number = LazyTree::<Digits, Paint, 1>::from_vec([6], vec![1, 2, 3, 4, 5, 6])?;
/// number.update(2..4, Paint(Some(9)));
/// assert_eq!(number.query(1..).value, 29956);
/// # Ok::<(), ndsegtree::Error>(())
/// ```
pub trait Summary: Copy + Send + Sync {
    /// What a cell holds.
    type Cell: Copy + Send + Sync;

    /// Set this if `combine` always returns one of its arguments, as a maximum does, and implement
    /// [`beats`](Self::beats). Queries then skip whatever cannot change their answer.
    const SELECTS: bool = false;

    /// The summary of no cells.
    fn identity() -> Self;

    /// The summary of one cell.
    fn of(cell: Self::Cell) -> Self;

    /// The summary of two sets of cells together.
    fn combine(self, next: Self) -> Self;

    /// Whether `combine` strictly prefers this one. Used only with [`SELECTS`](Self::SELECTS).
    fn beats(self, _other: Self) -> bool {
        false
    }
}

/// A change to every cell of a box, which can be applied to their [`Summary`] without visiting
/// them. That trait has an example.
pub trait Action<S: Summary>: Copy + Send + Sync {
    /// The action that changes nothing.
    fn identity() -> Self;

    /// True only if this action changes nothing, so that the tree need not hand it down.
    fn changes_nothing(self) -> bool {
        false
    }

    /// This action followed by `next`, as one.
    fn then(self, next: Self) -> Self;

    /// The new value of a cell.
    fn on_cell(self, cell: S::Cell) -> S::Cell;

    /// The new summary of one or more cells.
    fn on_summary(self, summary: S) -> S;

    /// Whether `on_summary` would be right for these cells, and so for every part of them. Where it
    /// would not, say because a cell would overflow, the tree goes down to smaller parts, and to
    /// single cells if it must.
    fn defers(self, _summary: S) -> bool {
        true
    }

    /// Whether `earlier.then(self)` would be right. If not, the two are applied one at a time.
    fn joins(self, _earlier: Self) -> bool {
        true
    }
}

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
