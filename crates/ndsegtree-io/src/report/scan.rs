//! Visiting the cells of a box: one at a time in a dense grid, and a block of equal cells at a time in a sparse one.

use std::ops::Range;

use anyhow::Result;
use ndsegtree_any::{Extreme, IndexedBoxes, OpKind, Saved, Scalar};
use ndsegtree_core::MAX_RANK;
use ndsegtree_core::region::{Span, Spans};

use crate::grid::computed::ComputedGrid;
use crate::grid::nodata::Data;
use crate::grid::widening::with_room_for_cells;

/// Some equal cells.
pub struct EqualCells<'a> {
    /// `None` if they have no data, or if no box has touched them in a min or max grid.
    pub value: Option<Scalar>,
    /// How many there are. It is a float only if 128 bits do not hold it.
    pub count: Scalar,
    /// The first of them.
    pub cell: &'a [usize],
}

/// A grid whose cells can be visited.
pub struct CellScanner {
    /// If it is sparse, its boxes are pieces unless it has an index.
    pub saved: Saved,
    index: Option<IndexedBoxes>,
    /// What gives the cells, if `saved` has none of them.
    computed: Option<ComputedGrid>,
}

#[inline]
pub fn times(count: Scalar, len: usize) -> Scalar {
    match count {
        Scalar::Int(count) if let Some(product) = count.checked_mul(len as i128) => {
            Scalar::Int(product)
        }
        _ => (count.to_f64() * len as f64).into(),
    }
}

/// The first of some numbers that fails a test, which all those before it pass.
#[inline]
fn first_to_fail(
    Range { mut start, mut end }: Range<usize>,
    test: impl Fn(usize) -> bool,
) -> usize {
    while start < end {
        let middle = start.midpoint(end);
        if test(middle) { start = middle + 1 } else { end = middle }
    }
    start
}

/// One visit to a box, which is not empty.
struct Scan<'a, Visit> {
    data: Data<'a>,
    /// The shape of the cells in `data`, and the index in the grid of their first.
    shape: &'a [usize],
    origin: [usize; MAX_RANK],
    ranges: &'a [Range<usize>],
    cell: [usize; MAX_RANK],
    visit: Visit,
}

impl<Visit: FnMut(EqualCells) -> Result<()>> Scan<'_, Visit> {
    #[inline(always)]
    fn visit(&mut self, value: Option<Scalar>, count: Scalar) -> Result<()> {
        (self.visit)(EqualCells { value, count, cell: &self.cell[..self.shape.len()] })
    }

    /// `outer` is the place in row order of the current cell on the axes before this one.
    fn dense(&mut self, axis: usize, outer: usize) -> Result<()> {
        let (first, is_last) = (outer * self.shape[axis], axis + 1 == self.shape.len());
        for at in self.ranges[axis].clone() {
            self.cell[axis] = at;
            let position = first + at - self.origin[axis];
            match is_last {
                true => self.visit(self.data.get(position), Scalar::Int(1))?,
                false => self.dense(axis + 1, position)?,
            }
        }
        Ok(())
    }

    /// Visits the blank cells in a slab of an axis. Each stands for `layers` cells on the earlier axes.
    fn blank(&mut self, axis: usize, slab: Range<usize>, layers: Scalar) -> Result<()> {
        if slab.is_empty() {
            return Ok(());
        }
        let mut count = times(layers, slab.len());
        self.cell[axis] = slab.start;
        for (at, range) in self.cell[axis + 1..].iter_mut().zip(&self.ranges[axis + 1..]) {
            (*at, count) = (range.start, times(count, range.len()));
        }
        self.visit(self.data.blank(), count)
    }

    /// Visits some pieces, which have the same `layers` cells of the box on the axes before this one.
    fn sparse(
        &mut self,
        [lo, hi]: [&[i64]; 2],
        axis: usize,
        pieces: Range<usize>,
        layers: Scalar,
    ) -> Result<()> {
        let (rank, wanted) = (self.shape.len(), self.ranges[axis].clone());
        let end_of = |ends: &[i64], piece: usize| ends[piece * rank + axis] as usize;
        let mut piece = first_to_fail(pieces.clone(), |piece| end_of(hi, piece) <= wanted.start);
        let mut position = wanted.start;
        while piece < pieces.end && end_of(lo, piece) < wanted.end {
            let start = end_of(lo, piece);
            let slab = start.max(wanted.start)..end_of(hi, piece).min(wanted.end);
            self.blank(axis, position..slab.start, layers)?;
            (self.cell[axis], position) = (slab.start, slab.end);
            let (count, mut next) = (times(layers, slab.len()), piece + 1);
            if axis + 1 == rank {
                self.visit(self.data.get(piece), count)?;
            } else {
                next = first_to_fail(next..pieces.end, |other| end_of(lo, other) == start);
                self.sparse([lo, hi], axis + 1, piece..next, count)?;
            }
            piece = next;
        }
        self.blank(axis, position..wanted.end, layers)
    }
}

