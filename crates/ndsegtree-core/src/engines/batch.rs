//! Batches of boxes, which are read in place a few at a time, and which another thread can stop.
//!
//! An update stops only between boxes or rounds, where the grid is whole. Rounds depend on the batch
//! and the grid alone, never on the clock, so the bits of a float do not depend on timing.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};
use crate::region::{Resolve, Span, is_empty};
use crate::support::parallel;

/// A flag that asks a batch to stop, if the caller gave one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Interrupt<'a>(pub Option<&'a AtomicBool>);

impl Interrupt<'_> {
    #[inline(always)]
    pub fn is_set(self) -> bool {
        self.0.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// Fails if the batch is to stop, now that so many boxes have gone in.
    #[inline(always)]
    pub fn check(self, applied: usize) -> Result<()> {
        if self.is_set() { Err(Error::Interrupted { applied }) } else { Ok(()) }
    }
}

/// How many boxes are read at once: enough to hide a dynamic call, few enough to stay in cache.
pub const CHUNK: usize = 256;

/// A batch smaller than this is a plain loop, with none of a batch's fixed costs.
pub const SMALL_BATCH: usize = 128;

/// Evaluates an expression with the commonest ranks as constants, so that its loops over the axes
/// unroll.
#[macro_export]
macro_rules! with_known_rank {
    ($value:expr, |$rank:ident| $body:expr) => {
        match $value {
            1 => {
                let $rank = 1;
                $body
            }
            2 => {
                let $rank = 2;
                $body
            }
            $rank => $body,
        }
    };
}
pub use with_known_rank;

/// A batch, in whatever form the caller holds it.
pub trait Boxes: Sync {
    fn len(&self) -> usize;

    fn is_empty(&self) -> bool {
        self.len() == 0
    }
    fn rank(&self) -> usize;

    /// Fills `out` with the spans of as many boxes as it holds, from box `first` on.
    fn read(&self, first: usize, out: &mut [Span]) -> Result<()>;

    fn interrupt(&self) -> Interrupt<'_> {
        Interrupt::default()
    }

    /// The `lo` and `hi` of the boxes from `first` on, unchecked, if the caller holds them as flat
    /// arrays. A box that lies in the grid is as `read` would give it.
    fn flat_corners(&self, _first: usize) -> Option<[&[i64]; 2]> {
        None
    }

    /// Calls `visit(first, spans)` on each chunk of the boxes in `rows`.
    fn chunks(&self, rows: Range<usize>, visit: &mut dyn FnMut(usize, &[Span])) -> Result<()> {
        let mut spans = vec![Span::default(); CHUNK.min(rows.len()) * self.rank()];
        for first in rows.clone().step_by(CHUNK) {
            let spans = &mut spans[..CHUNK.min(rows.end - first) * self.rank()];
            self.read(first, spans)?;
            visit(first, spans);
        }
        Ok(())
    }

    /// Finds the first bad box.
    fn check(&self) -> Result<()> {
        const PART: usize = 64 * CHUNK;
        parallel::try_chunks(&mut vec![(); self.len()], PART, PART, &|part, rows| {
            self.chunks(part * PART..part * PART + rows.len(), &mut |_, _| {})
        })
    }
}

/// The values of a batch: `fill(first, out)` writes those of the boxes from `first` on.
pub type Fill<'a, T> = &'a (dyn Fn(usize, &mut [T]) + Sync);

/// Takes some boxes, end to end, and their values.
pub type Visit<'a, T> = &'a mut dyn FnMut(&[Span], &[T]);

/// Calls `visit(spans, values)` on each chunk of a batch of updates.
pub fn update_chunks<T: Copy>(
    boxes: &dyn Boxes,
    rows: Range<usize>,
    (fill, blank): (Fill<T>, T),
    visit: Visit<T>,
) -> Result<()> {
    let mut values = vec![blank; CHUNK.min(rows.len())];
    boxes.chunks(rows, &mut |first, spans| {
        let values = &mut values[..spans.len() / boxes.rank()];
        fill(first, values);
        visit(spans, values);
    })
}

