//! A sparse grid as pieces: boxes that do not overlap, so that each has the value of its cells.
//!
//! The pieces are in row order. Two that share their ranges on the first few axes have, on the next axis, the same
//! range or ranges that do not meet. So a binary search on each axis in turn finds those that meet a box.

use std::borrow::Cow;

use ndsegtree_core::algebra::Scalar;
use ndsegtree_core::any_tree::values::Array;
use ndsegtree_core::each_item;
use ndsegtree_core::error::{Error, Result};
use ndsegtree_core::region::{MAX_RANK, Span, Spans, unravel};
use ndsegtree_core::support::memory;

use super::line;
use crate::saved::contents::Saved;

/// A line's boxes are taken this many at a time, so that the work stays in the cache.
const CHUNK: usize = 1 << 12;

/// Cells that follow each other on the last axis, and are equal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Run {
    /// The first of them. Indices past the grid's rank are zero.
    pub cell: [usize; MAX_RANK],
    /// How many there are.
    pub len: usize,
    /// What each holds.
    pub value: Scalar,
}

/// Takes a piece, and its value in each grid.
type VisitPiece<'a, E> = &'a mut dyn FnMut(&[Span], &[Scalar]) -> Result<(), E>;

/// What a cell of a grid holds before any update, in the type of its values.
pub(crate) fn blank_of(grid: &Saved) -> Scalar {
    let identity = grid.spec.identity();
    identity.cast(grid.spec.wide()).unwrap_or(identity)
}

/// Cuts the boxes of some grids into pieces, an axis at a time. It numbers the boxes of one grid after those of another.
struct Cutter<'a, E> {
    grids: &'a [&'a Saved],
    corners: [Cow<'a, [i64]>; 2],
    blanks: Vec<Scalar>,
    /// The axis that is cut last.
    line_axis: usize,
    /// The piece that is being lengthened, and its values. It is empty on `line_axis` between lines.
    piece: Vec<Span>,
    values: Vec<Scalar>,
    visit: VisitPiece<'a, E>,
}

impl<E: From<Error>> Cutter<'_, E> {
    #[inline]
    fn span(&self, index: usize, axis: usize) -> Span {
        let at = index * self.piece.len() + axis;
        Span { lo: self.corners[0][at] as usize, hi: self.corners[1][at] as usize }
    }

    fn sorted_by_start<'b>(&self, boxes: &'b [usize], axis: usize) -> Result<Cow<'b, [usize]>> {
        let start = |&index: &usize| self.span(index, axis).lo;
        if boxes.is_sorted_by_key(start) {
            return Ok(boxes.into());
        }
        let mut keyed = memory::collect(boxes.iter().map(|index| (start(index), *index)))?;
        keyed.sort_unstable();
        memory::collect(keyed.iter().map(|&(_, index)| index)).map(Cow::Owned)
    }

    /// Cuts some boxes, which all span the current piece on the axes before this one, at every end on this axis.
    fn cut(&mut self, axis: usize, boxes: &[usize]) -> Result<(), E> {
        let boxes = self.sorted_by_start(boxes, axis)?;
        if axis == self.line_axis {
            return self.cut_line(&boxes);
        }
        let (mut waiting, mut active, mut position) = (&boxes[..], Vec::new(), 0);
        loop {
            let begun = waiting.partition_point(|&index| self.span(index, axis).lo <= position);
            memory::extend(&mut active, waiting[..begun].iter().copied())?;
            active.retain(|&index| self.span(index, axis).hi > position);
            waiting = &waiting[begun..];

            let next_start = waiting.first().map(|&index| self.span(index, axis).lo);
            let ends = active.iter().map(|&index| self.span(index, axis).hi);
            let Some(end) = ends.chain(next_start).min() else { return Ok(()) };
            if !active.is_empty() {
                self.piece[axis] = Span { lo: position, hi: end };
                self.cut(axis + 1, &active)?;
            }
            position = end;
        }
    }

    /// Cuts a line in stretches, in each of which few boxes start. The boxes are sorted by their starts.
    fn cut_line(&mut self, boxes: &[usize]) -> Result<(), E> {
        let axis = self.line_axis;
        let (mut waiting, mut active) = (boxes, Vec::new());
        while let Some(&first) = waiting.first() {
            let (chunk, later) = waiting.split_at(CHUNK.max(active.len()).min(waiting.len()));
            let axis_len = self.grids[0].spec.shape[axis];
            let end = later.first().map_or(axis_len, |&next| self.span(next, axis).lo);
            memory::extend(&mut active, chunk.iter().copied())?;
            self.cut_stretch(Span { lo: self.span(first, axis).lo, hi: end }, &active)?;
            active.retain(|&index| self.span(index, axis).hi > end);
            waiting = later;
        }
        self.end_piece()
    }

    fn cut_stretch(&mut self, stretch: Span, boxes: &[usize]) -> Result<(), E> {
        let axis = self.line_axis;
        let (mut edges, mut runs, mut first_box) = (vec![], vec![], 0);
        for (grid, &blank) in self.grids.iter().zip(&self.blanks) {
            let own = first_box..first_box + grid.values.len();
            let value_of = |index: &usize| match own.contains(index) {
                true => grid.values.get(index - own.start),
                false => blank,
            };
            let values = Array::collect(grid.spec.wide(), boxes.iter().map(value_of))?;
            let ranges = boxes.iter().map(|&index| self.span(index, axis));
            let own_runs;
            (edges, own_runs) = line::runs(&grid.spec, ranges, values, stretch)?;
            runs.push(own_runs);
            first_box = own.end;
        }
        for (run, &[lo, hi]) in edges.array_windows().enumerate() {
            let mut values = self.values.iter().zip(&runs);
            let goes_on =
                self.piece[axis].hi == lo && values.all(|(value, own)| value.is_same(own.get(run)));
            if !goes_on {
                self.end_piece()?;
                self.piece[axis].lo = lo;
                self.values.iter_mut().zip(&runs).for_each(|(value, own)| *value = own.get(run));
            }
            self.piece[axis].hi = hi;
        }
        Ok(())
    }

    /// Visits the current piece, unless it is empty or blank in every grid.
    #[inline]
    fn end_piece(&mut self) -> Result<(), E> {
        let axis = self.line_axis;
        if !self.piece[axis].is_empty() && self.values != self.blanks {
            (self.visit)(&self.piece, &self.values)?;
        }
        self.piece[axis] = Span::default();
        Ok(())
    }
}

