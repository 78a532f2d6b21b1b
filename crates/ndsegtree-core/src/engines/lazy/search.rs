//! Reading a lazy tree. Nothing is pushed down: each walk carries the action that a block is owed.

use super::geometry::{LANES, Mask, NodeBlock};
use super::store::{Store, lanes};
use crate::algebra::lazy::{Action, Summary};
use crate::region::Span;
use crate::support::bits::{bits, mask_of};
use crate::support::raw::{prefetch, vectorised};

/// The first lane of a mask that no other lane of it beats.
#[inline(always)]
fn best_lane<K: Summary>(keys: &[K; LANES], mask: Mask) -> Option<usize> {
    bits(mask).reduce(|best, lane| if keys[lane].beats(keys[best]) { lane } else { best })
}

impl<S: Summary, A: Action<S>> Store<S, A> {
    /// The up-to-date summary of one lane.
    #[inline(always)]
    fn lane(&self, block: &NodeBlock, lane: usize, owed: A) -> S {
        let at = block.index * LANES + lane;
        if block.level == 0 {
            S::of(owed.on_cell(self.cells[at]))
        } else {
            owed.on_summary(self.summaries[at])
        }
    }

    /// The block under a lane, and what it is owed.
    #[inline(always)]
    fn below(&self, block: &NodeBlock, lane: usize, owed: A) -> (NodeBlock, A) {
        (self.geometry.child(block, lane), self.tags[block.index * LANES + lane].then(owed))
    }

    /// The part of each lane's summary that a search compares. Lanes outside the mask lose to all.
    #[inline(always)]
    fn keys<K: Summary + From<S>>(&self, block: &NodeBlock, mask: Mask, owed: A) -> [K; LANES] {
        if const { !Self::USES_AVX2 } {
            let mut keys = [K::identity(); LANES];
            bits(mask).for_each(|lane| keys[lane % LANES] = self.lane(block, lane, owed).into());
            keys
        } else if block.level == 0 {
            let key = |cell| S::of(owed.on_cell(cell)).into();
            self.bits.map(lanes(&self.cells, block.index), mask, key, |_| K::identity())
        } else {
            let key = |summary| owed.on_summary(summary).into();
            self.bits.map(lanes(&self.summaries, block.index), mask, key, |_| K::identity())
        }
    }

    /// The summary of the box's cells under a block, combined in lane order.
    pub fn fold(&self, block: &NodeBlock, owed: A, spans: &[Span]) -> S {
        let masks = self.geometry.masks(block, spans);
        if block.level == 0 {
            return self.bits.total(lanes(&self.cells, block.index), masks.met, |cell| {
                S::of(owed.on_cell(cell))
            });
        }
        if block.level == 1 {
            for child in
                bits(masks.met & !masks.covered).map(|lane| self.geometry.child(block, lane))
            {
                prefetch(&self.cells, child.index * LANES);
                prefetch(&self.cells, child.index * LANES + LANES - 1);
            }
        }
        bits(masks.met).fold(S::identity(), |total, lane| {
            total.combine(if masks.covered & 1 << lane != 0 {
                self.lane(block, lane, owed)
            } else {
                let (child, owed) = self.below(block, lane, owed);
                self.fold(&child, owed, spans)
            })
        })
    }

    /// The better of `best` and the box's cells under a block. Goes down only where a lane's
    /// summary beats what has been found, most promising lane first.
    pub fn select<K: Summary + From<S>>(
        &self,
        block: &NodeBlock,
        owed: A,
        spans: &[Span],
        best: K,
    ) -> K {
        vectorised!(Self::USES_AVX2, self.level, self.select_in(block, owed, spans, best))
    }

    #[inline(always)]
    fn select_in<K: Summary + From<S>>(
        &self,
        block: &NodeBlock,
        owed: A,
        spans: &[Span],
        mut best: K,
    ) -> K {
        let masks = self.geometry.masks(block, spans);
        let keys = self.keys::<K>(block, masks.met, owed);
        best = best.combine(self.bits.total(&keys, masks.covered, |key| key));
        let mut open = masks.met & !masks.covered;
        while open != 0 {
            open &= mask_of(&keys, |key| key.beats(best));
            if let Some(lane) = best_lane(&keys, open) {
                open &= !(1 << lane);
                let (child, owed) = self.below(block, lane, owed);
                let found = self.select(&child, owed, spans, best);
                // Rounding may lift a float above its ancestor's key, where `locate` would miss it.
                best = if found.beats(keys[lane]) { keys[lane] } else { found };
            }
        }
        best
    }

    /// Lowers `first` to the first position under a block that holds the box's best key.
    ///
    /// `target` is that key. Inside a covered lane it is `None`, and the walk follows the lanes that
    /// are best in their own block: with floats, a summary and its cells may differ by rounding.
    pub fn locate<K: Summary + From<S>>(
        &self,
        block: &NodeBlock,
        owed: A,
        spans: &[Span],
        target: Option<K>,
        first: &mut usize,
    ) {
        let masks = self.geometry.masks(block, spans);
        let keys = self.keys::<K>(block, masks.met, owed);
        let bar = target.unwrap_or_else(|| self.bits.total(&keys, masks.met, |key| key));
        for lane in bits(masks.met & mask_of(&keys, |key| !bar.beats(key))) {
            let position = self.geometry.position(block, lane, spans);
            if position >= *first {
                continue;
            }
            if block.level == 0 {
                *first = position;
            } else {
                let (child, owed) = self.below(block, lane, owed);
                self.locate(
                    &child,
                    owed,
                    spans,
                    target.filter(|_| masks.covered & 1 << lane == 0),
                    first,
                );
            }
        }
    }

    /// With one axis: extends `taken` over the span's cells, from its start if `FORWARD` and else
    /// from its end, while `holds`. Returns the position in the span of the cell that stops it.
    pub fn extend<const FORWARD: bool>(
        &self,
        (block, owed): (NodeBlock, A),
        span: Span,
        taken: &mut S,
        holds: &mut impl FnMut(S) -> bool,
    ) -> Option<usize> {
        let masks = self.geometry.masks(&block, &[span]);
        let order = (0..LANES).map(|lane| if FORWARD { lane } else { LANES - 1 - lane });
        for lane in order.filter(|lane| masks.met & 1 << lane != 0) {
            if masks.covered & 1 << lane != 0 {
                let next = self.lane(&block, lane, owed);
                let longer = if FORWARD { taken.combine(next) } else { next.combine(*taken) };
                if holds(longer) {
                    *taken = longer;
                    continue;
                } else if block.level == 0 {
                    return Some(self.geometry.position(&block, lane, &[span]));
                }
            }
            let stop = self.extend::<FORWARD>(self.below(&block, lane, owed), span, taken, holds);
            if stop.is_some() {
                return stop;
            }
        }
        None
    }
}
