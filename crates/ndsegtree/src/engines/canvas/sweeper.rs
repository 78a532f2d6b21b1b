//! The sweep of one band. It knows nothing of the cells' type.
//!
//! One running row holds the sum of the boxes that have begun and not yet ended. It changes only at
//! a box's two *edges*, and is added to each row of cells in turn.

use super::bands::{Band, Form};
use super::differences::{add_running_sums, mark_corners};
use super::layout::Layout;
use super::runs;
use super::words::{Counter, Encoding, Load};
use crate::algebra::lazy::Arithmetic;
use crate::error::Result;
use crate::region::{MAX_RANK, Span, is_empty};
use crate::support::buckets::Buckets;
use crate::support::memory;
use crate::support::raw::SimdLevel;

/// A line is swept this many cells at a time.
const STRETCH: usize = 1 << 12;
/// In units of painting one word: starting on a run, and passing a word along one axis.
const RUN_COST: usize = 64;
const PASS_COST: usize = 8;

/// Takes the sums of a stretch of cells, and its position in the band. The positions rise.
type Add<'a, C> = &'a mut dyn FnMut(usize, &[C]);

/// What a box adds to the running row where it begins, or takes away where it has ended.
#[derive(Clone, Copy, Default)]
pub struct Edge<V> {
    /// The positions in the row of the box's first and last cells.
    first: u32,
    last: u32,
    value: V,
}

/// All the memory that a band's sweep needs.
pub struct Sweeper<E: Encoding> {
    encoding: E,
    /// By row, or by stretch of a line.
    edges: Buckets<Edge<E::Value>>,
    /// For each row, how many more boxes begin there than have just ended.
    openings: Vec<i32>,
    running: Vec<E::Counter>,
    /// Zero between uses.
    differences: Vec<E::Counter>,
}

#[inline(always)]
fn negated<V: Arithmetic>(value: V) -> V {
    V::ZERO.minus(value)
}

/// The part of a span that lies in a window, counted from the window's start.
#[inline(always)]
fn within(span: Span, window: Span) -> Span {
    Span { lo: span.lo.max(window.lo) - window.lo, hi: span.hi.min(window.hi) - window.lo }
}

impl Band {
    fn row_count(&self) -> usize {
        match self.form {
            Form::Rows => self.window[self.axis].len(),
            Form::OneRow => 1,
            Form::Line => self.cell_count().div_ceil(STRETCH),
        }
    }

    pub fn row_layout(&self) -> Layout {
        let lens = |first: usize| self.window[first..self.rank].iter().map(|span| span.len());
        match self.form {
            Form::Rows => Layout::new(lens(self.axis + 1)),
            Form::OneRow => Layout::new(lens(self.axis)),
            Form::Line => Layout::new([STRETCH].into_iter()),
        }
    }

    /// The rows that a part of the band's axis lies in.
    #[inline(always)]
    fn rows_of(&self, along: Span) -> Span {
        if self.form == Form::OneRow { Span { lo: 0, hi: 1 } } else { along }
    }

    /// A box's part of the band's axis, unless the box leaves the band as it is.
    #[inline(always)]
    fn part_of(&self, spans: &[Span], axis: usize) -> Option<Span> {
        let meets = (0..axis + 1).all(|outer| spans[outer].overlap(self.window[outer]) > 0);
        (meets && !is_empty(&spans[axis + 1..])).then(|| within(spans[axis], self.window[axis]))
    }
}

/// Runs a method with the commonest ranks and axes as constants, so that its loops unroll.
macro_rules! unrolled {
    ($band:ident, |$rank:ident, $axis:ident| $body:expr, $known_rank:literal) => {
        if ($band.rank, $band.axis) == ($known_rank, 0) {
            let ($rank, $axis) = ($known_rank, 0);
            $body
        } else {
            let ($rank, $axis) = ($band.rank, $band.axis);
            $body
        }
    };
}

impl<E: Encoding> Sweeper<E> {
    /// Makes room for any band that is no larger than this one, under a load's boxes.
    pub fn new(band: &Band, load: Load<E>) -> Result<Self> {
        let row_len = band.row_layout().cell_count();
        Ok(Self {
            encoding: load.encoding,
            edges: Buckets::with_capacity(band.row_count() + 1, 2 * load.boxes.len())?,
            openings: memory::with_capacity(band.row_count() + 1)?,
            running: memory::zeroed(row_len)?,
            differences: memory::zeroed(row_len)?,
        })
    }

