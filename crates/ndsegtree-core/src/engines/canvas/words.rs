//! The whole numbers in which boxes are added up and taken away again, exactly.

use bytemuck::Zeroable;

use crate::algebra::{Arithmetic, Word};
use crate::engines::batch::{self, Boxes, Fill, Visit};
use crate::error::Result;

/// A wrapping integer, or several side by side with no carries between them.
pub trait Counter: Copy + Zeroable + PartialEq + Send + Sync + 'static {
    const NONE: Self;
    /// Every bit set.
    const ALL: Self;

    fn add(self, other: Self) -> Self;
    fn take(self, other: Self) -> Self;
    fn masked(self, mask: Self) -> Self;
}

impl<W: Word> Counter for W {
    const NONE: Self = W::ZERO;
    const ALL: Self = W::MINUS_ONE;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.plus(other)
    }

    #[inline(always)]
    fn take(self, other: Self) -> Self {
        self.minus(other)
    }

    #[inline(always)]
    fn masked(self, mask: Self) -> Self {
        self & mask
    }
}

impl<const N: usize> Counter for [i64; N] {
    const NONE: Self = [0; N];
    const ALL: Self = [-1; N];

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        std::array::from_fn(|limb| self[limb].wrapping_add(other[limb]))
    }

    #[inline(always)]
    fn take(self, other: Self) -> Self {
        std::array::from_fn(|limb| self[limb].wrapping_sub(other[limb]))
    }

    #[inline(always)]
    fn masked(self, mask: Self) -> Self {
        std::array::from_fn(|limb| self[limb] & mask[limb])
    }
}

/// How a box's value is written as a counter. A negated value gives the negated counter.
pub trait Encoding: Copy + Send + Sync {
    type Value: Arithmetic;
    type Counter: Counter;

    fn encode(&self, value: Self::Value) -> Self::Counter;
}

/// Values that are words already.
#[derive(Clone, Copy, Default)]
pub struct AsIs<W>(std::marker::PhantomData<W>);

impl<W: Word> Encoding for AsIs<W> {
    type Value = W;
    type Counter = W;

    #[inline(always)]
    fn encode(&self, value: W) -> W {
        value
    }
}

/// Boxes, with a value for each.
#[derive(Clone, Copy)]
pub struct Load<'a, E: Encoding> {
    pub boxes: &'a dyn Boxes,
    pub values: Fill<'a, E::Value>,
    pub encoding: E,
}

impl<E: Encoding> Load<'_, E> {
    /// Calls `visit(spans, values)` on each chunk of some of the boxes.
    pub fn chunks(&self, rows: std::ops::Range<usize>, visit: Visit<E::Value>) -> Result<()> {
        batch::update_chunks(self.boxes, rows, (self.values, Arithmetic::ZERO), visit)
    }
}
