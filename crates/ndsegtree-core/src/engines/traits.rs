//! What the storage behind a tree must do. Engines see checked spans and slots, never a user's
//! ranges or values.

use std::any::Any;

use super::batch::{self, Boxes, Computed, Fill};
use super::export::{self, Export};
use super::layout::Layout;
use crate::algebra::Algebra;
use crate::error::{Error, Result};
use crate::region::{Span, cell_count, is_empty, unravel};
use crate::support::memory;
use crate::support::raw::SimdLevel;

pub trait Engine<A: Algebra>: Any + Send + Sync {
    fn new(algebra: A, shape: &[usize]) -> Result<Self>
    where
        Self: Sized;
    fn from_cells(algebra: A, shape: &[usize], cells: &[A::Slot]) -> Result<Self>
    where
        Self: Sized;
    fn from_vec(algebra: A, shape: &[usize], cells: Vec<A::Slot>) -> Result<Self>
    where
        Self: Sized,
    {
        Self::from_cells(algebra, shape, &cells)
    }
    fn try_clone(&self) -> Result<Self>
    where
        Self: Sized;

    fn algebra(&self) -> &A;
    fn shape(&self) -> &[usize];
    fn heap_bytes(&self) -> usize;
    fn set_level(&mut self, level: SimdLevel);

    /// The box is not empty. Only an engine that grows can fail.
    fn update(&mut self, spans: &[Span], slot: A::Slot) -> Result<()>;
    /// The box is not empty.
    fn query(&self, spans: &[Span]) -> A::Slot;
    /// Whether a batch has a better way to go than single calls. The boxes may be unchecked.
    fn worth_batching(&self, _boxes: &dyn Boxes) -> bool {
        true
    }
    /// Applies a batch. The caller has checked that every box lies in the grid.
    fn update_many(&mut self, boxes: &dyn Boxes, fill: Fill<A::Slot>) -> Result<()>;
    /// `answers` starts as identities.
    fn query_many(&self, boxes: &dyn Boxes, answers: &mut [A::Slot]) -> Result<()>;

    /// Makes sure that `count` calls of `update` will not fail.
    fn reserve(&mut self, _count: usize) -> Result<()> {
        Ok(())
    }

    fn clear(&mut self);

    /// Divides a box into `bins` parts along each axis, and aggregates each part. No count is zero
    /// or above the box's length.
    fn pool(&self, spans: &[Span], bins: &[usize]) -> Result<Vec<A::Slot>>;

    /// The way to all the cells, if the engine holds them.
    fn as_export(&self) -> Option<&dyn Export<A::Slot>> {
        None
    }

    /// Gives up the cells and is left blank, if it holds them as a plain array.
    fn take_array(&mut self) -> Option<Vec<A::Slot>> {
        None
    }

    /// The spans, end to end, and the slots of all the updates so far, if the engine keeps them.
    fn boxes(&self) -> Option<(&[Span], &[A::Slot])> {
        None
    }
}

/// An engine that can take in all the updates of another.
pub trait Merge {
    /// The other engine has the same shape and algebra.
    fn merge(&mut self, other: &Self) -> Result<()>;
}

/// An engine that holds every cell.
pub trait Dense<A: Algebra>: Sized + Engine<A> + Export<A::Slot> {
    /// All cells in row order. The caller has checked that the grid has a cell.
    fn cells(&self) -> Result<Vec<A::Slot>> {
        export::slots(self, cell_count(self.shape()), self.algebra().identity())
    }
}

impl<A: Algebra, E: Engine<A> + Export<A::Slot>> Dense<A> for E {}

/// The lengths and original positions of the axes that a dense engine lays out. An axis of length
/// 1 needs no structure, and a grid without cells is never touched, so one cell stands in for it.
pub fn dense_axes(shape: &[usize]) -> Result<Vec<(usize, usize)>> {
    let too_large = |limit| Err(Error::TooLarge { shape: shape.to_vec(), limit });
    match cell_count(shape) as u64 {
        0 | 1 => Ok(vec![(1, 0)]),
        cells if cells > 1 << 48 => too_large("a dense grid has at most 2^48 cells"),
        _ if shape.iter().any(|&len| len as u64 >= 1 << 31) => {
            too_large("an axis of a dense grid is shorter than 2^31")
        }
        _ => Ok(shape.iter().copied().zip(0..).filter(|&(len, _)| len > 1).collect()),
    }
}

