//! How the boxes of an operation that subtracts are asked: by an index that suits their rank, or in one pass.
//!
//! The queries' ends are sorted in place of the boxes'. Each box and each query must lie along one row of the
//! grid, as a read does on its chromosome, so that it is a single range of the cells in row order.

use super::box_list::{BoxList, Combined, OnePass, SparseIndex};
use super::dominance::Dominance;
use super::kd::KdTree;
use super::line::{LineEnds, SparseLine, add_end, total_before};
use super::lines::{SparseLines, thin_axis};
use crate::algebra::Group;
use crate::engines::batch::{Boxes, with_known_rank};
use crate::error::{MAX_LEN, Result};
use crate::region::{Span, cell_count, is_empty};
use crate::support::{memory, parallel};

/// The index for operations that subtract: polylogarithmic with one or two axes.
pub enum GroupIndex<A: Group> {
    Line(SparseLine<A>),
    Lines(SparseLines<A>),
    Plane(Dominance<A>),

    Space(KdTree<A>),
}

impl<A: Group> SparseIndex<A> for GroupIndex<A> {
    type Answer = Combined<A::Slot>;
    const ONE_PASS: Option<OnePass<A, A::Slot>> = Some(answer);

    fn build(algebra: &A, list: &BoxList<A::Slot>, shared: bool) -> Result<Self> {
        match list.rank {
            1 => SparseLine::build(algebra, list).map(Self::Line),

            2 if let Some(thin) = thin_axis(list) => {
                SparseLines::build(algebra, list, thin, shared).map(Self::Lines)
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

/// The positions in row order of a box's first cell and one past its last, if the box lies along one row.
#[inline(always)]
fn row_range(spans: &[Span], shape: &[usize]) -> Option<[usize; 2]> {
    let (along, across) = spans.split_last()?;
    let row = across.iter().zip(shape).fold(0, |row, (span, len)| row * len + span.lo);
    let start = row * shape[across.len()];
    across.iter().all(|span| span.len() == 1).then_some([start + along.lo, start + along.hi])
}

/// The range of each query, unless some query is not along one row.
fn query_ranges(queries: &dyn Boxes, shape: &[usize]) -> Result<Option<Vec<[usize; 2]>>> {
    let mut ranges = memory::with_capacity(queries.len())?;
    queries.chunks(0..queries.len(), &mut |_, spans| {
        let range = |spans| if is_empty(spans) { Some([0, 0]) } else { row_range(spans, shape) };
        ranges.extend(spans.chunks_exact(shape.len()).filter_map(range));
    })?;
    Ok(Some(ranges).filter(|ranges| ranges.len() == queries.len()))
}

/// Adds each end of each box to the sums of its gap: the one before the first query's end that is not less.
/// Returns `None` if some box is not along one row.
#[inline(always)]
fn add_to_gaps<A: Group>(
    algebra: &A,
    list: &BoxList<A::Slot>,
    shape: &[usize],
    ends: &LineEnds,
    gaps: &mut [[A::Slot; 2]],
) -> Option<()> {
    let mut last_gaps = [0; 2];
    for (spans, slot) in list.iter() {
        let sides = row_range(spans, shape)?.into_iter().zip([slot, algebra.negate(slot)]);
        for ((position, value), gap) in sides.zip(&mut last_gaps) {
            *gap = ends.count_before_near(*gap, position);
            gaps[*gap] = add_end(algebra, gaps[*gap], position, value);
        }
    }
    Some(())
}

/// The `OnePass` of an operation that subtracts.
pub fn answer<A: Group>(
    algebra: &A,
    list: &BoxList<A::Slot>,
    shape: &[usize],
    queries: &dyn Boxes,
    answers: &mut [A::Slot],
) -> Result<bool> {
    if cell_count(shape) as u64 > MAX_LEN {
        return Ok(false);
    }
    let Some(ranges) = query_ranges(queries, shape)? else { return Ok(false) };
    let mut positions = memory::collect(ranges.as_flattened().iter().copied())?;
    positions.sort_unstable();
    positions.dedup();
    let (gap_count, ends) = (positions.len() + 1, LineEnds::new(positions)?);

    let count = list.slots.len();
    let sums_of_half = |half: usize| {
        let list = list.part(half * count / 2..(half + 1) * count / 2);
        let mut gaps = memory::filled(gap_count, [algebra.identity(); 2])?;
        let added = with_known_rank!(list.rank, |rank| {
            add_to_gaps(algebra, &BoxList { rank, ..list }, &shape[..rank], &ends, &mut gaps)
        });
        Result::Ok(added.map(|()| gaps))
    };
    let (first, second) = parallel::both(count > parallel::GRAIN, sums_of_half);
    let (Some(mut sums), Some(second)) = (first?, second?) else { return Ok(false) };
    queries.interrupt().check(0)?;

    algebra.combine_rows(sums.as_flattened_mut(), second.as_flattened());
    for gap in 1..gap_count {
        sums[gap] = [0, 1].map(|sum| algebra.combine(sums[gap - 1][sum], sums[gap][sum]));
    }
    let before = |position| total_before(algebra, sums[ends.count_before(position)], position);
    for (answer, [start, end]) in answers.iter_mut().zip(ranges) {
        *answer = algebra.subtract(before(end), before(start));
    }
    Ok(true)
}
