//! Choosing the best windows that do not overlap, given the score of each.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::options::Ranking;
use crate::algebra::Number;
use crate::engines::batch::Interrupt;
use crate::engines::canvas::Layout;
use crate::error::Result;
use crate::region::{self, Span, Spans};
use crate::support::{bits, memory, parallel};

/// The heap has the best window of each block of this many, in row order.
const BLOCK: usize = 512;

/// A window in a heap that gives the best first, and of equals the one with the least `position`. The score is
/// not a NaN.
#[derive(Clone, Copy)]
pub struct Candidate<K, P, Rest = ()> {
    pub ranking: Ranking,
    pub score: K,
    pub position: P,
    /// Whatever else the heap's owner needs to know.
    pub rest: Rest,
}

impl<K: Number, P: Ord, Rest> Ord for Candidate<K, P, Rest> {
    fn cmp(&self, other: &Self) -> Ordering {
        let beats = |one: &Self, other: &Self| self.ranking.beats(one.score, other.score);
        beats(self, other).cmp(&beats(other, self)).then_with(|| other.position.cmp(&self.position))
    }
}

impl<K: Number, P: Ord, Rest> PartialOrd for Candidate<K, P, Rest> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<K: Number, P: Ord, Rest> PartialEq for Candidate<K, P, Rest> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<K: Number, P: Ord, Rest> Eq for Candidate<K, P, Rest> {}

/// The score of each window of a size, in row order.
pub struct Scores<'a, K> {
    pub scores: &'a [K],
    pub shape: &'a [usize],
    pub size: &'a [usize],
    pub ranking: Ranking,
}

impl<K: Number> Scores<'_, K> {
    /// The best window of a block that is not taken, and whose score is not a NaN.
    fn best_in(
        &self,
        block: usize,
        is_taken: impl Fn(usize) -> bool,
    ) -> Option<Candidate<K, usize>> {
        let positions = block * BLOCK..self.scores.len().min((block + 1) * BLOCK);
        let mut open = positions
            .clone()
            .zip(&self.scores[positions])
            .filter(|&(at, score)| !is_taken(at) && !score.nan());
        let (mut position, &(mut best)) = open.next()?;
        for (at, &score) in open {
            if self.ranking.beats(score, best) {
                (position, best) = (at, score);
            }
        }
        Some(Candidate { ranking: self.ranking, score: best, position, rest: () })
    }

    /// The positions of up to `count` windows, each the best that overlaps no earlier one.
    pub fn choose(&self, count: usize, interrupt: Interrupt) -> Result<Vec<usize>> {
        let mut firsts = memory::filled(self.scores.len().div_ceil(BLOCK), None)?;
        parallel::chunks(&mut firsts, 1, 256, &|block, own| {
            own[0] = self.best_in(block, |_| false)
        });
        let mut heap: BinaryHeap<_> = firsts.into_iter().flatten().collect();
        // A bit for each window that overlaps a chosen one.
        let mut taken = memory::zeroed::<u64>(self.scores.len().div_ceil(bits::WORD))?;
        let is_in = |taken: &[u64], at: usize| taken[at / bits::WORD] >> (at % bits::WORD) & 1 == 1;
        let (layout, mut chosen) = (Layout::new(self.shape), Vec::new());
        while chosen.len() < count
            && let Some(Candidate { position, .. }) = heap.pop()
        {
            interrupt.check(0)?;
            if !is_in(&taken, position) {
                let index = region::unravel(position, self.shape);
                let overlapping = Spans::from_fn(self.shape.len(), |axis| Span {
                    lo: (index[axis] + 1).saturating_sub(self.size[axis]),
                    hi: self.shape[axis].min(index[axis] + self.size[axis]),
                });
                layout.for_each_plane(&overlapping, |plane| {
                    plane.runs().for_each(|run| bits::fill(&mut taken, run, true))
                });
                chosen.push(position);
            }
            heap.extend(self.best_in(position / BLOCK, |at| is_in(&taken, at)));
        }
        Ok(chosen)
    }
}
