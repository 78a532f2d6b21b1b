//! The subtracting layout's array, and how it is made.

use super::axis::PrefixAxis;
use super::backlog::Backlog;
use super::kernel;
use crate::algebra::Group;
use crate::engines::traits::dense_axes;
use crate::error::Result;
use crate::region::Span;
use crate::support::memory::Buffer;
use crate::support::raw::{SimdLevel, vectorised};

/// Which slots may differ from zero.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum State {
    Blank,
    LeavesOnly,
    HasNodes,
}

pub struct Prefix<A: Group> {
    pub(super) algebra: A,
    pub(super) level: SimdLevel,
    pub(super) shape: Vec<usize>,
    pub(super) axes: Vec<PrefixAxis>,
    pub(super) slots: Buffer<A::Slot>,
    pub(super) state: State,
    /// With one axis, the last update waits here while its slots load, and the next one applies it.
    /// So its cache misses overlap with the calls in between.
    pub(super) waiting: Option<(Span, A::Slot)>,
    /// A grid that has one keeps its single updates there, and never uses its nodes.
    pub(super) backlog: Option<Backlog<A::Slot>>,
}

/// Lays out axes, given each one's length and its position in the user's shape.
pub fn lay_out(lens: &[(usize, usize)]) -> Vec<PrefixAxis> {
    let tile = 1usize << lens.len().min(kernel::TILED);
    let mut size = tile;
    let mut axes = Vec::new();
    for (from_last, &(len, source)) in lens.iter().rev().enumerate() {
        let axis = if from_last < kernel::TILED {
            PrefixAxis::new(len, source, size, 1 << from_last, tile)
        } else {
            PrefixAxis::new(len, source, size.saturating_mul(2), size, tile)
        };
        size = axis.stride.saturating_mul(axis.pairs);
        axes.insert(0, axis);
    }
    axes
}

impl<A: Group> Prefix<A> {
    pub(super) fn blank(algebra: A, shape: &[usize]) -> Result<Self> {
        let axes = lay_out(&dense_axes(shape)?);
        let size = axes[0].stride.saturating_mul(axes[0].pairs);
        Ok(Self {
            slots: Buffer::filled(size, algebra.identity())?,
            algebra,
            level: SimdLevel::detect(),
            shape: shape.to_vec(),
            backlog: Backlog::new::<A>(&axes),
            axes,
            state: State::Blank,
            waiting: None,
        })
    }

    pub(super) fn copy(&self) -> Result<Self> {
        Ok(Self {
            algebra: self.algebra.clone(),
            shape: self.shape.clone(),
            axes: self.axes.clone(),
            slots: self.slots.try_clone()?,
            backlog: self.backlog.clone(),
            ..*self
        })
    }

    /// The backlog, unless there is nothing in it.
    #[inline(always)]
    pub(super) fn backlog(&self) -> Option<&Backlog<A::Slot>> {
        self.backlog.as_ref().filter(|backlog| backlog.len() > 0)
    }

    /// Applies the update that waits.
    #[inline(always)]
    pub(super) fn flush(&mut self) {
        if let Some((span, slot)) = self.waiting.take() {
            vectorised!(
                A::USES_AVX2,
                self.level,
                kernel::update_line(&self.algebra, &self.axes[0], &mut self.slots, span, slot)
            );
        }
    }
}