    /// Calls `add` on each stretch of the band's cells that a box may cover. Only a bad box fails.
    pub fn sweep(
        &mut self,
        level: SimdLevel,
        band: &Band,
        load: Load<E>,
        add: Add<E::Counter>,
    ) -> Result<()> {
        if band.form == Form::Line {
            self.sort_ends(band, load)?;
            self.sweep_line(band, add);
            return Ok(());
        }
        let layout = band.row_layout();
        let used = self.sort_edges(band, load)?;
        let mut open_boxes = 0;
        for row in 0..band.row_count() {
            if !self.edges.get(row).is_empty() {
                level.run(
                    #[inline(always)]
                    || self.cross(&layout, row),
                );
            }
            open_boxes += self.openings[row];
            if open_boxes > 0 {
                add(row * layout.cell_count() + used.lo, &self.running[used.lo..used.hi]);
            }
        }
        self.running.fill(E::Counter::NONE);
        Ok(())
    }

    /// Sorts the edges by row. Returns the part of a row that holds every box.
    fn sort_edges(&mut self, band: &Band, load: Load<E>) -> Result<Span> {
        self.edges.start_counting(band.row_count() + 1);
        self.openings.clear();
        self.openings.resize(band.row_count() + 1, 0);
        load.boxes.chunks(0..load.boxes.len(), &mut |_, spans| {
            unrolled!(band, |rank, axis| self.count_edges(band, spans, rank, axis), 2)
        })?;

        self.edges.start_placing();
        let layout = band.row_layout();
        let mut used = Span { lo: usize::MAX, hi: 0 };
        load.chunks(0..load.boxes.len(), &mut |spans, values| {
            let part = unrolled!(
                band,
                |rank, axis| self.place_edges(
                    band,
                    &layout,
                    spans.chunks_exact(rank).zip(values),
                    axis
                ),
                2
            );
            used = Span { lo: used.lo.min(part.lo), hi: used.hi.max(part.hi) };
        })?;
        Ok(used)
    }

    #[inline(always)]
    fn count_edges(&mut self, band: &Band, spans: &[Span], rank: usize, axis: usize) {
        for along in spans.chunks_exact(rank).filter_map(|spans| band.part_of(spans, axis)) {
            let rows = band.rows_of(along);
            self.edges.count(rows.lo);
            self.edges.count(rows.hi);
            self.openings[rows.lo] += 1;
            self.openings[rows.hi] -= 1;
        }
    }

