//! The index for boxes on two axes and an operation that subtracts.
//!
//! A box is four signed corners. The sum of all cells before `(X, Y)` is the sum of
//! `v (X - x) (Y - y)` over the corners before that point, which follows from four *moments*: the
//! sums of `v`, `v x`, `v y` and `v x y`. A wavelet tree of the corners gives those.

use super::box_list::BoxList;
use super::line::{signed, sorted_ends};
use super::wavelet::{CHILDREN, Marks, Ranks, Wavelet, WaveletPositions, is_added};
use crate::algebra::Group;
use crate::error::Result;
use crate::region::Span;
use crate::support::raw::prefetch_all;
use crate::support::{memory, parallel};

/// The edges under a child of the wavelet tree's last level.
const LEAF_EDGES: usize = CHILDREN / 2;

#[derive(Clone, Copy)]
struct Corner<T> {
    x: u64,
    y: u64,
    value: T,
}

/// A box's side at one `y`: two neighbouring corners.
#[derive(Clone, Copy)]
struct DominanceEdge<T> {
    span: Span,
    value: T,
}

pub struct Dominance<A: Group> {
    ends: WaveletPositions,
    /// The boxes' edges, in order of `y`.
    edges: Vec<DominanceEdge<A::Slot>>,
    corners: Wavelet<Corner<A::Slot>, A::Slot, 4>,
}

#[inline(always)]
fn moments<A: Group>(algebra: &A, Corner { x, y, value }: Corner<A::Slot>) -> [A::Slot; 4] {
    let by_x = algebra.repeat(value, x);
    [value, by_x, algebra.repeat(value, y), algebra.repeat(by_x, y)]
}

impl<A: Group> Dominance<A> {
    pub fn build(algebra: &A, list: &BoxList<A::Slot>, shared: bool) -> Result<Self> {
        let (xs, ys) = parallel::both(shared, |axis| sorted_ends(list, axis));
        let (xs, ys) = (xs?, ys?);

        let mut places = memory::collect(std::iter::repeat_n(0u32, ys.len()))?;
        let edges = memory::collect(ys.iter().enumerate().map(|(place, &(_, end))| {
            places[end as usize] = place as u32;
            let owner = end as usize / 2;
            DominanceEdge {
                span: list.spans[2 * owner],
                value: signed(algebra, list.slots[owner], end),
            }
        }))?;

        let blank = Corner { x: 0, y: 0, value: algebra.identity() };
        let mut corners = Marks::blank(shared, 2 * xs.len(), blank)?;
        for (at, &(x, end)) in xs.iter().enumerate() {
            let owner = end as usize / 2;
            let span = list.spans[2 * owner + 1];
            for (side, y) in [span.lo, span.hi].into_iter().enumerate() {
                let value = signed(algebra, list.slots[owner], end + side as u32);
                corners.marks[2 * at + side] = Corner { x: x as u64, y: y as u64, value };
                corners.numbers[2 * at + side] = 2 * places[2 * owner + side] + end % 2;
            }
        }
        let corners = Wavelet::build(algebra, corners, |corner| moments(algebra, corner), shared)?;
        Ok(Self { ends: WaveletPositions::of(&xs, &ys)?, edges, corners })
    }

    pub fn query(&self, algebra: &A, query: &[Span]) -> A::Slot {
        let (x, y) = ([query[0].lo, query[0].hi], [query[1].lo, query[1].hi]);
        let place = |corner: usize| (x[corner / 2] as u64, y[corner % 2] as u64);
        let ends = self.ends.ranks(query[0], query[1]);
        let leaves = ends.y.map(|rank| rank - rank % LEAF_EDGES..rank);
        leaves.iter().for_each(|leaf| prefetch_all(&self.edges, leaf.start, LEAF_EDGES));

        let mut total = algebra.identity();
        let mut include = |part, add: bool| {
            total = algebra.combine(total, signed(algebra, part, u32::from(!add)))
        };
        let mut moments = [[algebra.identity(); 4]; 4];
        let corners = Ranks { x: ends.x.map(|rank| 2 * rank), y: ends.y.map(|rank| 2 * rank) };
        self.corners.visit(corners, |visit| {
            algebra.combine_rows(&mut moments[visit.corner], visit.sums);
            let (x, y) = place(visit.corner);
            // A corner that is taken back lies past `x`, so its term was negative: both ways add.
            let part = visit.corrections().fold(algebra.identity(), |part, corner| {
                let by_y = algebra.repeat(corner.value, y - corner.y);
                algebra.combine(part, algebra.repeat(by_y, x.abs_diff(corner.x)))
            });
            include(part, is_added(visit.corner));
        });
        for (corner, [plain, by_x, by_y, by_both]) in moments.into_iter().enumerate() {
            let (x, y) = place(corner);
            let slope = algebra.subtract(algebra.repeat(plain, x), by_x);
            let offset = algebra.subtract(algebra.repeat(by_y, x), by_both);
            include(algebra.subtract(algebra.repeat(slope, y), offset), is_added(corner));
        }
        for (side, leaf) in leaves.into_iter().enumerate() {
            for at in leaf {
                let DominanceEdge { span, value } = self.edges[at];
                let row = algebra.repeat(value, span.overlap(query[0]) as u64);
                include(algebra.repeat(row, (y[side] - self.ends.ys[at]) as u64), side == 1);
            }
        }
        total
    }

    pub fn heap_bytes(&self) -> usize {
        self.ends.heap_bytes() + memory::vec_bytes(&self.edges) + self.corners.heap_bytes()
    }
}
