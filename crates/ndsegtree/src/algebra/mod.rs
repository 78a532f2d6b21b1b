//! The few monoids that the engines are compiled for.
//!
//! Each public operation maps its values onto one of these: every `Min` and `Max` up to 64 bits,
//! floats included, is `Greatest<i64>`, and `And` is `Union` of complements. That keeps the number
//! of kernels small.

mod modular;
mod scaled;
mod words;

pub use modular::{AddMod, Modulus, MulMod};
pub use scaled::{MulFloat, Scaled};
pub use words::{AddFloat, AddWrap, Divisor, Greatest, MulWrap, Parity, Union};

use crate::engine::Dense;
use crate::op::Monoid;
use crate::sparse::Index;
use crate::tree::Tree;

pub trait Algebra: Clone + Send + Sync + 'static {
    type Slot: Copy + Send + Sync + 'static;
    /// The engine behind `SegTree`.
    type Dense: Dense<Self>;
    /// The static structure behind `SparseTree`.
    type Index: Index<Self>;
    /// Whether eight lanes cost about as much as one, so that masking beats skipping.
    const VECTOR: bool = false;
    /// Whether `combine(a, a) == a`.
    const IDEMPOTENT: bool = false;

    fn identity(&self) -> Self::Slot;
    fn combine(&self, a: Self::Slot, b: Self::Slot) -> Self::Slot;

    /// Combines `count` copies of a slot. `count` is at least 1.
    #[inline(always)]
    fn repeat(&self, slot: Self::Slot, count: u64) -> Self::Slot {
        if Self::IDEMPOTENT { slot } else { by_doubling(slot, count, |a, b| self.combine(a, b)) }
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

/// An algebra that can subtract exactly. Its `repeat` also takes a count of zero.
pub trait Group: Algebra {
    fn subtract(&self, a: Self::Slot, b: Self::Slot) -> Self::Slot;
    /// `repeat` for any whole number, zero and negatives included.
    fn scale(&self, slot: Self::Slot, weight: i64) -> Self::Slot;

    #[inline(always)]
    fn negate(&self, slot: Self::Slot) -> Self::Slot {
        self.subtract(self.identity(), slot)
    }
}

/// Combines `count` copies, at least one, in O(log count) steps.
#[inline]
pub(crate) fn by_doubling<T: Copy>(value: T, count: u64, combine: impl Fn(T, T) -> T) -> T {
    (0..count.ilog2()).rev().fold(value, |result, bit| {
        let doubled = combine(result, result);
        if count >> bit & 1 == 1 { combine(doubled, value) } else { doubled }
    })
}

/// A user's own operation.
#[derive(Clone)]
pub struct Custom<M>(pub M);

impl<M: Monoid> Algebra for Custom<M> {
    type Slot = M::Value;
    type Dense = Tree<Self>;
    type Index = crate::sparse::KdTree<Self>;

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
