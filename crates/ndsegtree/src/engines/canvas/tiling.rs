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

    /// Calls `visit(positions, is_inside)` on the tiles that a box meets, in row order, until it returns false.
    pub fn for_each_stretch(
        &self,
        spans: &[Span],
        visit: &mut dyn FnMut(Range<usize>, bool) -> bool,
    ) {
        self.visit_from(0, 0, &self.met(spans), Some(&self.inside(spans)), visit);
    }

    /// Visits the tiles from `first` on that differ only on `axis` and later axes. `inside` is `None` if an
    /// earlier axis puts them on the box's edge.
    fn visit_from(
        &self,
        axis: usize,
        first: usize,
        met: &[Span],
        inside: Option<&[Span]>,
        visit: &mut dyn FnMut(Range<usize>, bool) -> bool,
    ) -> bool {
        let (Span { lo, hi }, stride) = (met[axis], self.tiles.stride(axis));
        let own = inside.map_or(Span { lo: hi, hi }, |inside| inside[axis]);
        if stride > 1 {
            return (lo..hi).all(|at| {
                let inside = inside.filter(|_| own.lo <= at && at < own.hi);
                self.visit_from(axis + 1, first + at * stride, met, inside, visit)
            });
        }
        // Each later axis has one tile, which the box may take only a part of.
        let is_cut_later = inside.is_some_and(|inside| region::is_empty(&inside[axis + 1..]));
        let stretches = [(lo, own.lo, false), (own.lo, own.hi, !is_cut_later), (own.hi, hi, false)];
        stretches
            .into_iter()
            .all(|(lo, hi, is_inside)| lo >= hi || visit(first + lo..first + hi, is_inside))
    }

    /// Roughly the share of a box that a scan passes before it is in the middle of one of the box's tiles.
    pub fn share_before(&self, spans: &[Span], tile: usize) -> f64 {
        let axis = spans.iter().position(|span| span.len() > 1).unwrap_or(0);
        let Span { lo, hi } = self.cells_of(tile)[axis];
        let middle = lo.max(spans[axis].lo).midpoint(hi.min(spans[axis].hi));
        (middle - spans[axis].lo) as f64 / spans[axis].len() as f64
    }

    /// The cells of the tile at a position in row order.
    pub fn cells_of(&self, tile: usize) -> Spans {
        let index = region::unravel(tile, self.tiles.shape());
        Spans::from_fn(self.tiles.shape().len(), |axis| {
            let (at, shift) = (index[axis], self.shifts[axis]);
            Span { lo: at << shift, hi: ((at + 1) << shift).min(self.cells.len(axis)) }
        })
    }
}
