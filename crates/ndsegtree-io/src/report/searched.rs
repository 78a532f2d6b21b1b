//! The grid that a search reads: a sparse one's boxes, or those cells of any other that the search asks for.

use std::ops::Range;

use anyhow::Result;
use ndsegtree_any::{Saved, Search, Spec};
use ndsegtree_axes::{Axis, Scale};
use ndsegtree_core::Error;
use ndsegtree_core::region::Span;

use crate::front_end::Front;
use crate::grid::computed::without_cells;
use crate::grid::lengths;
use crate::read::grids::StoredGrid;

/// Gives a box, as a dense grid of its own.
type ReadPart = Box<dyn Fn(&[Span]) -> Result<Saved, Error> + Send + Sync>;

pub struct SearchedGrid {
    /// The grid, which holds none of its cells if `read` gives them.
    pub saved: Saved,
    read: Option<ReadPart>,
}

fn core_error(error: anyhow::Error) -> Error {
    error.downcast().unwrap_or_else(|error| Error::Invalid(format!("{error:#}")))
}

/// A box of a grid that has grown from an `old` one, and has gained so many cells before the start of each axis.
fn part_of_grown(
    read_old: &ReadPart,
    old: &Spec,
    gains: &[i64],
    spans: &[Span],
) -> Result<Saved, Error> {
    let (mut held, mut part_axes, mut part_gains) = (vec![], vec![], vec![]);
    for ((span, &gain), &len) in spans.iter().zip(gains).zip(&old.shape) {
        let [lo, hi] = [span.lo, span.hi].map(|end| end.saturating_sub(gain as usize).min(len));
        held.push(Span { lo, hi });
        part_axes.push(Axis::new(Scale::Index, Some(span.len())));
        part_gains.push((gain as usize).saturating_sub(span.lo).min(span.len()) as i64);
    }
    let mut part = read_old(&held)?;
    part.grow(&part_axes, &part_gains).map(|()| part)
}

impl SearchedGrid {
    pub fn new(grid: StoredGrid, front: Front) -> Result<Self> {
        if let StoredGrid::Computed(grid) = grid {
            let saved = grid.without_cells();
            let read = move |spans: &[Span]| {
                let ranges = Vec::from_iter(spans.iter().map(|span| span.lo..span.hi));
                grid.part(&ranges).map_err(core_error)
            };
            return Ok(Self { saved, read: Some(Box::new(read)) });
        }
        let whole = grid.into_saved(front)?;
        if whole.boxes.is_some() {
            return Ok(Self { saved: whole, read: None });
        }
        let saved = without_cells(&whole.spec, whole.counts.is_some(), whole.sums.is_some());
        Ok(Self { saved, read: Some(Box::new(move |spans| whole.dense_part(spans))) })
    }

    /// As `Saved::grow`.
    pub fn grow(&mut self, axes: &[Axis], gains: &[i64]) -> Result<()> {
        let Some(read_old) = self.read.take() else { return Ok(self.saved.grow(axes, gains)?) };
        let (old, gains) = (self.saved.spec.clone(), gains.to_vec());
        self.read = Some(Box::new(move |spans| part_of_grown(&read_old, &old, &gains, spans)));
        self.saved.spec.set_axes(axes);
        Ok(self.saved.spec.check()?)
    }

    /// Puts NaN past the end of each line, where no search then finds a window.
    pub fn close_lines(&mut self) -> Result<()> {
        let spec = &self.saved.spec;
        let ends = lengths::line_ends(&spec.coordinate_axes());
        if ends.iter().all(|&end| end == spec.shape[1]) {
            return Ok(());
        }
        let Some(read_open) = self.read.take() else {
            return lengths::put_nan_past(&mut self.saved, &ends);
        };
        self.saved.retype(lengths::type_with_nan(spec.dtype))?;
        self.read = Some(Box::new(move |spans| {
            let (mut part, [labels, positions]) = (read_open(spans)?, [spans[0], spans[1]]);
            let in_part = |end: &usize| end.saturating_sub(positions.lo);
            let ends = Vec::from_iter(ends[labels.lo..labels.hi].iter().map(in_part));
            lengths::put_nan_past(&mut part, &ends).map(|()| part).map_err(core_error)
        }));
        Ok(())
    }

    /// As `Search::new`.
    pub fn search(&self, within: &[Range<usize>], size: &[usize]) -> Result<Search<'_>, Error> {
        let search = Search::new(&self.saved, within, size)?;
        Ok(self.read.as_deref().into_iter().fold(search, Search::reading))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering};

    use ndsegtree_any::{DType, OpKind, Storage};
    use ndsegtree_core::Pick;

    use super::*;
    use crate::front_end::Silent;
    use crate::grid::computed::ComputedGrid;

    #[test]
    fn a_near_window_is_found_in_few_cells_of_a_grid_that_has_grown() {
        const LEN: usize = 1 << 20;
        let cells_read = Arc::new(AtomicUsize::new(0));
        let counter = cells_read.clone();
        let read = move |ranges: &[Range<usize>]| {
            let row = ranges[1].clone().map(|column| i64::from(column < 100));
            let cells = Vec::from_iter(ranges[0].clone().flat_map(|_| row.clone()));
            counter.fetch_add(cells.len(), Ordering::Relaxed);
            Ok(cells.into())
        };
        let spec = Spec::new(Storage::Dense, OpKind::Sum, DType::I64, vec![8, LEN]);
        let computed = StoredGrid::Computed(ComputedGrid::new(spec, Box::new(read)));
        let mut grid = SearchedGrid::new(computed, &Silent).unwrap();
        grid.grow(&[8, LEN + 10].map(|len| Axis::new(Scale::Index, Some(len))), &[0, 4]).unwrap();

        for pick in [Pick::First, Pick::Earliest(0), Pick::Earliest(1)] {
            let search = grid.search(&[0..8, 0..LEN + 10], &[2, 5]).unwrap();
            assert_eq!(search.find_free(0.into(), &pick).unwrap(), Some(vec![0..2, 104..109]));
        }
        assert!(cells_read.load(Ordering::Relaxed) < LEN / 16);
    }
}
