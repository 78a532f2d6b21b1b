//! The pieces of a window of a sparse grid, a tile at a time.
//!
//! On two axes or more, a box is cut wherever any other in its rows begins or ends. So all the pieces of a grid may number
//! the square of its boxes. Those of a small tile are few, and only one tile's are held at once.

use ndsegtree_core::any_tree::values::Array;
use ndsegtree_core::error::{Error, Result};
use ndsegtree_core::region::{Span, Spans};
use ndsegtree_core::support::memory;

use crate::box_index::BoxIndex;
use crate::saved::contents::Saved;
use crate::spec::Spec;
use crate::survey::{Extreme, own_extreme};

/// A tile is divided if more boxes than this begin or end inside it, on the axes before the last.
const MOST_EDGES: usize = 32;

/// Takes a tile, and a grid that has only the pieces in that tile.
type VisitTile<'a, E> = &'a mut dyn FnMut(&[Span], &Saved) -> Result<(), E>;

/// An index of a sparse grid's boxes. Each method takes the grid that it was made of.
pub struct IndexedBoxes(BoxIndex);

#[inline]
fn span_of(grid: &Saved, index: usize, axis: usize) -> Span {
    let ((lo, hi), at) =
        (grid.boxes.as_ref().expect("the grid is sparse"), index * grid.spec.shape.len() + axis);
    Span { lo: lo[at] as usize, hi: hi[at] as usize }
}

/// A way to divide a tile in two.
#[derive(Clone, Copy)]
struct Division {
    axis: usize,
    position: usize,
    /// The ends of boxes inside the tile on that axis, and the boxes that meet the fuller half.
    edges: usize,
    boxes_left: usize,
}

/// The division at the middle edge on an axis, if that has an edge.
fn division_on(
    grid: &Saved,
    tile: &[Span],
    boxes: &[usize],
    axis: usize,
) -> Result<Option<Division>> {
    let spans = || boxes.iter().map(|&index| span_of(grid, index, axis));
    let mut edges = memory::with_capacity(2 * boxes.len())?;
    edges.extend(
        spans()
            .flat_map(|span| [span.lo, span.hi])
            .filter(|&edge| tile[axis].lo < edge && edge < tile[axis].hi),
    );
    let count = edges.len();
    Ok((count > 0).then(|| {
        let position = *edges.select_nth_unstable(count / 2).1;
        let (before, after) =
            (spans().filter(|span| span.lo < position), spans().filter(|span| span.hi > position));
        Division { axis, position, edges: count, boxes_left: before.count().max(after.count()) }
    }))
}

/// How to divide a tile, unless its pieces are few enough.
fn division(grid: &Saved, tile: &[Span], boxes: &[usize]) -> Result<Option<Division>> {
    let last_axis = tile.len() - 1;
    let mut ways = Vec::new();
    for axis in 0..last_axis {
        ways.extend(division_on(grid, tile, boxes, axis)?);
    }
    if ways.iter().map(|way| way.edges).sum::<usize>() <= MOST_EDGES {
        return Ok(None);
    }
    // If the boxes are too large for any division to part them, thinner tiles at least have fewer pieces.
    let thinning = ways.iter().copied().max_by_key(|way| way.edges);
    ways.extend(division_on(grid, tile, boxes, last_axis)?);
    let parting = ways.into_iter().min_by_key(|way| way.boxes_left);
    Ok(parting.filter(|way| 4 * way.boxes_left <= 3 * boxes.len()).or(thinning))
}

/// The pieces that some boxes make in a tile.
fn pieces_in(grid: &Saved, tile: &[Span], boxes: &[usize]) -> Result<Saved> {
    let rank = tile.len();
    let ends = |side: usize| {
        let end = |at: usize| {
            let (span, limits) = (span_of(grid, boxes[at / rank], at % rank), tile[at % rank]);
            [span.lo, span.hi][side].clamp(limits.lo, limits.hi) as i64
        };
        memory::collect((0..boxes.len() * rank).map(end))
    };
    let mut spec =
        Spec::new(grid.spec.storage, grid.spec.op, grid.spec.dtype, grid.spec.shape.clone());
    spec.modulus = grid.spec.modulus;
    let values =
        Array::collect(grid.values.dtype(), boxes.iter().map(|&index| grid.values.get(index)))?;
    Ok(Saved::pieces(&[&Saved::of_boxes(spec, (ends(0)?, ends(1)?), values)])?.0)
}

fn visit_tiles<E: From<Error>>(
    grid: &Saved,
    tile: Spans,
    boxes: &[usize],
    visit: VisitTile<E>,
) -> Result<(), E> {
    let Some(Division { axis, position, .. }) = division(grid, &tile, boxes)? else {
        return visit(&tile, &pieces_in(grid, &tile, boxes)?);
    };
    for half in [Span { hi: position, ..tile[axis] }, Span { lo: position, ..tile[axis] }] {
        let mut own = memory::with_capacity(boxes.len())?;
        own.extend(boxes.iter().filter(|&&index| span_of(grid, index, axis).overlap(half) > 0));
        visit_tiles(grid, tile.with(axis, half), &own, visit)?;
    }
    Ok(())
}

impl IndexedBoxes {
    pub fn new(grid: &Saved) -> Result<Self> {
        BoxIndex::new(0..grid.values.len(), grid.spec.shape.len(), &|index, axis| {
            span_of(grid, index, axis)
        })
        .map(Self)
    }

    /// In a min or max grid: the first extreme cell, by the grid's own operation, of a window that has cells.
    pub fn extreme(&self, grid: &Saved, window: &[Span]) -> Result<Extreme> {
        let span_of = |index, axis| span_of(grid, index, axis);
        let meeting = self.0.meeting(window, span_of)?;
        let boxes = meeting.into_iter().map(|index| (index, grid.values.get(index)));
        Ok(own_extreme(&grid.spec, window, boxes, span_of))
    }

    /// Divides a window that has cells into tiles, and visits each.
    pub fn for_each_tile<E: From<Error>>(
        &self,
        grid: &Saved,
        window: Spans,
        visit: VisitTile<E>,
    ) -> Result<(), E> {
        let mut boxes = self.0.meeting(&window, |index, axis| span_of(grid, index, axis))?;
        // The order of the updates decides how a product of floats is rounded.
        boxes.sort_unstable();
        visit_tiles(grid, window, &boxes, visit)
    }
}
