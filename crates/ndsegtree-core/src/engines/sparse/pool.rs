//! A window of a sparse grid at a chosen resolution, exactly.
//!
//! Along an axis, a box covers a run of bins and cuts at most two. So each axis of a small dense
//! grid gets two slots for a bin: a value for each of its cells, and a total. An idempotent operation
//! needs only one, since a cut bin gets the same as a covered one.

use super::box_list::BoxList;
use crate::algebra::Algebra;
use crate::engines::batch;
use crate::engines::canvas::{AddBatch, Additions};
use crate::engines::layout::Layout;
use crate::engines::traits::{self, Dense, bin_span};
use crate::error::Result;
use crate::region::{MAX_RANK, Span, cell_count, meets, unravel};
use crate::support::memory;
use crate::support::raw::SimdLevel;

/// About the most parts of boxes that go to the dense grid in one batch.
const ROUND: usize = 1 << 20;

/// The up to three parts of a span along one axis, as slots of the dense grid with a weight.
fn parts(span: Span, window: Span, bins: usize, is_idempotent: bool) -> [(Span, usize); 3] {
    let bin_of = |cell: usize| {
        (((cell - window.lo + 1) as u128 * bins as u128 - 1) / window.len() as u128) as usize
    };
    let (first, last) = (bin_of(span.lo.max(window.lo)), bin_of(span.hi.min(window.hi) - 1));
    let mut covered = Span { lo: first, hi: last + 1 };
    let mut parts = [(Span::default(), 0); 3];
    let cut_bins = if is_idempotent { 0 } else { 1 + usize::from(first < last) };
    for (side, bin) in [first, last].into_iter().enumerate().take(cut_bins) {
        let cells = bin_span(window, bins, bin);
        if span.overlap(cells) < cells.len() {
            parts[side] = (Span { lo: bins + bin, hi: bins + bin + 1 }, span.overlap(cells));
            covered = if side == 0 {
                Span { lo: first + 1, ..covered }
            } else {
                Span { hi: last, ..covered }
            };
        }
    }
    parts[2] = (covered, usize::from(covered.lo < covered.hi));
    parts
}

/// The cells of a window, from one exact sweep. So a float is the same as a query of its cell gives.
pub fn cells<T: Copy>(
    list: &BoxList<T>,
    window: &[Span],
    blank: T,
    add_batch: AddBatch<T>,
) -> Result<Vec<T>> {
    let (mut inside, mut values) = (Vec::new(), Vec::new());
    for (spans, slot) in list.iter().filter(|(spans, _)| meets(spans, window)) {
        memory::reserve(&mut inside, window.len())?;
        memory::reserve(&mut values, 1)?;
        inside.extend(spans.iter().zip(window).map(|(span, window)| Span {
            lo: span.lo.max(window.lo) - window.lo,
            hi: span.hi.min(window.hi) - window.lo,
        }));
        values.push(slot);
    }
    let layout = Layout::of_box(window);
    let mut cells = memory::with_capacity(layout.cell_count())?;
    let additions = Additions { boxes: &batch::of_spans(window.len(), &inside), values: &values };
    add_batch(&layout, SimdLevel::detect(), &mut cells, Some(blank), additions)?;
    cells.resize(layout.cell_count(), blank);
    Ok(cells)
}

/// Parts of boxes on their way to the dense grid.
struct PoolBatch<T> {
    spans: Vec<Span>,
    slots: Vec<T>,
}

impl<T: Copy> PoolBatch<T> {
    /// Appends a box for each way to choose a part on the last axes. `chosen` has the spans on the earlier ones.
    fn push_parts<A: Algebra<Slot = T>>(
        &mut self,
        algebra: &A,
        choices: &[[(Span, usize); 3]],
        chosen: &mut [Span],
        slot: T,
    ) -> Result<()> {
        let Some((parts, later)) = choices.split_first() else {
            memory::reserve(&mut self.spans, chosen.len())?;
            memory::reserve(&mut self.slots, 1)?;
            self.spans.extend_from_slice(chosen);
            self.slots.push(slot);
            return Ok(());
        };
        for &(span, weight) in parts.iter().filter(|&&(_, weight)| weight > 0) {
            chosen[chosen.len() - choices.len()] = span;
            self.push_parts(algebra, later, chosen, algebra.repeat(slot, weight as u64))?;
        }
        Ok(())
    }

    fn move_into<A: Algebra<Slot = T>>(&mut self, dense: &mut impl Dense<A>) -> Result<()> {
        let rank = dense.shape().len();
        traits::update_list(dense, rank, &self.spans, &self.slots)?;
        self.spans.clear();
        self.slots.clear();
        Ok(())
    }
}

pub fn pool<A: Algebra, P: Dense<A>>(
    algebra: &A,
    list: &BoxList<A::Slot>,
    window: &[Span],
    bins: &[usize],
) -> Result<Vec<A::Slot>> {
    let rank = bins.len();
    // A bin of one cell is never cut, and needs no total.
    let shape: Vec<_> = bins
        .iter()
        .zip(window)
        .map(|(&bins, span)| bins << usize::from(bins < span.len() && !algebra.is_idempotent()))
        .collect();
    let mut dense = P::new(algebra.clone(), &shape)?;
    let mut batch = PoolBatch { spans: Vec::new(), slots: Vec::new() };
    for (spans, slot) in list.iter().filter(|(spans, _)| meets(spans, window)) {
        let mut choices = [[(Span::default(), 0); 3]; MAX_RANK];
        for axis in 0..rank {
            choices[axis] = parts(spans[axis], window[axis], bins[axis], algebra.is_idempotent());
        }
        batch.push_parts(
            algebra,
            &choices[..rank],
            &mut [Span::default(); MAX_RANK][..rank],
            slot,
        )?;
        if batch.slots.len() >= ROUND {
            batch.move_into(&mut dense)?;
        }
    }
    batch.move_into(&mut dense)?;
    let slots = dense.cells()?;
    drop(dense);
    if shape == bins {
        return Ok(slots);
    }
    let mut pooled = memory::filled(cell_count(bins), algebra.identity())?;
    for (position, mut slot) in slots.into_iter().enumerate() {
        let mut target = 0;
        for (axis, &at) in unravel(position, &shape)[..rank].iter().enumerate() {
            if at < bins[axis] {
                slot = algebra.repeat(slot, bin_span(window[axis], bins[axis], at).len() as u64);
            }
            target = target * bins[axis] + at % bins[axis];
        }
        pooled[target] = algebra.combine(pooled[target], slot);
    }
    Ok(pooled)
}
