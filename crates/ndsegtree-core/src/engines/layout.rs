//! Where the cells of a box lie in an array in row order, and the division of such an array into tiles.

use std::ops::Range;

use crate::region::{self, MAX_RANK, Span, Spans};

#[derive(Clone)]
pub struct Layout {
    rank: usize,
    shape: [usize; MAX_RANK],
    strides: [usize; MAX_RANK],
}

/// A box as runs of neighbouring cells.
#[derive(Clone, Copy)]
pub struct CellRuns {
    pub count: usize,
    pub len: usize,
}

/// Runs of one length that are evenly spaced.
#[derive(Clone, Copy, Default)]
pub struct Plane {
    start: usize,
    pub len: usize,
    pub rows: usize,
    stride: usize,
}

impl Plane {
    pub fn cell_count(self) -> usize {
        self.rows * self.len
    }

    /// Two planes that share its cells. It has at least two.
    pub fn halves(self) -> [Plane; 2] {
        let Self { start, len, rows, stride } = self;
        if rows > 1 {
            let second = Self { start: start + rows / 2 * stride, rows: rows - rows / 2, ..self };
            [Self { rows: rows / 2, ..self }, second]
        } else {
            [
                Self { len: len / 2, ..self },
                Self { start: start + len / 2, len: len - len / 2, ..self },
            ]
        }
    }

    /// The plane, cut across its runs into parts of at most this length.
    pub fn columns(self, len: usize) -> impl Iterator<Item = Plane> {
        (0..self.len).step_by(len).map(move |skipped| Self {
            start: self.start + skipped,
            len: len.min(self.len - skipped),
            ..self
        })
    }

    #[inline(always)]
    pub fn runs(self) -> impl Iterator<Item = Range<usize>> {
        (0..self.rows).map(move |row| {
            let start = self.start + row * self.stride;
            start..start + self.len
        })
    }
}

impl Layout {
    /// The cells fit in memory.
    pub fn new(shape: &[usize]) -> Self {
        let mut layout = Self { rank: shape.len(), shape: [0; MAX_RANK], strides: [0; MAX_RANK] };
        layout.shape[..shape.len()].copy_from_slice(shape);
        let mut stride = 1usize;
        for axis in (0..layout.rank).rev() {
            layout.strides[axis] = stride;
            // The later axes of an array without cells may be of any length.
            stride = stride.saturating_mul(layout.shape[axis]);
        }
        layout
    }

    /// The layout of a copy of a box's cells.
    pub fn of_box(spans: &[Span]) -> Self {
        let lens: [_; MAX_RANK] =
            std::array::from_fn(|axis| spans.get(axis).map_or(0, |span| span.len()));
        Self::new(&lens[..spans.len()])
    }

    #[inline(always)]
    pub fn shape(&self) -> &[usize] {
        &self.shape[..self.rank]
    }

    #[inline(always)]
    pub fn strides(&self) -> &[usize] {
        &self.strides[..self.rank]
    }

    #[inline(always)]
    pub fn len(&self, axis: usize) -> usize {
        self.shape[axis]
    }

    #[inline(always)]
    pub fn stride(&self, axis: usize) -> usize {
        self.strides[axis]
    }

    pub fn cell_count(&self) -> usize {
        self.shape[0] * self.strides[0]
    }

    /// The position of a box's first cell.
    #[inline(always)]
    pub fn start(&self, spans: &[Span]) -> usize {
        match spans {
            [rows, columns] => rows.lo * self.strides[0] + columns.lo,
            _ => self.start_of_any_rank(spans),
        }
    }

    fn start_of_any_rank(&self, spans: &[Span]) -> usize {
        spans.iter().zip(&self.strides).map(|(span, stride)| span.lo * stride).sum()
    }

    /// The position of the last cell of a box that is not empty.
    #[inline(always)]
    pub fn last(&self, spans: &[Span]) -> usize {
        match spans {
            [rows, columns] => (rows.hi - 1) * self.strides[0] + columns.hi - 1,
            _ => self.last_of_any_rank(spans),
        }
    }

    fn last_of_any_rank(&self, spans: &[Span]) -> usize {
        spans.iter().zip(&self.strides).map(|(span, stride)| (span.hi - 1) * stride).sum()
    }

    /// The first axis that lies along a box's runs. The box takes the whole of each later one.
    fn run_axis(&self, spans: &[Span]) -> usize {
        let mut axis = spans.len() - 1;
        while axis > 0 && spans[axis].len() == self.shape[axis] {
            axis -= 1;
        }
        axis
    }

    /// The only plane of a box, if the box has two axes and does not take whole rows. That is the commonest case, and
    /// the only one that is compiled into callers.
    #[inline(always)]
    fn only_plane(&self, spans: &[Span]) -> Option<Plane> {
        let &[rows, columns] = spans else { return None };
        let plane = Plane {
            start: self.start(spans),
            len: columns.len(),
            rows: rows.len(),
            stride: self.strides[0],
        };
        (columns.len() < self.shape[1]).then_some(plane)
    }

