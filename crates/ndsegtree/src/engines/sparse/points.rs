//! The index for single cells on two axes and an operation that subtracts. A cell is one mark with
//! one sum, where a box is four with four each.

use std::hint::select_unpredictable;

use super::box_list::BoxList;
use super::line::{signed, sorted};
use super::wavelet::{CHILDREN, Marks, Positions, Wavelet, is_added};
use crate::algebra::Group;
use crate::error::Result;
use crate::region::Span;
use crate::support::raw::{SimdLevel, prefetch_all, vectorised};
use crate::support::{memory, parallel};

#[derive(Clone, Copy)]
struct Point<T> {
    x: usize,
    value: T,
}

pub struct Points<A: Group> {
    positions: Positions,
    by_y: Vec<Point<A::Slot>>,
    values: Wavelet<A::Slot, A::Slot, 1>,
}

impl<A: Group> Points<A> {
    pub fn build(algebra: &A, list: &BoxList<A::Slot>, shared: bool) -> Result<Self> {
        let sort = |axis: usize| sorted(list.iter().map(|(cell, _)| cell[axis].lo));
        let (xs, ys) = parallel::both(shared, sort);
        let (xs, ys) = (xs?, ys?);

        let mut numbers = memory::collect(std::iter::repeat_n(0u32, ys.len()))?;
        let by_y = memory::collect(ys.iter().enumerate().map(|(number, &(_, owner))| {
            let owner = owner as usize;
            numbers[owner] = number as u32;
            Point { x: list.spans[2 * owner].lo, value: list.slots[owner] }
        }))?;

        let mut values = Marks::blank(shared, xs.len(), algebra.identity())?;
        for (at, &(_, owner)) in xs.iter().enumerate() {
            values.marks[at] = list.slots[owner as usize];
            values.numbers[at] = numbers[owner as usize];
        }
        let values = Wavelet::build(algebra, values, |value| [value], shared)?;
        Ok(Self { positions: Positions::of(&xs, &ys)?, by_y, values })
    }

    pub fn query(&self, algebra: &A, query: &[Span]) -> A::Slot {
        vectorised!(A, SimdLevel::detect(), self.sum(algebra, query))
    }

    #[inline(always)]
    fn sum(&self, algebra: &A, query: &[Span]) -> A::Slot {
        let before = self.positions.ranks(query[0], query[1]);
        let leaves = before.y.map(|rank| rank - rank % CHILDREN..rank);
        leaves.iter().for_each(|leaf| prefetch_all(&self.by_y, leaf.start, leaf.len()));

        let mut total = algebra.identity();
        let mut include = |part, add: bool| {
            total = algebra.combine(total, signed(algebra, part, u32::from(!add)))
        };
        let kept =
            |(value, keep): (A::Slot, bool)| select_unpredictable(keep, value, algebra.identity());
        let add = |a, b| algebra.combine(a, b);
        self.values.visit(
            before,
            #[inline(always)]
            |visit| {
                let correction = match visit.masked_corrections().filter(|_| A::VECTOR) {
                    Some(marks) => marks.map(kept).fold(algebra.identity(), add),
                    None => visit.corrections().fold(algebra.identity(), add),
                };
                include(visit.sums[0], is_added(visit.corner));
                include(correction, is_added(visit.corner) == visit.are_missing);
            },
        );
        for (side, leaf) in leaves.into_iter().enumerate() {
            for &Point { x, value } in &self.by_y[leaf] {
                let is_inside = (query[0].lo <= x) & (x < query[0].hi);
                include(kept((value, is_inside)), side == 1);
            }
        }
        total
    }

    pub fn heap_bytes(&self) -> usize {
        self.positions.heap_bytes() + memory::vec_bytes(&self.by_y) + self.values.heap_bytes()
    }
}
