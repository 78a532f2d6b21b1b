//! A grid divided into equal tiles, whose sides are powers of two.

use std::ops::Range;

use super::layout::Layout;
use crate::region::{self, MAX_RANK, Span, Spans};

#[derive(Clone)]
pub struct Tiling {
    /// The tiles, as the cells of a smaller grid. The last one on an axis may be cut short.
    pub tiles: Layout,
    cells: Layout,
    /// The logarithm of a tile's side, for each axis.
    shifts: [u32; MAX_RANK],
}

impl Tiling {
    /// Tiles that start with the given sides, rounded down, and grow until they have `least_cells`. The
    /// shortest side doubles first.
    pub fn new(cells: &Layout, sides: impl Fn(usize) -> usize, least_cells: usize) -> Self {
        let shape = cells.shape();
        let mut shifts = [0; MAX_RANK];
        for (axis, &len) in shape.iter().enumerate() {
            shifts[axis] = sides(axis).clamp(1, len.next_power_of_two()).ilog2();
        }
        loop {
            let side = |axis: usize| shape[axis].min(1 << shifts[axis]);
            let is_small = (0..shape.len()).map(side).product::<usize>() < least_cells;
            let growing = (0..shape.len()).rev().filter(|&axis| side(axis) < shape[axis]);
            match growing.min_by_key(|&axis| side(axis)) {
                Some(axis) if is_small => shifts[axis] += 1,
                _ => break,
            }
        }
        let counts = shape.iter().zip(&shifts).map(|(len, &shift)| len.div_ceil(1 << shift));
        Self { tiles: Layout::new(counts), cells: cells.clone(), shifts }
    }

    /// The tiles that share a cell with a box.
    #[inline(always)]
    pub fn met(&self, spans: &[Span]) -> Spans {
        Spans::from_fn(spans.len(), |axis| {
            let (Span { lo, hi }, shift) = (spans[axis], self.shifts[axis]);
            Span { lo: lo >> shift, hi: ((hi - 1) >> shift) + 1 }
        })
    }

    /// The tiles that lie wholly inside a box. There may be none.
    #[inline(always)]
    pub fn inside(&self, spans: &[Span]) -> Spans {
        Spans::from_fn(spans.len(), |axis| {
            let (span, shift) = (spans[axis], self.shifts[axis]);
            let lo = (span.lo + (1 << shift) - 1) >> shift;
            let reaches_end = span.hi == self.cells.len(axis);
            let hi = if reaches_end { self.tiles.len(axis) } else { span.hi >> shift };
            Span { lo, hi: hi.max(lo) }
        })
    }

    /// Calls `visit(positions, is_inside)` on the tiles that a box meets, in row order.
    #[inline(always)]
    pub fn for_each_stretch(&self, spans: &[Span], mut visit: impl FnMut(Range<usize>, bool)) {
        let (met, inside) = (self.met(spans), self.inside(spans));
        // A stretch lies along the last axis that has several tiles.
        let axis = self.tiles.shape().iter().rposition(|&len| len > 1).unwrap_or(0);
        let is_cut_later = region::is_empty(&inside[axis..]);
        let mut index: [usize; MAX_RANK] =
            std::array::from_fn(|at| met.get(at).map_or(0, |span| span.lo));
        loop {
            let (mut first, mut is_cut) = (0, is_cut_later);
            for at in 0..axis {
                first += index[at] * self.tiles.stride(at);
                is_cut |= index[at] < inside[at].lo || inside[at].hi <= index[at];
            }
            let Span { lo, hi } = met[axis];
            let own = if is_cut { Span { lo: hi, hi } } else { inside[axis] };
            visit(first + lo..first + own.lo, false);
            visit(first + own.lo..first + own.hi, true);
            visit(first + own.hi..first + hi, false);

            let Some(turning) = (0..axis).rfind(|&at| index[at] + 1 < met[at].hi) else { return };
            index[turning] += 1;
            (turning + 1..axis).for_each(|at| index[at] = met[at].lo);
        }
    }

    /// The cells of the tile at a position in row order.
    pub fn cells_of(&self, tile: usize) -> Spans {
        let shape = self.tiles.shape();
        self.cells_in(&Spans::of_cell(&region::unravel(tile, shape)[..shape.len()]))
    }

    /// The cells of a box of tiles.
    pub fn cells_in(&self, tiles: &[Span]) -> Spans {
        Spans::from_fn(tiles.len(), |axis| {
            let (Span { lo, hi }, shift) = (tiles[axis], self.shifts[axis]);
            Span { lo: lo << shift, hi: (hi << shift).min(self.cells.len(axis)) }
        })
    }
}
