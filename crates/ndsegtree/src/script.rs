//! Updates and queries in a given order, all known in advance.

use std::ops::Range;

use crate::algebra::Algebra;
use crate::batch::{Boxes, Computed, SMALL_BATCH};
use crate::engine::Engine;
use crate::error::Result;
use crate::region::{Span, is_empty};

/// Checked boxes, end to end.
pub struct Script<'a, T> {
    pub rank: usize,
    pub updates: &'a [Span],
    pub slots: &'a [T],
    pub queries: &'a [Span],
    /// For each query, how many updates come before it. It never falls.
    pub seen: &'a [usize],
}

impl<T: Copy + Sync> Script<'_, T> {
    fn boxes(&self, spans: &[Span], rows: Range<usize>) -> impl Boxes {
        let (rank, first) = (self.rank, rows.start);
        let make = move |row: usize, out: &mut [Span]| {
            out.copy_from_slice(&spans[(first + row) * rank..][..rank])
        };
        Computed { len: rows.len(), rank, make }
    }

    pub fn update<A: Algebra<Slot = T>>(
        &self,
        engine: &mut impl Engine<A>,
        rows: Range<usize>,
    ) -> Result<()> {
        let slots = &self.slots[rows.clone()];
        if rows.len() >= SMALL_BATCH {
            let fill =
                |first: usize, out: &mut [T]| out.copy_from_slice(&slots[first..][..out.len()]);
            return engine.update_many(&self.boxes(self.updates, rows), &fill);
        }
        let updates = self.updates[rows.start * self.rank..].chunks_exact(self.rank).zip(slots);
        updates
            .filter(|(spans, _)| !is_empty(spans))
            .try_for_each(|(spans, &slot)| engine.update(spans, slot))
    }

    /// Answers the queries from `first` on. `answers` starts as identities.
    pub fn query<A: Algebra<Slot = T>>(
        &self,
        engine: &impl Engine<A>,
        first: usize,
        answers: &mut [T],
    ) -> Result<()> {
        if answers.len() >= SMALL_BATCH {
            return engine
                .query_many(&self.boxes(self.queries, first..first + answers.len()), answers);
        }
        let queries = self.queries[first * self.rank..].chunks_exact(self.rank).zip(answers);
        queries
            .filter(|(spans, _)| !is_empty(spans))
            .for_each(|(spans, answer)| *answer = engine.query(spans));
        Ok(())
    }

    /// Plays some updates, and among them the queries from `first` on. Each stretch of one kind is a
    /// batch.
    pub fn play<A: Algebra<Slot = T>>(
        &self,
        engine: &mut impl Engine<A>,
        updates: Range<usize>,
        first: usize,
        answers: &mut [T],
    ) -> Result<()> {
        let (mut applied, mut answered) = (updates.start, 0);
        for stretch in self.seen[first..][..answers.len()].chunk_by(usize::eq) {
            self.update(engine, applied..stretch[0])?;
            self.query(engine, first + answered, &mut answers[answered..][..stretch.len()])?;
            (applied, answered) = (stretch[0], answered + stretch.len());
        }
        self.update(engine, applied..updates.end)
    }
}
