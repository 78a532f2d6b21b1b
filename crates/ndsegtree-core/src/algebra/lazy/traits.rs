//! What a lazy tree needs of its summaries and actions.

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
