//! What the engines need of the values in their slots, and the form in which users supply that.

pub trait Algebra: Clone + Send + Sync + 'static {
    type Slot: Copy + Send + Sync + 'static;
    /// Whether `LANES` slots cost about as much as one, so that masking beats skipping.
    const VECTOR: bool = false;
    /// Whether its kernels are worth compiling for AVX2 as well as for the baseline.
    const USES_AVX2: bool = Self::VECTOR;
    /// How many slots are handled as one vector: as many as fill 32 bytes, and at least 8.
    const LANES: usize = match size_of::<Self::Slot>() {
        1 if Self::VECTOR => 32,
        2 if Self::VECTOR => 16,
        _ => 8,
    };

    fn identity(&self) -> Self::Slot;
    fn combine(&self, a: Self::Slot, b: Self::Slot) -> Self::Slot;

    /// Whether `combine(a, a) == a`.
    #[inline(always)]
    fn is_idempotent(&self) -> bool {
        false
    }

    /// Combines `count` copies of a slot. `count` is at least 1.
    #[inline(always)]
    fn repeat(&self, slot: Self::Slot, count: u64) -> Self::Slot {
        if self.is_idempotent() {
            slot
        } else {
            by_doubling(slot, count, |a, b| self.combine(a, b))
        }
    }

    /// True only if the slots are equal. A user's values cannot be compared, and never are.
    #[inline(always)]
    fn same(&self, _: Self::Slot, _: Self::Slot) -> bool {
        false
    }

    /// Whether slots of the two mean the same.
    fn compatible(&self, _: &Self) -> bool {
        true
    }

    /// `into[i] = combine(into[i], from[i])`.
    #[inline(always)]
    fn combine_rows(&self, into: &mut [Self::Slot], from: &[Self::Slot]) {
        for (into, &from) in into.iter_mut().zip(from) {
            *into = self.combine(*into, from);
        }
    }
}

/// Evaluates an expression with `$lanes` as a constant that equals an algebra's `LANES`. Only the arm that
/// applies is compiled.
macro_rules! with_lanes {
    ($algebra:ty, $lanes:ident => $body:expr) => {
        with_lanes!(@arms $algebra, $lanes, $body, 32 16 8)
    };
    (@arms $algebra:ty, $lanes:ident, $body:expr, $($count:literal)*) => {
        match <$algebra>::LANES {
            $($count => {
                const $lanes: usize = $count;
                $body
            })*
            _ => unreachable!("an algebra has 8, 16 or 32 lanes"),
        }
    };
}
pub(crate) use with_lanes;

/// An algebra that can subtract exactly. Its `repeat` also takes a count of zero.
pub trait Group: Algebra {
    fn subtract(&self, a: Self::Slot, b: Self::Slot) -> Self::Slot;
    /// `repeat` for any whole number, zero and negatives included.
    fn scale(&self, slot: Self::Slot, weight: i64) -> Self::Slot;

    /// Whether `scale_short` can take this slot.
    #[inline(always)]
    fn is_short(&self, _: Self::Slot) -> bool {
        true
    }

    /// A faster `scale`, for a slot that `is_short` and a weight that fits 32 bits.
    #[inline(always)]
    fn scale_short(&self, slot: Self::Slot, weight: i64) -> Self::Slot {
        self.scale(slot, weight)
    }

    #[inline(always)]
    fn negate(&self, slot: Self::Slot) -> Self::Slot {
        self.subtract(self.identity(), slot)
    }
}

/// Combines `count` copies, at least one, in O(log count) steps.
#[inline]
pub fn by_doubling<T: Copy>(value: T, count: u64, combine: impl Fn(T, T) -> T) -> T {
    (0..count.ilog2()).rev().fold(value, |result, bit| {
        let doubled = combine(result, result);
        if count >> bit & 1 == 1 { combine(doubled, value) } else { doubled }
    })
}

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