impl CellScanner {
    pub fn new(saved: Saved) -> Result<Self> {
        if saved.boxes.is_none() || saved.counts.is_some() {
            return Ok(Self { saved, index: None, computed: None });
        }
        let saved = with_room_for_cells(saved)?;
        // The pieces of lines are hardly more than their boxes.
        Ok(match saved.spec.position_axes()[..] {
            [axis] if axis + 1 == saved.spec.shape.len() => {
                Self { saved: Saved::pieces(&[&saved])?.0, index: None, computed: None }
            }
            _ => Self { index: Some(IndexedBoxes::new(&saved)?), saved, computed: None },
        })
    }

    pub fn of_computed(grid: ComputedGrid) -> Self {
        Self { saved: grid.without_cells(), index: None, computed: Some(grid) }
    }

    /// About what it costs to visit a box beyond its cells, in cells.
    pub fn overhead(&self) -> f64 {
        if self.computed.is_some() { 256.0 } else { 8.0 }
    }

    /// The whole grid.
    pub fn into_saved(self) -> Result<Saved> {
        self.computed.map_or(Ok(self.saved), |grid| grid.whole())
    }

    /// Whether `extreme` finds the extremes of an operation. It needs no pieces, which can number the square of the boxes.
    pub fn finds_extremes(&self, op: OpKind) -> bool {
        self.index.is_some() && op == self.saved.spec.op
    }

    /// The first extreme cell of a box, unless the box is empty.
    pub fn extreme(&self, ranges: &[Range<usize>]) -> Result<Option<Extreme>> {
        let index = self.index.as_ref().filter(|_| !ranges.iter().any(Range::is_empty));
        Ok(index.map(|index| index.extreme(&self.saved, &spans_of(ranges))).transpose()?)
    }

    /// Visits every cell of a box.
    #[inline]
    pub fn scan(
        &self,
        ranges: &[Range<usize>],
        mut visit: impl FnMut(EqualCells) -> Result<()>,
    ) -> Result<()> {
        if ranges.iter().any(Range::is_empty) {
            return Ok(());
        }
        let mut origin = [0; MAX_RANK];
        if let Some(grid) = &self.computed {
            origin.iter_mut().zip(ranges).for_each(|(first, range)| *first = range.start);
            return scan(&grid.part(ranges)?, origin, ranges, &mut visit);
        }
        let Some(index) = &self.index else { return scan(&self.saved, origin, ranges, &mut visit) };
        index.for_each_tile(&self.saved, spans_of(ranges), &mut |tile, pieces| {
            scan(
                pieces,
                origin,
                &Vec::from_iter(tile.iter().map(|span| span.lo..span.hi)),
                &mut visit,
            )
        })
    }
}

fn spans_of(ranges: &[Range<usize>]) -> Spans {
    Spans::from_fn(ranges.len(), |axis| Span { lo: ranges[axis].start, hi: ranges[axis].end })
}

/// Visits the cells of a box, among some pieces, or among some cells whose first has an index in the grid.
#[inline]
fn scan(
    saved: &Saved,
    origin: [usize; MAX_RANK],
    ranges: &[Range<usize>],
    visit: &mut impl FnMut(EqualCells) -> Result<()>,
) -> Result<()> {
    let (data, shape) = (Data::of(saved), &saved.spec.shape);
    let mut scan = Scan { data, shape, origin, ranges, cell: [0; MAX_RANK], visit };
    match &saved.boxes {
        Some((lo, hi)) => scan.sparse([lo, hi], 0, 0..saved.values.len(), Scalar::Int(1)),
        None => scan.dense(0, 0),
    }
}