    /// Returns the part of a row that holds these boxes.
    #[inline(always)]
    fn place_edges<'a>(
        &mut self,
        band: &Band,
        layout: &Layout,
        boxes: impl Iterator<Item = (&'a [Span], &'a E::Value)>,
        axis: usize,
    ) -> Span {
        let is_one_row = band.form == Form::OneRow;
        let own_stride = if is_one_row { layout.stride(0) } else { 0 };
        let later_strides = &layout.strides()[usize::from(is_one_row)..];
        let mut used = Span { lo: usize::MAX, hi: 0 };
        for (spans, &value) in boxes {
            let Some(along) = band.part_of(spans, axis) else { continue };
            let (mut first, mut last) = (along.lo * own_stride, (along.hi - 1) * own_stride);
            for (later, span) in spans[axis + 1..].iter().enumerate() {
                first += span.lo * later_strides[later];
                last += (span.hi - 1) * later_strides[later];
            }
            used = Span { lo: used.lo.min(first), hi: used.hi.max(last + 1) };
            let edge = Edge { first: first as u32, last: last as u32, value };
            let rows = band.rows_of(along);
            self.edges.place(rows.lo, edge);
            self.edges.place(rows.hi, Edge { value: negated(value), ..edge });
        }
        used
    }

    /// Brings the running row across one row's edges. Each is painted onto it, unless one pass over
    /// their differences would cost less.
    #[inline(always)]
    fn cross(&mut self, layout: &Layout, row: usize) {
        match layout.shape().len() {
            1 => self.cross_flat(layout.cell_count(), row),
            _ => self.cross_deep(layout, row),
        }
    }

    #[inline(always)]
    fn cross_flat(&mut self, len: usize, row: usize) {
        let edges = self.edges.get(row);
        let pass_cost = len * PASS_COST;
        let paint_cost = |edge: &Edge<_>| RUN_COST + (edge.last - edge.first) as usize;
        if edges.len() * RUN_COST <= pass_cost
            && edges.iter().map(paint_cost).sum::<usize>() <= pass_cost
        {
            for &Edge { first, last, value } in edges {
                let amount = self.encoding.encode(value);
                let sums = &mut self.running[first as usize..last as usize + 1];
                sums.iter_mut().for_each(|sum| *sum = sum.add(amount));
            }
            return;
        }
        let differences = &mut self.differences[..len];
        for &Edge { first, last, value } in edges {
            let amount = self.encoding.encode(value);
            differences[first as usize] = differences[first as usize].add(amount);
            if let Some(after) = differences.get_mut(last as usize + 1) {
                *after = after.take(amount);
            }
        }
        add_running_sums(&Layout::new([len].into_iter()), differences, &mut self.running);
    }

    #[inline(always)]
    fn cross_deep(&mut self, layout: &Layout, row: usize) {
        let edges = self.edges.get(row);
        let rank = layout.shape().len();
        let pass_cost = layout.cell_count() * rank * PASS_COST;
        let mut section = [Span::default(); MAX_RANK];
        let section = &mut section[..rank];
        let mut by_differences = false;
        for &Edge { mut first, mut last, value } in edges {
            let amount = self.encoding.encode(value);
            for (span, &stride) in section.iter_mut().zip(layout.strides()) {
                let stride = stride as u32;
                *span = Span { lo: (first / stride) as usize, hi: (last / stride) as usize + 1 };
                first %= stride;
                last %= stride;
            }
            let runs = layout.runs(section);
            // The edges share the price of the pass, if they are all like this one.
            by_differences |=
                (runs.count * (RUN_COST + runs.len)).saturating_mul(edges.len()) > pass_cost;
            if by_differences {
                mark_corners(layout, &mut self.differences, section, amount);
            } else {
                layout.for_each_plane(
                    section,
                    #[inline(always)]
                    |plane| runs::change(&mut self.running, plane, |sum| sum.add(amount)),
                );
            }
        }
        if by_differences {
            add_running_sums(layout, &mut self.differences, &mut self.running);
        }
    }

    /// Sorts the ends of a line's boxes by stretch.
    fn sort_ends(&mut self, band: &Band, load: Load<E>) -> Result<()> {
        self.edges.start_counting(band.row_count() + 1);
        load.boxes.chunks(0..load.boxes.len(), &mut |_, spans| {
            unrolled!(band, |rank, axis| self.count_ends(band, spans, rank, axis), 1)
        })?;
        self.edges.start_placing();
        load.chunks(0..load.boxes.len(), &mut |spans, values| {
            unrolled!(
                band,
                |rank, axis| self.place_ends(band, spans.chunks_exact(rank).zip(values), axis),
                1
            )
        })
    }

    #[inline(always)]
    fn count_ends(&mut self, band: &Band, spans: &[Span], rank: usize, axis: usize) {
        for along in spans.chunks_exact(rank).filter_map(|spans| band.part_of(spans, axis)) {
            self.edges.count(along.lo / STRETCH);
            self.edges.count(along.hi / STRETCH);
        }
    }

    #[inline(always)]
    fn place_ends<'a>(
        &mut self,
        band: &Band,
        boxes: impl Iterator<Item = (&'a [Span], &'a E::Value)>,
        axis: usize,
    ) {
        for (spans, &value) in boxes {
            let Some(along) = band.part_of(spans, axis) else { continue };
            for (end, value) in [(along.lo, value), (along.hi, negated(value))] {
                self.edges
                    .place(end / STRETCH, Edge { first: (end % STRETCH) as u32, last: 0, value });
            }
        }
    }

    /// Along a line, the running row is one number.
    fn sweep_line(&mut self, band: &Band, add: Add<E::Counter>) {
        let mut sum = E::Counter::NONE;
        for (stretch, start) in (0..band.cell_count()).step_by(STRETCH).enumerate() {
            let ends = self.edges.get(stretch);
            if ends.is_empty() && sum == E::Counter::NONE {
                continue;
            }
            for &Edge { first, value, .. } in ends {
                let difference = &mut self.differences[first as usize];
                *difference = difference.add(self.encoding.encode(value));
            }
            for (running, difference) in self.running.iter_mut().zip(&self.differences) {
                sum = sum.add(*difference);
                *running = sum;
            }
            ends.iter().for_each(|end| self.differences[end.first as usize] = E::Counter::NONE);
            add(start, &self.running[..STRETCH.min(band.cell_count() - start)]);
        }
    }
}