/// A batch of updates as single calls.
#[inline(never)]
pub fn update_each<A: Algebra>(
    engine: &mut dyn Engine<A>,
    boxes: &dyn Boxes,
    rows: std::ops::Range<usize>,
    fill: Fill<A::Slot>,
) -> Result<()> {
    engine.reserve(rows.len())?;
    let mut slots = vec![engine.algebra().identity(); batch::CHUNK.min(rows.len())];
    batch::try_each(boxes, rows.clone(), |row, spans| {
        let place = (row - rows.start) % batch::CHUNK;
        if place == 0 {
            fill(row, &mut slots[..batch::CHUNK.min(rows.end - row)]);
        }
        if is_empty(spans) { Ok(()) } else { engine.update(spans, slots[place]) }
    })
}

/// A batch of queries as single calls, shared among the threads.
pub fn query_each<A: Algebra>(
    engine: &dyn Engine<A>,
    boxes: &dyn Boxes,
    answers: &mut [A::Slot],
) -> Result<()> {
    batch::answer_each(boxes, answers, &|spans| engine.query(spans))
}

/// Applies checked boxes, end to end, as a batch if there are enough of them.
pub fn update_list<A: Algebra>(
    engine: &mut dyn Engine<A>,
    rank: usize,
    spans: &[Span],
    slots: &[A::Slot],
) -> Result<()> {
    if slots.len() >= batch::SMALL_BATCH {
        let fill = |first: usize, out: &mut [A::Slot]| {
            out.copy_from_slice(&slots[first..][..out.len()]);
        };
        return engine.update_many(&batch::of_spans(rank, spans), &fill);
    }
    for (spans, &slot) in spans.chunks_exact(rank).zip(slots) {
        if !is_empty(spans) {
            engine.update(spans, slot)?;
        }
    }
    Ok(())
}

/// The mean of `cost` over a few boxes spread through a batch. An empty box costs nothing.
pub fn mean_cost(boxes: &dyn Boxes, cost: &dyn Fn(&[Span]) -> usize) -> f64 {
    const SAMPLES: usize = 16;
    let mut spans = vec![Span::default(); boxes.rank()];
    let total: usize = (0..SAMPLES)
        .map(|sample| match boxes.read(sample * boxes.len() / SAMPLES, &mut spans) {
            Ok(()) if !is_empty(&spans) => cost(&spans),
            _ => 0,
        })
        .sum();
    total as f64 / SAMPLES as f64
}

/// Part `bin` of a span that is divided into `bins` parts, as evenly as whole cells allow.
pub fn bin_span(span: Span, bins: usize, bin: usize) -> Span {
    let edge = |bin: usize| span.lo + (bin as u128 * span.len() as u128 / bins as u128) as usize;
    Span { lo: edge(bin), hi: edge(bin + 1) }
}

/// `Engine::pool` for dense engines.
#[inline(never)]
pub fn pool_dense<A: Algebra>(
    engine: &dyn Engine<A>,
    spans: &[Span],
    bins: &[usize],
) -> Result<Vec<A::Slot>> {
    let all_cells = || {
        let cells = engine.as_export().expect("a dense engine");
        export::slots(cells, cell_count(engine.shape()), engine.algebra().identity())
    };
    if bins == engine.shape() {
        return all_cells();
    }
    // A query costs dozens of times more than exporting a cell, so a large window is cut from all.
    if is_large_window(engine.shape(), spans, bins)
        && let Ok(cells) = all_cells()
    {
        let mut window = memory::with_capacity(cell_count(bins))?;
        Layout::new(engine.shape())
            .for_each_run(spans, &mut |run| window.extend_from_slice(&cells[run]));
        return Ok(window);
    }
    let parts = bin_boxes(spans, bins);
    let mut answers = memory::filled(parts.len(), engine.algebra().identity())?;
    engine.query_many(&parts, &mut answers)?;
    Ok(answers)
}

/// The parts of a box that is divided into `bins` along each axis, in row order.
pub fn bin_boxes(spans: &[Span], bins: &[usize]) -> impl Boxes {
    let make = move |row, out: &mut [Span]| {
        let index = unravel(row, bins);
        for (axis, out) in out.iter_mut().enumerate() {
            *out = bin_span(spans[axis], bins[axis], index[axis]);
        }
    };
    Computed { len: cell_count(bins), rank: bins.len(), make }
}

/// Whether each bin is one cell, and they are a good part of a grid.
fn is_large_window(shape: &[usize], spans: &[Span], bins: &[usize]) -> bool {
    let is_whole = spans.iter().map(|span| span.len()).eq(bins.iter().copied());
    is_whole && cell_count(bins) > cell_count(shape) / 32
}
