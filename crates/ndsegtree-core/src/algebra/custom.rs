//! A user's own operation.

use super::traits::{Algebra, by_doubling};

/// Your own operation. `combine` must be associative and commutative.
///
/// ```
/// use ndsegtree::{SegTree, op::Monoid};
///
/// /// Counts that stop at a ceiling.
/// #[derive(Clone)]
/// struct Capped(u32);
///
/// impl Monoid for Capped {
///     type Value = u32;
///     fn identity(&self) -> u32 { 0 }
///     fn combine(&self, a: u32, b: u32) -> u32 { a.saturating_add(b).min(self.0) }
/// }
///
/// let mut grid = SegTree::with_op(Capped(100), [50, 50])?;
/// grid.update([0..20, 0..20], 1);
/// assert_eq!(grid.query([0..3, 0..3]), 9);
/// assert_eq!(grid.query((.., ..)), 100);
/// # Ok::<(), ndsegtree::Error>(())
/// ```
pub trait Monoid: Clone + Send + Sync + 'static {
    /// What a cell holds.
    type Value: Copy + Send + Sync + 'static;

    /// The value that changes nothing.
    fn identity(&self) -> Self::Value;

    /// Merges two values.
    fn combine(&self, a: Self::Value, b: Self::Value) -> Self::Value;

    /// Merges `count` copies of a value. The default takes O(log count) steps, which adds a factor
    /// of log n to every update and query; override it if you know a shorter way.
    fn repeat(&self, value: Self::Value, count: u64) -> Self::Value {
        match count {
            0 => self.identity(),
            _ => by_doubling(value, count, |a, b| self.combine(a, b)),
        }
    }
}

/// A `Monoid` as the engines take it.
#[derive(Clone)]
pub struct Custom<M>(pub M);

impl<M: Monoid> Algebra for Custom<M> {
    type Slot = M::Value;

    #[inline(always)]
    fn identity(&self) -> M::Value {
        self.0.identity()
    }
    #[inline(always)]
    fn combine(&self, a: M::Value, b: M::Value) -> M::Value {
        self.0.combine(a, b)
    }
    #[inline(always)]
    fn repeat(&self, slot: M::Value, count: u64) -> M::Value {
        self.0.repeat(slot, count)
    }
}
