//! A window of a sparse grid at a chosen resolution, exactly.
//!
//! Along an axis, a box covers a run of bins and cuts at most two. So each axis of a small dense
//! grid gets two slots for a bin: a value for each of its cells, and a total.

use super::box_list::{BoxList, spread};
use crate::algebra::Algebra;
use crate::engines::batch;
use crate::engines::canvas::{AddBatch, Additions, Layout};
use crate::engines::traits::{Dense, bin_span};
use crate::error::Result;
use crate::region::{MAX_RANK, Span, cell_count, unravel};
use crate::support::memory;
use crate::support::raw::SimdLevel;

/// The up to three parts of a span along one axis, as slots of the dense grid with a weight.
fn parts(span: Span, window: Span, bins: usize) -> [(Span, usize); 3] {
    let bin_of = |cell: usize| {
        (((cell - window.lo + 1) as u128 * bins as u128 - 1) / window.len() as u128) as usize
    };
    let (first, last) = (bin_of(span.lo.max(window.lo)), bin_of(span.hi.min(window.hi) - 1));
    let mut covered = Span { lo: first, hi: last + 1 };
    let mut parts = [(Span::default(), 0); 3];
    for (side, bin) in [first, last].into_iter().enumerate().take(1 + usize::from(first < last)) {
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
    let layout = Layout::new(window.iter().map(|span| span.len()));
    let mut cells = memory::with_capacity(layout.cell_count())?;
    let additions = Additions { boxes: &batch::of_spans(window.len(), &inside), values: &values };
    add_batch(&layout, SimdLevel::detect(), &mut cells, Some(blank), additions)?;
    cells.resize(layout.cell_count(), blank);
    Ok(cells)
}

fn meets(spans: &[Span], window: &[Span]) -> bool {
    spans.iter().zip(window).all(|(span, &window)| span.overlap(window) > 0)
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
        .map(|(&bins, span)| bins << usize::from(bins < span.len()))
        .collect();
    let mut dense = P::new(algebra.clone(), &shape)?;
    let choices = [3; MAX_RANK];
    for (spans, slot) in list.iter().filter(|(spans, _)| meets(spans, window)) {
        let parts: Vec<_> =
            (0..rank).map(|axis| parts(spans[axis], window[axis], bins[axis])).collect();
        for choice in 0..cell_count(&choices[..rank]) {
            let choice = unravel(choice, &choices[..rank]);
            let chosen = parts.iter().zip(choice).map(|(parts, choice)| parts[choice]);
            if chosen.clone().all(|(_, weight)| weight > 0) {
                let slot = spread(algebra, slot, chosen.clone().map(|(_, weight)| weight));
                dense.update(&chosen.map(|(span, _)| span).collect::<Vec<_>>(), slot)?;
            }
        }
    }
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
