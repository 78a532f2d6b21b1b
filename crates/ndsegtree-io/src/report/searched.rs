//! The grid that a search reads, of which it copies only the cells or the boxes that it asks for.

use std::ops::Range;

use anyhow::Result;
use ndsegtree_any::{Saved, Search, Spec};
use ndsegtree_axes::{Axis, Scale};
use ndsegtree_core::Error;
use ndsegtree_core::region::Span;

use crate::front_end::Front;
use crate::grid::computed::without_cells;
use crate::grid::lengths;
use crate::grid::sparse_source::ReadRanges;
use crate::read::grids::StoredGrid;

/// Gives a box of a grid, as `Search::reading` takes it.
type ReadPart = Box<dyn Fn(&[Span]) -> Result<Saved, Error> + Send + Sync>;

pub struct SearchedGrid {
    /// The grid, which holds none of its cells or boxes if `read` gives them.
    pub saved: Saved,
    /// How many boxes the whole grid has, which is none unless it is sparse.
    pub box_count: usize,
    read: Option<ReadPart>,
}

fn core_error(error: anyhow::Error) -> Error {
    error.downcast().unwrap_or_else(|error| Error::Invalid(format!("{error:#}")))
}

/// The cells of a box that a grid had before it grew. It has gained so many cells before the start of each axis.
fn before_growth(spans: &[Span], old: &Spec, gains: &[i64]) -> Vec<Span> {
    let held = |((span, &gain), &len): ((&Span, &i64), &usize)| {
        let [lo, hi] = [span.lo, span.hi].map(|end| end.saturating_sub(gain as usize).min(len));
        Span { lo, hi }
    };
    spans.iter().zip(gains).zip(&old.shape).map(held).collect()
}

/// Grows a dense copy of the cells that `before_growth` gives, so that it holds their whole box.
fn grow_to_box(part: &mut Saved, spans: &[Span], gains: &[i64]) -> Result<(), Error> {
    let axes = Vec::from_iter(spans.iter().map(|span| Axis::new(Scale::Index, Some(span.len()))));
    let gain_of = |(span, &gain): (&Span, &i64)| {
        (gain as usize).saturating_sub(span.lo).min(span.len()) as i64
    };
    part.grow(&axes, &Vec::from_iter(spans.iter().zip(gains).map(gain_of)))
}

impl SearchedGrid {
    pub fn new(grid: StoredGrid, front: Front) -> Result<Self> {
        let (saved, box_count, read): (_, _, ReadRanges) = match grid {
            StoredGrid::Computed(grid) => {
                (grid.without_cells(), 0, Box::new(move |ranges| grid.part(ranges)))
            }
            StoredGrid::Sparse(grid) => (grid.blank, grid.box_count, grid.read),
            _ => return Ok(Self::of_saved(grid.into_saved(front)?)),
        };
        let read = move |spans: &[Span]| {
            read(&Vec::from_iter(spans.iter().map(|span| span.lo..span.hi))).map_err(core_error)
        };
        Ok(Self { saved, box_count, read: Some(Box::new(read)) })
    }

    fn of_saved(whole: Saved) -> Self {
        if whole.boxes.is_some() {
            return Self { box_count: whole.values.len(), saved: whole, read: None };
        }
        let saved = without_cells(&whole.spec, whole.counts.is_some(), whole.sums.is_some());
        Self { saved, box_count: 0, read: Some(Box::new(move |spans| whole.dense_part(spans))) }
    }

    /// As `Saved::grow`.
    pub fn grow(&mut self, axes: &[Axis], gains: &[i64]) -> Result<()> {
        let Some(read_old) = self.read.take() else { return Ok(self.saved.grow(axes, gains)?) };
        let (old, new_axes, gains) = (self.saved.spec.clone(), axes.to_vec(), gains.to_vec());
        self.read = Some(Box::new(move |spans| {
            let mut part = read_old(&before_growth(spans, &old, &gains))?;
            match part.boxes {
                Some(_) => part.grow(&new_axes, &gains)?,
                None => grow_to_box(&mut part, spans, &gains)?,
            }
            Ok(part)
        }));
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
            let part_ends = match part.boxes {
                Some(_) => ends.clone(),
                None => ends[labels.lo..labels.hi].iter().map(in_part).collect(),
            };
            lengths::put_nan_past(&mut part, &part_ends).map(|()| part).map_err(core_error)
        }));
        Ok(())
    }

    /// As `Search::new`.
    pub fn search(&self, within: &[Range<usize>], size: &[usize]) -> Result<Search<'_>, Error> {
        let search = Search::new(&self.saved, within, size)?;
        Ok(match &self.read {
            Some(read) => search.reading(read, self.box_count),
            None => search,
        })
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
    use crate::grid::sparse_source::SparseSource;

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

    #[test]
    fn a_near_window_is_found_in_few_boxes_and_a_far_one_in_little_more_than_all() {
        const BOXES: usize = 100_000;
        let boxes_read = Arc::new(AtomicUsize::new(0));
        let counter = boxes_read.clone();
        // Each box has 10 cells, and a gap of 5 follows it.
        let read = move |ranges: &[Range<usize>]| {
            let Range { start, end } = ranges[0];
            let starts = (0..BOXES).map(|index| 15 * index);
            let cut = starts.map(|lo| (lo.max(start) as i64, (lo + 10).min(end) as i64));
            let (lo, hi): (Vec<_>, Vec<_>) = cut.filter(|(lo, hi)| lo < hi).unzip();
            counter.fetch_add(lo.len(), Ordering::Relaxed);
            let spec = Spec::new(Storage::Sparse, OpKind::Sum, DType::I64, vec![1 << 50]);
            let values = vec![1_i64; lo.len()];
            Ok(Saved::of_boxes(spec, (lo, hi), values.into()))
        };
        let source = SparseSource::new(1, BOXES, Box::new(read)).unwrap();
        let grid = SearchedGrid::new(StoredGrid::Sparse(source), &Silent).unwrap();

        for (len, start, most_read) in [(5, 10, BOXES / 100), (6, 15 * BOXES - 5, BOXES * 3 / 2)] {
            let search = grid.search(std::slice::from_ref(&(0..1 << 50)), &[len]).unwrap();
            let found = search.find_free(0.into(), &Pick::First).unwrap().unwrap();
            assert_eq!(found[0], start..start + len);
            assert!(boxes_read.swap(0, Ordering::Relaxed) < most_read);
        }
    }
}
