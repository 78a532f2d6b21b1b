//! Batches of boxes, read in place a few at a time.

use crate::error::{Error, Result};
use crate::region::{Resolve, Span, is_empty};
use crate::support::parallel;

/// How many boxes are read at once: enough to hide a dynamic call, few enough to stay in cache.
pub(crate) const CHUNK: usize = 256;

/// A batch smaller than this is a plain loop, with none of a batch's fixed costs.
pub(crate) const SMALL_BATCH: usize = 128;

/// A batch, in whatever form the caller holds it.
pub trait Boxes: Sync {
    fn len(&self) -> usize;
    fn rank(&self) -> usize;

    /// Fills `out` with the spans of as many boxes as it holds, from box `first` on.
    fn read(&self, first: usize, out: &mut [Span]) -> Result<()>;

    /// Calls `visit(first, spans)` on each chunk of the boxes in `rows`.
    fn chunks(
        &self,
        rows: std::ops::Range<usize>,
        visit: &mut dyn FnMut(usize, &[Span]),
    ) -> Result<()> {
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

/// Calls `visit(spans, values)` on each chunk of a batch of updates.
pub(crate) fn update_chunks<T: Copy>(
    boxes: &dyn Boxes,
    rows: std::ops::Range<usize>,
    (fill, blank): (Fill<T>, T),
    visit: &mut dyn FnMut(&[Span], &[T]),
) -> Result<()> {
    let mut values = vec![blank; CHUNK.min(rows.len())];
    boxes.chunks(rows, &mut |first, spans| {
        let values = &mut values[..spans.len() / boxes.rank()];
        fill(first, values);
        visit(spans, values);
    })
}

/// Calls `visit(spans, answers)` on each chunk of a batch of queries. A thread takes at least
/// `grain` boxes.
pub(crate) fn query_chunks<T: Send>(
    boxes: &dyn Boxes,
    answers: &mut [T],
    grain: usize,
    visit: &(impl Fn(&[Span], &mut [T]) + Sync),
) -> Result<()> {
    parallel::try_chunks(answers, grain, grain, &|part, answers| {
        let start = part * grain;
        boxes.chunks(start..start + answers.len(), &mut |first, spans| {
            visit(spans, &mut answers[first - start..][..spans.len() / boxes.rank()]);
        })
    })
}

/// Answers a batch one box at a time, shared among the threads. An empty box keeps its answer.
pub(crate) fn answer_each<T: Send>(
    boxes: &dyn Boxes,
    answers: &mut [T],
    query: impl Fn(&[Span]) -> T + Sync,
) -> Result<()> {
    query_chunks(boxes, answers, 1024, &|spans, answers| {
        for (spans, answer) in spans.chunks_exact(boxes.rank()).zip(answers) {
            if !is_empty(spans) {
                *answer = query(spans);
            }
        }
    })
}

/// A slice whose items each hold a region.
pub(crate) struct Listed<'a, T, F> {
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
pub(crate) struct Computed<F> {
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

/// Checked boxes, end to end, as a batch.
pub(crate) fn of_spans(rank: usize, spans: &[Span]) -> impl Boxes {
    let make = move |row: usize, out: &mut [Span]| {
        out.copy_from_slice(&spans[row * rank..][..rank]);
    };
    Computed { len: spans.len() / rank, rank, make }
}
