//! The choice of index by rank, for operations that subtract.

use super::box_list::{BoxList, Combined, Index, OnePass};
use super::dominance::Dominance;
use super::kd::KdTree;
use super::line::Line;
use super::lines::{Lines, thin_axis};
use super::one_pass;
use crate::algebra::Group;
use crate::error::Result;
use crate::region::Span;

/// The index for operations that subtract: polylogarithmic with one or two axes.
pub enum GroupIndex<A: Group> {
    Line(Line<A>),
    Lines(Lines<A>),
    Plane(Dominance<A>),

    Space(KdTree<A>),
}

impl<A: Group> Index<A> for GroupIndex<A> {
    type Answer = Combined<A::Slot>;
    const ONE_PASS: Option<OnePass<A, A::Slot>> = Some(one_pass::answer);

    fn build(algebra: &A, list: &BoxList<A::Slot>, shared: bool) -> Result<Self> {
        match list.rank {
            1 => Line::build(algebra, list).map(Self::Line),

            2 if let Some(thin) = thin_axis(list) => {
                Lines::build(algebra, list, thin, shared).map(Self::Lines)
            }
            2 => Dominance::build(algebra, list, shared).map(Self::Plane),
            _ => KdTree::build(algebra, list, shared).map(Self::Space),
        }
    }

    fn query(&self, algebra: &A, query: &[Span], answer: &mut Self::Answer) {
        let part = match self {
            Self::Line(index) => index.query(algebra, query),
            Self::Lines(index) => index.query(algebra, query),
            Self::Plane(index) => index.query(algebra, query),

            Self::Space(index) => return index.query(algebra, query, answer),
        };
        answer.0 = algebra.combine(answer.0, part);
    }

    fn heap_bytes(&self) -> usize {
        match self {
            Self::Line(index) => index.heap_bytes(),
            Self::Lines(index) => index.heap_bytes(),
            Self::Plane(index) => index.heap_bytes(),

            Self::Space(index) => index.heap_bytes(),
        }
    }
}