/// Calls `visit(row, spans)` on each of some boxes in turn, until it fails or the batch is interrupted.
#[inline(always)]
pub fn try_each(
    boxes: &dyn Boxes,
    rows: Range<usize>,
    mut visit: impl FnMut(usize, &[Span]) -> Result<()>,
) -> Result<()> {
    let (rank, interrupt) = (boxes.rank(), boxes.interrupt());
    let mut spans = vec![Span::default(); CHUNK.min(rows.len()) * rank];
    for first in rows.clone().step_by(CHUNK) {
        let spans = &mut spans[..CHUNK.min(rows.end - first) * rank];
        boxes.read(first, spans)?;
        for (spans, row) in spans.chunks_exact(rank).zip(first..) {
            interrupt.check(row)?;
            visit(row, spans)?;
        }
    }
    Ok(())
}

/// Writes the answers of some boxes, which lie end to end.
pub type AnswerChunk<'a, T> = &'a (dyn Fn(&[Span], &mut [T]) + Sync);

/// Calls `visit(spans, answers)` on each chunk of a batch of queries. A thread takes at least
/// `grain` boxes.
#[inline(never)]
pub fn query_chunks<T: Send>(
    boxes: &dyn Boxes,
    answers: &mut [T],
    grain: usize,
    visit: AnswerChunk<T>,
) -> Result<()> {
    parallel::try_chunks(answers, grain, grain, &|part, answers| {
        let start = part * grain;
        boxes.interrupt().check(0)?;
        boxes.chunks(start..start + answers.len(), &mut |first, spans| {
            visit(spans, &mut answers[first - start..][..spans.len() / boxes.rank()]);
        })?;
        boxes.interrupt().check(0)
    })
}

/// Answers a batch one box at a time, shared among the threads. An empty box keeps its answer.
#[inline(never)]
pub fn answer_each<T: Send>(
    boxes: &dyn Boxes,
    answers: &mut [T],
    query: &(dyn Fn(&[Span]) -> T + Sync),
) -> Result<()> {
    let interrupt = boxes.interrupt();
    query_chunks(boxes, answers, 1024, &|spans, answers| {
        for (spans, answer) in spans.chunks_exact(boxes.rank()).zip(answers) {
            if !is_empty(spans) && !interrupt.is_set() {
                *answer = query(spans);
            }
        }
    })
}

/// The sum of the costs of a batch's boxes, or of just enough of them to pass a limit. A bad box counts
/// for nothing, and is reported when the batch is used.
pub fn cost_up_to(limit: f64, boxes: &dyn Boxes, cost: impl Fn(&[Span]) -> f64) -> f64 {
    const STRETCH: usize = 16 * CHUNK;
    let mut total = 0.0;
    for first in (0..boxes.len()).step_by(STRETCH) {
        let _ = boxes.chunks(first..boxes.len().min(first + STRETCH), &mut |_, spans| {
            total += spans.chunks_exact(boxes.rank()).map(&cost).sum::<f64>();
        });
        if total > limit {
            break;
        }
    }
    total
}

pub fn costs_more_than(limit: f64, boxes: &dyn Boxes, cost: impl Fn(&[Span]) -> f64) -> bool {
    cost_up_to(limit, boxes, cost) > limit
}

/// A slice whose items each hold a region.
pub struct Listed<'a, T, F> {
    items: &'a [T],
    region: F,
    shape: &'a [usize],
}

impl<'a, T, R, F: Fn(&T) -> &R> Listed<'a, T, F> {
    pub fn new(items: &'a [T], shape: &'a [usize], region: F) -> Self {
        Self { items, region, shape }
    }
}

