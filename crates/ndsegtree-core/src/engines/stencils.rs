//! Walking the product of several axes' stencils, or the corners of a box, without recursion or allocation.

use crate::region::MAX_RANK;
use crate::support::raw::StackVec;

/// Cuts a slice into arrays, and evaluates an expression on each. The lengths halve down to 1, and the
/// shorter ones take what is left over.
macro_rules! in_arrays {
    ($items:expr, [$longest:literal $(, $len:literal)*], |$array:ident| $body:expr) => {{
        let (arrays, rest) = $items.as_chunks::<$longest>();
        for $array in arrays {
            $body
        }
        $(
            let (arrays, rest) = rest.as_chunks::<$len>();
            if let [$array] = arrays {
                $body
            }
        )*
        debug_assert!(rest.is_empty());
    }};
}
pub(crate) use in_arrays;

/// A slot of one axis, as an offset into the whole array, and its whole-number weight.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub offset: usize,
    pub weight: i64,
}

/// The stencils of some axes, end to end. A grid of 2^48 cells needs fewer than 512 terms.
pub struct Rows {
    pub terms: StackVec<Term, 512>,
    ends: StackVec<usize, MAX_RANK>,
}

impl Rows {
    #[inline(always)]
    pub fn new() -> Self {
        Self { terms: StackVec::new(), ends: StackVec::new() }
    }

    /// Closes the stencil of one axis, which has at least one term.
    #[inline(always)]
    pub fn end_axis(&mut self) {
        self.ends.push(self.terms.len());
    }

    /// The terms pushed since the last axis was closed.
    #[inline(always)]
    pub fn open_axis(&self) -> &[Term] {
        &self.terms[self.ends.last().map_or(0, |&end| end)..]
    }

    /// Visits every choice of one term from each closed axis, with offsets added and weights
    /// multiplied. With no such axis, that is one visit.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(Term)) {
        let start = |axis: usize| if axis == 0 { 0 } else { self.ends[axis - 1] };
        let mut steps = [0u16; MAX_RANK];
        loop {
            let mut product = Term { offset: 0, weight: 1 };
            for (axis, &step) in steps[..self.ends.len()].iter().enumerate() {
                let term = self.terms[start(axis) + usize::from(step)];
                product.offset += term.offset;
                product.weight *= term.weight;
            }
            visit(product);
            let mut axis = self.ends.len();
            loop {
                let Some(previous) = axis.checked_sub(1) else { return };
                axis = previous;
                steps[axis] += 1;
                if start(axis) + usize::from(steps[axis]) < self.ends[axis] {
                    break;
                }
                steps[axis] = 0;
            }
        }
    }
}

/// An offset past any array, even when eight are added: a corner that is not there.
pub const ABSENT: usize = usize::MAX >> 4;

/// Calls `visit(position, is_odd)` on each corner of a box. `ends(axis)` gives that axis's share of
/// the position for its two sides. A corner is odd if it has an odd number of second sides.
/// Positions wrap, so that a box can be prefetched before it is checked.
#[inline(always)]
pub fn for_each_corner(
    rank: usize,
    ends: impl Fn(usize) -> [usize; 2],
    mut visit: impl FnMut(usize, bool),
) {
    let last = ends(rank - 1);
    for sides in 0..1usize << (rank - 1) {
        let mut start = 0usize;
        for axis in 0..rank - 1 {
            start = start.wrapping_add(ends(axis)[sides >> axis & 1]);
        }
        let is_odd = sides.count_ones() % 2 == 1;
        visit(start.wrapping_add(last[0]), is_odd);
        visit(start.wrapping_add(last[1]), !is_odd);
    }
}