/// Visits, in row order, the pieces that cover each cell that is not blank in some of a few sparse grids of one shape.
fn for_each_piece<E: From<Error>>(grids: &[&Saved], visit: VisitPiece<E>) -> Result<(), E> {
    let shape = &grids[0].spec.shape;
    let mut corners = [Cow::default(), Cow::default()];
    for grid in grids {
        let boxes = grid.boxes.as_ref().filter(|_| grid.spec.shape == *shape);
        let (lo, hi) = boxes.ok_or(Error::Invalid("pieces need sparse grids".into()))?;
        for (all, own) in corners.iter_mut().zip([lo, hi]) {
            Error::check_len("corners", grid.values.len() * shape.len(), own.len())?;
            match grids {
                [_] => *all = Cow::Borrowed(&own[..]),
                _ => memory::extend(all.to_mut(), own.iter().copied())?,
            }
        }
    }
    let boxes = memory::collect(0..corners[0].len() / shape.len())?;
    let blanks = Vec::from_iter(grids.iter().map(|grid| blank_of(grid)));
    let piece = vec![Span::default(); shape.len()];
    Cutter {
        grids,
        corners,
        values: blanks.clone(),
        blanks,
        line_axis: shape.len() - 1,
        piece,
        visit,
    }
    .cut(0, &boxes)
}

/// Visits, in order, the runs that some of a sparse grid's boxes make along an axis, unless they are blank. The
/// grid has two corners for each value.
pub(crate) fn for_each_run_along(
    grid: &Saved,
    axis: usize,
    boxes: &[usize],
    visit: &mut dyn FnMut(Span, Scalar) -> Result<()>,
) -> Result<()> {
    let (lo, hi) = grid.boxes.as_ref().expect("the grid is sparse");
    let (corners, blanks) = ([lo[..].into(), hi[..].into()], vec![blank_of(grid)]);
    let piece = vec![Span::default(); grid.spec.shape.len()];
    let visit: VisitPiece<Error> = &mut |spans, values| visit(spans[axis], values[0]);
    Cutter {
        grids: &[grid],
        corners,
        values: blanks.clone(),
        blanks,
        line_axis: axis,
        piece,
        visit,
    }
    .cut(axis, boxes)
}

type VisitRun<'a, E> = &'a mut dyn FnMut(Run) -> Result<(), E>;

/// Visits the runs of some pieces, in row order. The pieces all hold `cell` on the axes before this one.
fn visit_layers<E>(
    pieces: &[(Spans, Scalar)],
    axis: usize,
    mut cell: [usize; MAX_RANK],
    visit: VisitRun<E>,
) -> Result<(), E> {
    for slab in pieces.chunk_by(|a, b| a.0[axis] == b.0[axis]) {
        let (spans, value) = &slab[0];
        if axis + 1 == spans.len() {
            cell[axis] = spans[axis].lo;
            visit(Run { cell, len: spans[axis].len(), value: *value })?;
            continue;
        }
        for layer in spans[axis].lo..spans[axis].hi {
            cell[axis] = layer;
            visit_layers(slab, axis + 1, cell, visit)?;
        }
    }
    Ok(())
}

