//! The index for one axis and an operation that subtracts: sorted ends with running sums.

use super::box_list::BoxList;
use crate::algebra::Group;
use crate::error::Result;
use crate::region::Span;
use crate::support::memory;

/// A page of the directory has this many ends, if they are evenly spread.
const ENDS_PER_PAGE: usize = 8;

/// Positions in order, with a directory that spares a search most of its cache misses.
struct Ends {
    positions: Vec<usize>,
    /// Each page has 2 to this power positions, counted from the first end.
    page_bits: u32,
    /// How many ends lie before each page, and before two more.
    before_page: Vec<u32>,
}

impl Ends {
    fn new(positions: Vec<usize>) -> Result<Self> {
        let extent = positions.last().map_or(0, |last| last - positions[0]);
        let page_len = extent / positions.len().div_ceil(ENDS_PER_PAGE).max(1);
        let page_bits = page_len.max(1).ilog2() + 1;
        let mut before_page: Vec<u32> = memory::zeroed((extent >> page_bits) + 3)?;
        for position in &positions {
            before_page[((position - positions[0]) >> page_bits) + 1] += 1;
        }
        for page in 1..before_page.len() {
            before_page[page] += before_page[page - 1];
        }
        Ok(Self { positions, page_bits, before_page })
    }

    #[inline]
    fn count_before(&self, position: usize) -> usize {
        let offset = position.saturating_sub(self.positions.first().copied().unwrap_or(0));
        let page = (offset >> self.page_bits).min(self.before_page.len() - 2);
        let [start, end] = [page, page + 1].map(|page| self.before_page[page] as usize);
        start + self.positions[start..end].partition_point(|&end| end < position)
    }
}

pub struct Line<A: Group> {
    ends: Ends,
    /// Over the first `i` ends: the sum of the signed values, and of each times its position.
    sums: Vec<[A::Slot; 2]>,
}

/// Both ends of every box along an axis, in order, each with `2 * box + side`.
pub(super) fn sorted_ends<T>(list: &BoxList<T>, axis: usize) -> Result<Vec<(usize, u32)>> {
    sorted((0..2 * list.slots.len()).map(|end| {
        let span = list.spans[end / 2 * list.rank + axis];
        [span.lo, span.hi][end % 2]
    }))
}

/// Positions in order, each with its place before sorting.
pub(super) fn sorted(positions: impl ExactSizeIterator<Item = usize>) -> Result<Vec<(usize, u32)>> {
    // A closure would bring a copy of the sort for each caller.
    fn position(pair: &(usize, u32)) -> usize {
        pair.0
    }
    let mut pairs =
        memory::collect(positions.enumerate().map(|(at, position)| (position, at as u32)))?;
    pairs.sort_unstable_by_key(position);
    Ok(pairs)
}

/// A box's value, negated if `side` is odd.
#[inline(always)]
pub(super) fn signed<A: Group>(algebra: &A, slot: A::Slot, side: u32) -> A::Slot {
    [slot, algebra.negate(slot)][side as usize % 2]
}

impl<A: Group> Line<A> {
    pub fn build(algebra: &A, list: &BoxList<A::Slot>) -> Result<Self> {
        let ends = sorted_ends(list, 0)?;
        let mut sums = memory::filled(ends.len() + 1, [algebra.identity(); 2])?;
        for (at, &(position, end)) in ends.iter().enumerate() {
            let value = signed(algebra, list.slots[end as usize / 2], end);
            let [a, b] = sums[at];
            sums[at + 1] = [
                algebra.combine(a, value),
                algebra.combine(b, algebra.scale(value, position as i64)),
            ];
        }
        Ok(Self { ends: Ends::new(memory::collect(ends.iter().map(|end| end.0))?)?, sums })
    }

    pub fn query(&self, algebra: &A, query: &[Span]) -> A::Slot {
        let before = |position: usize| {
            let [a, b] = self.sums[self.ends.count_before(position)];
            algebra.subtract(algebra.scale(a, position as i64), b)
        };
        algebra.subtract(before(query[0].hi), before(query[0].lo))
    }

    pub fn heap_bytes(&self) -> usize {
        memory::vec_bytes(&self.ends.positions)
            + memory::vec_bytes(&self.ends.before_page)
            + memory::vec_bytes(&self.sums)
    }
}
