//! Choosing the best windows that do not overlap, given the score of each.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::options::{Frame, Ranking, Window, moved_to, window_at};
use crate::algebra::{Number, Scalar};
use crate::engines::batch::Interrupt;
use crate::engines::layout::Layout;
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

impl<K: PartialOrd + Copy, P: Ord, Rest> Ord for Candidate<K, P, Rest> {
    fn cmp(&self, other: &Self) -> Ordering {
        let beats = |one: &Self, other: &Self| self.ranking.beats(one.score, other.score);
        beats(self, other).cmp(&beats(other, self)).then_with(|| other.position.cmp(&self.position))
    }
}

impl<K: PartialOrd + Copy, P: Ord, Rest> PartialOrd for Candidate<K, P, Rest> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<K: PartialOrd + Copy, P: Ord, Rest> PartialEq for Candidate<K, P, Rest> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<K: PartialOrd + Copy, P: Ord, Rest> Eq for Candidate<K, P, Rest> {}

/// A choice among all the windows of a frame, which have this shape.
pub struct WindowChoice<'a> {
    pub shape: &'a [usize],
    pub frame: &'a Frame,
    pub ranking: Ranking,
}

/// A score of any type. It is compared only with others of that type.
#[derive(Clone, Copy, PartialEq)]
struct AnyScore(Scalar);

impl PartialOrd for AnyScore {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match (self.0, other.0) {
            (Scalar::Int(own), Scalar::Int(other)) => own.partial_cmp(&other),
            (own, other) => own.to_f64().partial_cmp(&other.to_f64()),
        }
    }
}

/// Gives the best window of a block that is not among some bits.
type BestInBlock<'a> = &'a (dyn Fn(usize, &[u64]) -> Option<Candidate<AnyScore, usize>> + Sync);

#[inline(always)]
fn is_among(bits: &[u64], position: usize) -> bool {
    let word = bits.get(position / bits::WORD);
    word.is_some_and(|word| word >> (position % bits::WORD) & 1 == 1)
}

impl WindowChoice<'_> {
    /// Up to `count` windows, each the best that overlaps no earlier one, given all their scores in row order.
    #[inline(never)]
    pub fn choose<K: Number>(
        &self,
        scores: &[K],
        count: usize,
        interrupt: Interrupt,
    ) -> Result<Vec<(Window, Scalar)>> {
        let ranking = self.ranking;
        let best_in = |block: usize, taken: &[u64]| {
            let mut open = block * BLOCK..scores.len().min((block + 1) * BLOCK);
            let mut position = open.find(|&at| !is_among(taken, at) && !scores[at].nan())?;
            let mut best = scores[position];
            for at in open {
                if ranking.beats(scores[at], best) && !is_among(taken, at) {
                    (position, best) = (at, scores[at]);
                }
            }
            Some(Candidate { ranking, score: AnyScore(best.into()), position, rest: () })
        };
        self.choose_by(&best_in, count, interrupt)
    }

    fn choose_by(
        &self,
        best_in: BestInBlock,
        count: usize,
        interrupt: Interrupt,
    ) -> Result<Vec<(Window, Scalar)>> {
        let (window_count, size) = (region::cell_count(self.shape), self.frame.size());
        let mut firsts = memory::filled(window_count.div_ceil(BLOCK), None)?;
        parallel::chunks(&mut firsts, 1, 256, &|block, own| own[0] = best_in(block, &[]));
        let mut heap: BinaryHeap<_> = firsts.into_iter().flatten().collect();
        // A bit for each window that overlaps a chosen one.
        let mut taken = memory::zeroed::<u64>(window_count.div_ceil(bits::WORD))?;
        let (layout, mut chosen) = (Layout::new(self.shape), Vec::new());
        while chosen.len() < count
            && let Some(Candidate { position, score, .. }) = heap.pop()
        {
            interrupt.check(0)?;
            if !is_among(&taken, position) {
                let index = region::unravel(position, self.shape);
                let overlapping = Spans::from_fn(self.shape.len(), |axis| Span {
                    lo: (index[axis] + 1).saturating_sub(size[axis]),
                    hi: self.shape[axis].min(index[axis] + size[axis]),
                });
                layout.for_each_plane(&overlapping, |plane| {
                    plane.runs().for_each(|run| bits::fill(&mut taken, run, true))
                });
                chosen.push((moved_to(window_at(&index, size), &self.frame.within), score.0));
            }
            heap.extend(best_in(position / BLOCK, &taken));
        }
        Ok(chosen)
    }
}