impl Saved {
    /// Cuts sparse grids of one shape into the same pieces, which cover each cell that is not the identity in some
    /// grid. Returns the first grid in that form, and the pieces' values in each other grid.
    #[doc(hidden)]
    pub fn pieces(grids: &[&Self]) -> Result<(Self, Vec<Array<'static>>), Error> {
        let (mut lo, mut hi) = (Vec::new(), Vec::new());
        let empty = |grid: &&Self| Array::collect(grid.spec.wide(), [].into_iter());
        let mut arrays = grids.iter().map(empty).collect::<Result<Vec<_>>>()?;
        for_each_piece(grids, &mut |spans, values| {
            memory::extend(&mut lo, spans.iter().map(|span| span.lo as i64))?;
            memory::extend(&mut hi, spans.iter().map(|span| span.hi as i64))?;
            let mut pairs = arrays.iter_mut().zip(values);
            pairs.try_for_each(|(array, value)| each_item!(array, items => memory::push(items.to_mut(), value.to())))
        })?;
        Ok((Self::of_boxes(grids[0].spec.clone(), (lo, hi), arrays.remove(0)), arrays))
    }

    /// Visits, in row order, each longest run of equal cells along the last axis that are not the
    /// identity. A sparse grid is swept, and its cells are never all held.
    ///
    /// ```
    /// use ndsegtree::any::{AnyGrid, DType, OpKind, Saved, Spec, Storage};
    ///
    /// let mut depth = AnyGrid::new(Spec::new(Storage::Sparse, OpKind::Sum, DType::I64, vec![1 << 40]))?;
    /// depth.update((100..300,), 1.into())?;
    /// depth.update((300..400,), 1.into())?;
    ///
    /// let mut runs = vec![];
    /// Saved::of(&depth)?.for_each_run(|run| Ok::<_, ndsegtree::Error>(runs.push((run.cell[0], run.len))))?;
    /// assert_eq!(runs, [(100, 300)]);
    /// # Ok::<(), ndsegtree::Error>(())
    /// ```
    #[doc(hidden)]
    pub fn for_each_run<E: From<Error>>(
        &self,
        mut visit: impl FnMut(Run) -> Result<(), E>,
    ) -> Result<(), E> {
        self.spec.check()?;
        match self.boxes {
            Some(_) => self.for_each_run_of_boxes(&mut visit),
            None => self.for_each_run_of_cells(&mut visit),
        }
    }

    fn for_each_run_of_boxes<E: From<Error>>(&self, visit: VisitRun<E>) -> Result<(), E> {
        // A piece that is several lines thick waits, with the later ones of its slab, to be visited for each line.
        let mut waiting = Vec::<(Spans, Scalar)>::new();
        for_each_piece::<E>(&[self], &mut |spans, values| {
            if waiting.first().is_some_and(|(first, _)| first[0] != spans[0]) {
                visit_layers(&waiting, 0, [0; MAX_RANK], visit)?;
                waiting.clear();
            }
            let (along, across) = spans.split_last().expect("a grid has an axis");
            if waiting.is_empty() && across.iter().all(|span| span.len() == 1) {
                let cell = std::array::from_fn(|axis| spans.get(axis).map_or(0, |span| span.lo));
                return visit(Run { cell, len: along.len(), value: values[0] });
            }
            let piece = Spans::from_fn(spans.len(), |axis| spans[axis]);
            Ok(memory::push(&mut waiting, (piece, values[0]))?)
        })?;
        visit_layers(&waiting, 0, [0; MAX_RANK], visit)
    }

    fn for_each_run_of_cells<E>(&self, visit: VisitRun<E>) -> Result<(), E> {
        let (shape, blank) = (&self.spec.shape, blank_of(self));
        let (last_axis, row_len) = (shape.len() - 1, shape[shape.len() - 1]);
        for first in (0..self.values.len()).step_by(row_len.max(1)) {
            let mut cell = unravel(first, shape);
            while cell[last_axis] < row_len {
                let start = first + cell[last_axis];
                let value = self.values.get(start);
                let is_equal = |&at: &usize| self.values.get(at).is_same(value);
                let len = 1 + (start + 1..first + row_len).take_while(is_equal).count();
                if value != blank {
                    visit(Run { cell, len, value })?;
                }
                cell[last_axis] += len;
            }
        }
        Ok(())
    }
}
