//! The cells of a line, as runs between the ends of its boxes.

use ndsegtree_core::any_tree::kinds::{Change, Storage};
use ndsegtree_core::any_tree::values::Array;
use ndsegtree_core::engines::corners::Corners;
use ndsegtree_core::error::Result;
use ndsegtree_core::region::Span;
use ndsegtree_core::support::memory;

use crate::grid::AnyGrid;
use crate::spec::Spec;

/// The different ends of some ranges within a window, in order, and each range's two places among them.
pub fn compress(
    ranges: impl ExactSizeIterator<Item = Span>,
    window: Span,
) -> Result<(Vec<usize>, [Vec<i64>; 2])> {
    let count = ranges.len();
    let (mut starts, mut ends) = (memory::with_capacity(count)?, memory::with_capacity(count)?);
    for (span, index) in ranges.zip(0usize..) {
        starts.push((span.lo.clamp(window.lo, window.hi), index));
        ends.push((span.hi.clamp(window.lo, window.hi), index));
    }
    number_ends(starts, ends, window)
}

/// As `compress`, given each range's start and its end, both with the range's index.
fn number_ends(
    mut starts: Vec<(usize, usize)>,
    mut ends: Vec<(usize, usize)>,
    window: Span,
) -> Result<(Vec<usize>, [Vec<i64>; 2])> {
    let count = starts.len();
    // Each list by itself is often in order already, as those of a genome's reads are.
    for list in [&mut starts, &mut ends] {
        list.sort_unstable_by_key(|&(position, _)| position);
    }

    let mut edges = memory::with_capacity(2 * count + 2)?;
    let mut places = [memory::zeroed(count)?, memory::zeroed(count)?];
    edges.push(window.lo);
    let mut place = |side: usize, (position, index): (usize, usize)| {
        if edges.last() != Some(&position) {
            edges.push(position);
        }
        places[side][index] = edges.len() as i64 - 1;
    };
    // No range starts after it ends, so the last end comes after every start.
    let mut starts = starts.into_iter().peekable();
    for end in ends {
        while let Some(start) = starts.next_if(|start| start.0 <= end.0) {
            place(0, start);
        }
        place(1, end);
    }
    if edges.last() != Some(&window.hi) {
        edges.push(window.hi);
    }
    Ok((edges, places))
}

/// The cells of one or more lines, as runs between the ends of their boxes.
#[derive(Default)]
pub struct Runs {
    /// For each line in turn: where each of its runs starts, and where the last ends. So each line has one
    /// spare place among the values.
    pub edges: Vec<usize>,
    /// The first run of each box, and one past its last.
    places: [Vec<i64>; 2],
}

impl Runs {
    /// Adds a line, given the ranges of its boxes.
    pub fn push_line(
        &mut self,
        ranges: impl ExactSizeIterator<Item = Span>,
        window: Span,
    ) -> Result<()> {
        let (edges, places) = compress(ranges, window)?;
        if self.edges.is_empty() {
            *self = Self { edges, places };
            return Ok(());
        }
        for (all, own) in self.places.iter_mut().zip(places) {
            memory::reserve(all, own.len())?;
            all.extend(own.iter().map(|place| place + self.edges.len() as i64));
        }
        memory::reserve(&mut self.edges, edges.len())?;
        self.edges.extend(edges);
        Ok(())
    }

    /// The edges, and the value of the run that starts at each, given the value of each box.
    ///
    /// Each run is one cell of a small dense grid, so its value is just what the line's cells would hold.
    pub fn finish(self, spec: &Spec, values: Array) -> Result<(Vec<usize>, Array<'static>)> {
        let Self { edges, places: [lo, hi] } = self;
        let mut small = Spec::new(Storage::Dense, spec.op, spec.dtype, vec![edges.len() - 1]);
        small.modulus = spec.modulus;
        let mut grid = AnyGrid::for_batches(small, None)?;
        grid.apply_admitted(Corners::new(&lo, &hi), Change::Combine, values)?;
        Ok((edges, grid.take_cells()?))
    }
}

/// Where each run of one line's window starts, and where the last ends; and each run's value.
pub fn runs(
    spec: &Spec,
    ranges: impl ExactSizeIterator<Item = Span>,
    values: Array,
    window: Span,
) -> Result<(Vec<usize>, Array<'static>)> {
    let mut runs = Runs::default();
    runs.push_line(ranges, window)?;
    runs.finish(spec, values)
}
