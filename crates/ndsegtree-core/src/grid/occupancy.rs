//! One bit for each cell, which is set if the cell has a `Mark`: it is *occupied*. A box's bits are far
//! quicker to look through than its cells.

use std::ops::Range;

use crate::algebra::{Element, Operator};
use crate::engines::canvas::{Canvas, LoggedAction, LoggedOperand, Mark};
use crate::engines::layout::{Layout, Plane};
use crate::error::Result;
use crate::region::{self, Span};
use crate::support::bits::{self, WORD};
use crate::support::memory;
use crate::support::raw::{self, SimdLevel};

const PART: usize = 32 * WORD;

pub struct Occupancy {
    layout: Layout,
    level: SimdLevel,
    /// The bits of the cells in row order, and one spare word.
    words: Vec<u64>,
    /// The boxes, end to end, whose bits may be wrong until `refresh` has read their cells.
    stale: Vec<Span>,
}

/// What it costs to read or set the bits of a box, in the units of `canvas::Costs`.
pub fn visit_cost(layout: &Layout, spans: &[Span]) -> f64 {
    let runs = layout.runs(spans);
    40.0 + runs.count as i64 as f64 * (5.0 + (runs.len / WORD) as i64 as f64)
}

/// Whether an action leaves every cell occupied, or every cell empty. `None` if that depends on the cells.
pub fn outcome<T: Element>(mark: Mark<T>, action: Option<LoggedAction<T>>) -> Option<bool> {
    let LoggedAction { operator, operand: LoggedOperand::Scalar(value) } = action? else {
        return None;
    };
    match (operator, mark) {
        (Operator::Assign, _) => Some(mark.holds(value)),
        (Operator::Or, Mark::Nonzero) if value != T::ZERO => Some(true),
        (Operator::Max, Mark::Nonzero) if value > T::ZERO => Some(true),
        (Operator::Max, Mark::Above(limit)) if value > limit => Some(true),
        _ => None,
    }
}

impl Occupancy {
    /// The bits of a canvas, all of them stale.
    pub fn new<T: Element>(canvas: &Canvas<T>) -> Result<Self> {
        Ok(Self {
            layout: canvas.layout().clone(),
            level: canvas.level,
            words: memory::zeroed(canvas.cell_count().div_ceil(WORD) + 1)?,
            stale: region::whole(canvas.shape()),
        })
    }

    pub fn heap_bytes(&self) -> usize {
        size_of::<Self>() + memory::vec_bytes(&self.words) + memory::vec_bytes(&self.stale)
    }

    /// Makes an update in the bits, given its `outcome`.
    pub fn follow(&mut self, spans: &[Span], outcome: Option<bool>) {
        let Some(is_occupied) = outcome else { return self.stale.extend_from_slice(spans) };
        self.layout.for_each_plane(spans, |plane| {
            plane.runs().for_each(|run| bits::fill(&mut self.words, run, is_occupied));
        });
    }

    pub fn is_stale(&self) -> bool {
        !self.stale.is_empty()
    }

    /// Takes the stale bits from cells that are up to date.
    pub fn refresh<T: Element>(&mut self, cells: &[T], mark: Mark<T>) {
        for spans in self.stale.chunks_exact(self.layout.shape().len()) {
            self.layout.for_each_plane(spans, |plane| {
                for run in plane.runs() {
                    let words = run.start / WORD..run.end.div_ceil(WORD);
                    let whole_words = words.start * WORD..cells.len().min(words.end * WORD);
                    mark.read(self.level, cells, whole_words, &mut self.words[words]);
                }
            });
        }
        self.stale.clear();
    }

    /// Fills some words with the bits from a position on. No bit is stale.
    pub fn read(&self, position: usize, out: &mut [u64]) {
        let words = &self.words[position / WORD..];
        for ((out, &low), &high) in out.iter_mut().zip(words).zip(&words[1..]) {
            *out = bits::straddling(low, high, position % WORD);
        }
    }

    /// Folds the bits of a run, 64 at a time from its start. `step` also gets the mask of those in the run.
    #[inline(always)]
    fn fold_run<R>(&self, run: Range<usize>, mut result: R, step: impl Fn(R, u64, u64) -> R) -> R {
        let (whole_words, shift) = ((run.len() - 1) / WORD, run.start % WORD);
        let words = &self.words[run.start / WORD..][..whole_words + 2];
        let bits = |at: usize| bits::straddling(words[at], words[at + 1], shift);
        for at in 0..whole_words {
            raw::keep_loop();
            result = step(result, bits(at), u64::MAX);
        }
        step(result, bits(whole_words), u64::MAX >> (WORD * (whole_words + 1) - run.len()))
    }

    /// The number of occupied cells in a box. No bit is stale.
    pub fn count(&self, spans: &[Span]) -> usize {
        let include =
            |count: usize, bits: u64, mask: u64| count + (bits & mask).count_ones() as usize;
        let mut count = 0;
        self.layout.for_each_plane(spans, |plane| {
            count += self.level.run(
                #[inline(always)]
                move || {
                    let mut count = 0;
                    for run in plane.runs() {
                        count = self.fold_run(run, count, include);
                    }
                    count
                },
            );
        });
        count
    }

    /// A position just before a box's first occupied cell, or else its first empty one. No bit is stale.
    pub fn find(&self, spans: &[Span], is_occupied: bool) -> Option<usize> {
        let mut found = None;
        self.layout.for_each_plane(spans, |plane| {
            if found.is_none() {
                found = self.find_in_plane(plane, is_occupied);
            }
        });
        found
    }

    #[inline(always)]
    fn find_in_plane(&self, plane: Plane, is_occupied: bool) -> Option<usize> {
        let flip = if is_occupied { 0 } else { u64::MAX };
        let include = |found: u64, bits: u64, mask: u64| found | (bits ^ flip) & mask;
        for mut rest in plane.runs() {
            // A long run is taken in parts, so that the search can stop early.
            while !rest.is_empty() {
                let part_end = rest.end.min(rest.start + PART);
                if self.fold_run(rest.start..part_end, 0, include) != 0 {
                    return Some(rest.start);
                }
                rest.start = part_end;
            }
        }
        None
    }
}
