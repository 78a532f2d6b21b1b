//! The index for two axes where each box lies along one of a few lines, as reads do on chromosomes.

use std::sync::OnceLock;

use super::box_list::{BoxList, Combined, OwnedBoxList};
use super::dominance::Dominance;
use super::line::SparseLine;
use crate::algebra::Group;
use crate::error::Result;
use crate::region::Span;
use crate::support::buckets::Buckets;
use crate::support::{memory, parallel};

/// A query may ask this many lines one by one.
const FEW_LINES: usize = 32;
/// With more than `FEW_LINES` lines, each must have this many boxes on average.
const BOXES_PER_LINE: usize = 16;

/// For queries across many lines. `None` inside means that there was no memory, and they scan.
struct Across<A: Group> {
    list: OwnedBoxList<A::Slot>,
    index: OnceLock<Option<Dominance<A>>>,
}

pub struct SparseLines<A: Group> {
    /// The axis on which each box has one cell.
    axis: usize,
    lines: Vec<SparseLine<A>>,
    /// The sum of all the lines before each, and of them all.
    totals: Vec<A::Slot>,
    /// The cells that hold all of every line's boxes.
    extent: Span,
    across: Option<Across<A>>,
}

/// The axis on which each box has one cell, and how many lines those cells make, if they are few.
pub fn thin_axis<T: Copy>(list: &BoxList<T>) -> Option<(usize, usize)> {
    let most = FEW_LINES.max(list.slots.len() / BOXES_PER_LINE);
    let line_count = |axis: usize| {
        let is_thin = |span: &Span| span.len() == 1 && span.hi <= most;
        let mut spans = list.iter().map(|(spans, _)| spans[axis]);
        spans.try_fold(0, |count, span| is_thin(&span).then_some(span.hi.max(count)))
    };
    (0..2).find_map(|axis| Some((axis, line_count(axis)?)))
}

impl<A: Group> SparseLines<A> {
    /// Builds the index along the axis that `thin_axis` has found.
    pub fn build(
        algebra: &A,
        list: &BoxList<A::Slot>,
        (axis, count): (usize, usize),
        shared: bool,
    ) -> Result<Self> {
        let mut members = Buckets::<u32>::with_capacity(count, list.slots.len())?;
        members.start_counting(count);
        list.iter().for_each(|(spans, _)| members.count(spans[axis].lo));
        members.start_placing();
        list.iter().zip(0..).for_each(|((spans, _), index)| members.place(spans[axis].lo, index));

        let build = |line: usize| {
            let indices = members.get(line).iter().map(|&index| index as usize);
            let spans =
                memory::collect(indices.clone().map(|index| list.spans[2 * index + 1 - axis]))?;
            let slots = memory::collect(indices.map(|index| list.slots[index]))?;
            SparseLine::build(algebra, &BoxList { rank: 1, spans: &spans, slots: &slots })
        };
        let mut built = memory::collect((0..count).map(|_| None))?;
        let grain = if shared { 1 } else { usize::MAX };
        parallel::chunks(&mut built, 1, grain, &|line, own| own[0] = Some(build(line)));
        let lines = built.into_iter().flatten().collect::<Result<Vec<_>>>()?;

        let along = list.iter().map(|(spans, _)| spans[1 - axis]);
        let extent = along
            .reduce(|a, b| Span { lo: a.lo.min(b.lo), hi: a.hi.max(b.hi) })
            .unwrap_or_default();
        let mut totals = memory::filled(count + 1, algebra.identity())?;
        for (before, line) in lines.iter().enumerate() {
            totals[before + 1] = algebra.combine(totals[before], line.query(algebra, &[extent]));
        }
        let copy = (count > FEW_LINES).then(|| list.select(|_, slot| Some(slot))).transpose()?;
        let across = copy.map(|list| Across { list, index: OnceLock::new() });
        Ok(Self { axis, lines, totals, extent, across })
    }

    pub fn query(&self, algebra: &A, query: &[Span]) -> A::Slot {
        let along = query[1 - self.axis];
        let [first, end] =
            [query[self.axis].lo, query[self.axis].hi].map(|line| line.min(self.lines.len()));
        if along.overlap(self.extent) == self.extent.len() {
            return algebra.subtract(self.totals[end], self.totals[first]);
        }
        let Some(Across { list, index }) = self.across.as_ref().filter(|_| end - first > FEW_LINES)
        else {
            let parts = self.lines[first..end].iter().map(|line| line.query(algebra, &[along]));
            return parts.fold(algebra.identity(), |total, part| algebra.combine(total, part));
        };
        // Other callers wait for this build, so it must not use the thread pool.
        if let Some(index) =
            index.get_or_init(|| Dominance::build(algebra, &list.list(), false).ok())
        {
            return index.query(algebra, query);
        }
        let mut total = Combined(algebra.identity());
        list.list().scan(algebra, query, &mut total);
        total.0
    }

    pub fn heap_bytes(&self) -> usize {
        let across_bytes = |Across { list, index }: &Across<A>| {
            list.heap_bytes()
                + index.get().and_then(Option::as_ref).map_or(0, Dominance::heap_bytes)
        };
        self.lines.iter().map(SparseLine::heap_bytes).sum::<usize>()
            + memory::vec_bytes(&self.lines)
            + memory::vec_bytes(&self.totals)
            + self.across.as_ref().map_or(0, across_bytes)
    }
}
