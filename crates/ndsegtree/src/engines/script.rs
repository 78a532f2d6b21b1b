//! Updates and queries in a given order, all known in advance.

use std::ops::Range;

use crate::region::Span;

/// Checked boxes, end to end.
#[derive(Clone, Copy)]
pub struct Script<'a> {
    pub rank: usize,
    pub updates: &'a [Span],
    pub queries: &'a [Span],
    /// For each query, how many updates come before it. It never falls.
    pub seen: &'a [usize],
}

/// Some consecutive updates, and the queries that come among or straight after them.
#[derive(Clone)]
pub struct Stretch {
    pub updates: Range<usize>,
    pub queries: Range<usize>,
}

impl<'a> Script<'a> {
    /// The spans of some updates, end to end.
    pub fn update_spans(&self, rows: Range<usize>) -> &'a [Span] {
        &self.updates[rows.start * self.rank..rows.end * self.rank]
    }

    pub fn query_spans(&self, rows: Range<usize>) -> &'a [Span] {
        &self.queries[rows.start * self.rank..rows.end * self.rank]
    }

    /// All the updates and all the queries, as one part.
    pub fn whole(&self) -> Stretch {
        Stretch { updates: 0..self.updates.len() / self.rank, queries: 0..self.seen.len() }
    }

    /// Divides a part of the script wherever an update follows a query.
    pub fn stretches(&self, part: Stretch) -> impl Iterator<Item = Stretch> + use<'a> {
        let runs = self.seen[part.queries.clone()].chunk_by(usize::eq);
        let ends = runs.map(|run| (run[0], run.len())).chain([(part.updates.end, 0)]);
        let (mut applied, mut answered) = (part.updates.start, part.queries.start);
        ends.map(move |(seen, count)| {
            let stretch = Stretch { updates: applied..seen, queries: answered..answered + count };
            applied = stretch.updates.end;
            answered = stretch.queries.end;
            stretch
        })
    }
}
