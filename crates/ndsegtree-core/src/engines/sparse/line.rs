//! The index for one axis and an operation that subtracts: sorted ends with running sums.

use super::box_list::BoxList;
use crate::algebra::Group;
use crate::error::Result;
use crate::region::Span;
use crate::support::memory;

/// A page of the directory has this many ends, if they are evenly spread.
const ENDS_PER_PAGE: usize = 8;

/// Positions in order, with a directory that spares a search most of its cache misses.
pub(super) struct LineEnds {
    positions: Vec<usize>,
    /// Each page has 2 to this power positions, counted from the first end.
    page_bits: u32,
    /// How many ends lie before each page, and before two more.
    before_page: Vec<u32>,
}

impl LineEnds {
    pub fn new(positions: Vec<usize>) -> Result<Self> {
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
    pub fn count_before(&self, position: usize) -> usize {
        let offset = position.saturating_sub(self.positions.first().copied().unwrap_or(0));
        let page = (offset >> self.page_bits).min(self.before_page.len() - 2);
        let [start, end] = [page, page + 1].map(|page| self.before_page[page] as usize);
        start + self.positions[start..end].partition_point(|&end| end < position)
    }

    /// As `count_before`, with no search if a guess is right. The last count often is, for sorted input.
    #[inline(always)]
    pub fn count_before_near(&self, guess: usize, position: usize) -> usize {
        match self.positions.get(guess.wrapping_sub(1)..=guess) {
            Some(&[before, after]) if before < position && position <= after => guess,
            _ => self.count_before(position),
        }
    }
}

pub struct SparseLine<A: Group> {
    ends: LineEnds,
    /// The two sums of `add_end` over the first `i` ends.
    sums: Vec<[A::Slot; 2]>,
}

/// Both ends of every box along an axis, in order, each with `2 * box + side`.
pub(super) fn sorted_ends<T: Copy>(list: &BoxList<T>, axis: usize) -> Result<Vec<(usize, u32)>> {
    // The starts and the ends are sorted apart, since each often comes in order, as a genome's reads do.
    let side = |end: fn(Span) -> usize| sorted(list.iter().map(|(spans, _)| end(spans[axis])));
    let (starts, ends) = (side(|span| span.lo)?, side(|span| span.hi)?);
    let (mut started, mut ended) = (0, 0);
    let next = |_| {
        // Every box ends after it starts, so the ends are the last to run out.
        let (start, end) = (starts.get(started).unwrap_or(&(usize::MAX, 0)), &ends[ended]);
        let is_start = start.0 <= end.0;
        let &(position, owner) = std::hint::select_unpredictable(is_start, start, end);
        (started, ended) = (started + usize::from(is_start), ended + usize::from(!is_start));
        (position, 2 * owner + u32::from(!is_start))
    };
    memory::collect((0..2 * starts.len()).map(next))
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

/// Takes one more end into two sums: that of the signed values, and that of each times its position.
#[inline(always)]
pub(super) fn add_end<A: Group>(
    algebra: &A,
    [values, weighted]: [A::Slot; 2],
    position: usize,
    value: A::Slot,
) -> [A::Slot; 2] {
    [
        algebra.combine(values, value),
        algebra.combine(weighted, algebra.scale(value, position as i64)),
    ]
}

/// The aggregate of the cells before a position, from the two sums over the ends before it.
#[inline(always)]
pub(super) fn total_before<A: Group>(
    algebra: &A,
    [values, weighted]: [A::Slot; 2],
    position: usize,
) -> A::Slot {
    algebra.subtract(algebra.scale(values, position as i64), weighted)
}

impl<A: Group> SparseLine<A> {
    pub fn build(algebra: &A, list: &BoxList<A::Slot>) -> Result<Self> {
        let ends = sorted_ends(list, 0)?;
        let mut sums = memory::filled(ends.len() + 1, [algebra.identity(); 2])?;
        for (at, &(position, end)) in ends.iter().enumerate() {
            let value = signed(algebra, list.slots[end as usize / 2], end);
            sums[at + 1] = add_end(algebra, sums[at], position, value);
        }
        Ok(Self { ends: LineEnds::new(memory::collect(ends.iter().map(|end| end.0))?)?, sums })
    }

    pub fn query(&self, algebra: &A, query: &[Span]) -> A::Slot {
        let before =
            |position| total_before(algebra, self.sums[self.ends.count_before(position)], position);
        algebra.subtract(before(query[0].hi), before(query[0].lo))
    }

    pub fn heap_bytes(&self) -> usize {
        memory::vec_bytes(&self.ends.positions)
            + memory::vec_bytes(&self.ends.before_page)
            + memory::vec_bytes(&self.sums)
    }
}
