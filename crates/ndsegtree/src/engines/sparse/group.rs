//! The choice of index by rank, for operations that subtract.

use super::dominance::Dominance;
use super::kd::KdTree;
use super::line::Line;
use super::pile::{Index, Pile};
use crate::algebra::Group;
use crate::error::Result;
use crate::region::Span;

/// The index for operations that subtract: polylogarithmic with one or two axes.
pub enum GroupIndex<A: Group> {
    Line(Line<A>),
    Plane(Dominance<A>),
    Space(KdTree<A>),
}

macro_rules! any_index {
    ($this:ident, $index:ident => $call:expr) => {
        match $this {
            Self::Line($index) => $call,
            Self::Plane($index) => $call,
            Self::Space($index) => $call,
        }
    };
}

impl<A: Group> Index<A> for GroupIndex<A> {
    fn build(algebra: &A, pile: &Pile<A::Slot>, shared: bool) -> Result<Self> {
        match pile.rank {
            1 => Index::build(algebra, pile, shared).map(Self::Line),
            2 => Index::build(algebra, pile, shared).map(Self::Plane),
            _ => Index::build(algebra, pile, shared).map(Self::Space),
        }
    }

    fn query(&self, algebra: &A, query: &[Span]) -> A::Slot {
        any_index!(self, index => index.query(algebra, query))
    }

    fn heap_bytes(&self) -> usize {
        any_index!(self, index => index.heap_bytes())
    }
}