impl<T: Sync, R: Resolve, F: Fn(&T) -> &R + Sync> Boxes for Listed<'_, T, F> {
    fn len(&self) -> usize {
        self.items.len()
    }

    fn rank(&self) -> usize {
        self.shape.len()
    }

    fn read(&self, first: usize, out: &mut [Span]) -> Result<()> {
        let items = self.items[first..].iter().zip(first..);
        for (spans, (item, row)) in out.chunks_exact_mut(self.rank()).zip(items) {
            (self.region)(item).resolve(self.shape, spans).map_err(|e: Error| e.in_row(row))?;
        }
        Ok(())
    }
}

/// Boxes that `make(row, spans)` computes on demand, and that are known to be good.
pub struct Computed<F> {
    pub len: usize,
    pub rank: usize,
    pub make: F,
}

impl<F: Fn(usize, &mut [Span]) + Sync> Boxes for Computed<F> {
    fn len(&self) -> usize {
        self.len
    }

    fn rank(&self) -> usize {
        self.rank
    }

    fn read(&self, first: usize, out: &mut [Span]) -> Result<()> {
        out.chunks_exact_mut(self.rank)
            .zip(first..)
            .for_each(|(spans, row)| (self.make)(row, spans));
        Ok(())
    }
}

/// Some consecutive boxes of a batch, which go in together or not at all.
pub struct Round<'a> {
    pub boxes: &'a dyn Boxes,
    pub rows: Range<usize>,
}

impl Boxes for Round<'_> {
    fn len(&self) -> usize {
        self.rows.len()
    }

    fn rank(&self) -> usize {
        self.boxes.rank()
    }

    fn read(&self, first: usize, out: &mut [Span]) -> Result<()> {
        self.boxes.read(self.rows.start + first, out)
    }

    fn flat_corners(&self, first: usize) -> Option<[&[i64]; 2]> {
        self.boxes.flat_corners(self.rows.start + first)
    }
}

/// A batch for work that is thrown away if it fails, and so can be interrupted at any read.
pub struct Abandonable<'a>(pub &'a dyn Boxes);

impl Boxes for Abandonable<'_> {
    fn len(&self) -> usize {
        self.0.len()
    }

    fn rank(&self) -> usize {
        self.0.rank()
    }

    fn read(&self, first: usize, out: &mut [Span]) -> Result<()> {
        self.interrupt().check(0)?;
        self.0.read(first, out)
    }

    fn flat_corners(&self, first: usize) -> Option<[&[i64]; 2]> {
        self.0.flat_corners(first).filter(|_| !self.interrupt().is_set())
    }

    fn interrupt(&self) -> Interrupt<'_> {
        self.0.interrupt()
    }
}

/// Checked boxes, end to end, as a batch.
pub fn of_spans(rank: usize, spans: &[Span]) -> impl Boxes {
    Checked { rank, spans }
}

struct Checked<'a> {
    rank: usize,
    spans: &'a [Span],
}

impl Boxes for Checked<'_> {
    fn len(&self) -> usize {
        self.spans.len() / self.rank
    }

    fn rank(&self) -> usize {
        self.rank
    }

    fn read(&self, first: usize, out: &mut [Span]) -> Result<()> {
        out.copy_from_slice(&self.spans[first * self.rank..][..out.len()]);
        Ok(())
    }

    fn chunks(&self, rows: Range<usize>, visit: &mut dyn FnMut(usize, &[Span])) -> Result<()> {
        let spans = &self.spans[rows.start * self.rank..rows.end * self.rank];
        for (first, spans) in rows.step_by(CHUNK).zip(spans.chunks(CHUNK * self.rank)) {
            visit(first, spans);
        }
        Ok(())
    }

    fn check(&self) -> Result<()> {
        Ok(())
    }
}

/// Writes `convert` of the values from `first` on. `values` has one for all the boxes, or one for each.
#[inline(always)]
pub fn fill_from<T: Copy, U: Copy>(
    values: &[T],
    first: usize,
    out: &mut [U],
    convert: impl Fn(T) -> U,
) {
    match values {
        &[only] => out.fill(convert(only)),
        _ => {
            let values = &values[first..];
            for index in 0..out.len().min(values.len()) {
                out[index] = convert(values[index]);
            }
        }
    }
}