    #[inline(always)]
    pub fn runs(&self, spans: &[Span]) -> CellRuns {
        match self.only_plane(spans) {
            Some(plane) => CellRuns { count: plane.rows, len: plane.len },
            None => self.runs_of_any_box(spans),
        }
    }

    fn runs_of_any_box(&self, spans: &[Span]) -> CellRuns {
        let axis = self.run_axis(spans);
        let count = spans[..axis].iter().map(|span| span.len()).product();
        CellRuns { count, len: spans[axis].len() * self.strides[axis] }
    }

    /// The first plane of a box, and the number of its first axes that lie across its planes.
    fn first_plane(&self, spans: &[Span]) -> (Plane, usize) {
        let axis = self.run_axis(spans);
        let len = spans[axis].len() * self.strides[axis];
        let mut plane = Plane { start: self.start(spans), len, rows: 1, stride: 0 };
        if let Some(before) = axis.checked_sub(1) {
            plane.rows = spans[before].len();
            plane.stride = self.strides[before];
        }
        (plane, axis.saturating_sub(1))
    }

    /// The start of the plane after the one at `start`, unless that is the last. `steps` counts the planes so far along
    /// each of the `outer` axes.
    fn next_start(
        &self,
        outer: &[Span],
        steps: &mut [usize; MAX_RANK],
        mut start: usize,
    ) -> Option<usize> {
        for axis in (0..outer.len()).rev() {
            if steps[axis] + 1 < outer[axis].len() {
                steps[axis] += 1;
                return Some(start + self.strides[axis]);
            }
            start -= std::mem::take(&mut steps[axis]) * self.strides[axis];
        }
        None
    }

    /// Visits the planes of a box that is not empty, in row order. With two axes, there is one.
    #[inline(always)]
    pub fn for_each_plane(&self, spans: &[Span], mut visit: impl FnMut(Plane)) {
        let (mut plane, outer_axes) = match self.only_plane(spans) {
            Some(plane) => (plane, 0),
            None => self.first_plane(spans),
        };
        let mut steps = None;
        loop {
            visit(plane);
            if outer_axes == 0 {
                return;
            }
            let steps = steps.get_or_insert([0; MAX_RANK]);
            let Some(start) = self.next_start(&spans[..outer_axes], steps, plane.start) else {
                return;
            };
            plane.start = start;
        }
    }

    /// Visits the positions of each run of a box, in row order.
    pub fn for_each_run(&self, spans: &[Span], visit: &mut dyn FnMut(Range<usize>)) {
        if !region::is_empty(spans) {
            self.for_each_plane(spans, |plane| plane.runs().for_each(&mut *visit));
        }
    }
}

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
    pub fn new(cells: &Layout, sides: &dyn Fn(usize) -> usize, least_cells: usize) -> Self {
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
        Self { tiles: Layout::new(&Vec::from_iter(counts)), cells: cells.clone(), shifts }
    }

    /// The tiles that share a cell with a box.
    pub fn met(&self, spans: &[Span]) -> Spans {
        Spans::from_fn(spans.len(), |axis| {
            let (Span { lo, hi }, shift) = (spans[axis], self.shifts[axis]);
            Span { lo: lo >> shift, hi: ((hi - 1) >> shift) + 1 }
        })
    }

    /// The tiles that lie wholly inside a box. There may be none.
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
        let (axis, mut index) = self.first_stretch(&met);
        let is_cut_later = region::is_empty(&inside[axis..]);
        loop {
            let (mut first, mut is_cut) = (0, is_cut_later);
            for at in 0..axis {
                first += index[at] * self.tiles.stride(at);
                is_cut |= index[at] < inside[at].lo || inside[at].hi <= index[at];
            }
            let Span { lo, hi } = met[axis];
            let own = if is_cut { Span { lo: hi, hi } } else { inside[axis] };
            let ends = [lo, own.lo, own.hi, hi];
            // If the compiler knew that there are three parts, it would copy the visit for each.
            for part in 0..std::hint::black_box(3) {
                visit(first + ends[part % 4]..first + ends[(part + 1) % 4], part == 1);
            }

            if !step_within(&met[..axis], &mut index) {
                return;
            }
        }
    }

    /// The axis that stretches lie along, which is the last that has several tiles, and the first of some tiles.
    #[inline]
    fn first_stretch(&self, tiles: &[Span]) -> (usize, [usize; MAX_RANK]) {
        let axis = self.tiles.shape().iter().rposition(|&len| len > 1).unwrap_or(0);
        (axis, std::array::from_fn(|at| tiles.get(at).map_or(0, |span| span.lo)))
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

/// Moves an index to the next in a box, in row order, and says whether there is one.
#[inline]
fn step_within(spans: &[Span], index: &mut [usize; MAX_RANK]) -> bool {
    for (axis, span) in spans.iter().enumerate().rev() {
        index[axis] += 1;
        if index[axis] < span.hi {
            return true;
        }
        index[axis] = span.lo;
    }
    false
}
