//! The sweep of one band. It knows nothing of the cells' type.
//!
//! One running row holds the sum of the boxes that have begun and not yet ended. It changes only at
//! a box's two *edges*, and is added to each row of cells in turn.

use super::bands::{Band, Form};
use super::differences::{add_running_sums, mark_corners};
use super::layout::Layout;
use super::runs;
use crate::algebra::Word;
use crate::error::Result;
use crate::region::{MAX_RANK, Span};
use crate::support::buckets::Buckets;
use crate::support::memory;
use crate::support::raw::SimdLevel;

/// A line is swept this many cells at a time.
const STRETCH: usize = 1 << 12;
/// In units of painting one word: starting on a run, and passing a word along one axis.
const RUN_COST: usize = 64;
const PASS_COST: usize = 8;

/// Boxes, end to end, with a word for each.
#[derive(Clone, Copy)]
pub struct Pile<'a, W> {
    pub spans: &'a [Span],
    pub words: &'a [W],
}

/// Takes the sums of a stretch of cells, and its position in the band. The positions rise.
type Add<'a, W> = &'a mut dyn FnMut(usize, &[W]);

/// What a box adds to the running row where it begins, or takes away where it has ended.
#[derive(Clone, Copy, Default)]
pub struct Edge<W> {
    /// The positions in the row of the box's first and last cells.
    first: u32,
    last: u32,
    word: W,
}

/// All the memory that a band's sweep needs.
pub struct Sweeper<W> {
    /// By row, or by stretch of a line.
    edges: Buckets<Edge<W>>,
    /// For each row, how many more boxes begin there than have just ended.
    openings: Vec<i32>,
    running: Vec<W>,
    /// Zero between uses.
    differences: Vec<W>,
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

    fn row_layout(&self) -> Layout {
        let lens = |first: usize| self.window[first..self.rank].iter().map(|span| span.len());
        match self.form {
            Form::Rows => Layout::new(lens(self.axis + 1)),
            Form::OneRow => Layout::new(lens(self.axis)),
            Form::Line => Layout::new([STRETCH].into_iter()),
        }
    }

    /// A box's part of the band's axis, unless the box leaves the band as it is.
    #[inline(always)]
    fn part_of<W: Word>(&self, spans: &[Span], word: W, axis: usize) -> Option<Span> {
        let meets = (0..axis + 1).all(|outer| spans[outer].overlap(self.window[outer]) > 0);
        (meets && word != W::ZERO).then(|| within(spans[axis], self.window[axis]))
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

impl<W: Word> Sweeper<W> {
    /// Makes room for any band that is no larger than this one, under this many boxes.
    pub fn new(band: &Band, boxes: usize) -> Result<Self> {
        let row_len = band.row_layout().cell_count();
        Ok(Self {
            edges: Buckets::with_capacity(band.row_count() + 1, 2 * boxes)?,
            openings: memory::with_capacity(band.row_count() + 1)?,
            running: memory::zeroed(row_len)?,
            differences: memory::zeroed(row_len)?,
        })
    }

    /// Calls `add` on each stretch of the band's cells that a box may cover.
    pub fn sweep(&mut self, level: SimdLevel, band: &Band, pile: Pile<W>, add: Add<W>) {
        if band.form == Form::Line {
            unrolled!(band, |rank, axis| self.sort_ends(band, pile, rank, axis), 1);
            return self.sweep_line(band, add);
        }
        let layout = band.row_layout();
        let used = unrolled!(band, |rank, axis| self.sort_edges(band, pile, rank, axis), 2);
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
        self.running.fill(W::ZERO);
    }

    /// Sorts the edges by row. Returns the part of a row that holds every box.
    #[inline(always)]
    fn sort_edges(&mut self, band: &Band, pile: Pile<W>, rank: usize, axis: usize) -> Span {
        let layout = band.row_layout();
        // The axes after the band's own are the last of a row's.
        let strides = &layout.strides()[layout.strides().len() + axis + 1 - rank..];
        let is_one_row = band.form == Form::OneRow;
        let rows_of = |along: Span| if is_one_row { Span { lo: 0, hi: 1 } } else { along };

        self.edges.start_counting(band.row_count() + 1);
        self.openings.clear();
        self.openings.resize(band.row_count() + 1, 0);
        for (spans, &word) in pile.spans.chunks_exact(rank).zip(pile.words) {
            let Some(along) = band.part_of(spans, word, axis) else { continue };
            let rows = rows_of(along);
            self.edges.count(rows.lo);
            self.edges.count(rows.hi);
            self.openings[rows.lo] += 1;
            self.openings[rows.hi] -= 1;
        }

        self.edges.start_placing();
        let mut used = Span { lo: usize::MAX, hi: 0 };
        for (spans, &word) in pile.spans.chunks_exact(rank).zip(pile.words) {
            let Some(along) = band.part_of(spans, word, axis) else { continue };
            let stride = if is_one_row { layout.strides()[0] } else { 0 };
            let (mut first, mut last) = (along.lo * stride, (along.hi - 1) * stride);
            for (span, stride) in spans[axis + 1..].iter().zip(strides) {
                first += span.lo * stride;
                last += (span.hi - 1) * stride;
            }
            used = Span { lo: used.lo.min(first), hi: used.hi.max(last + 1) };
            let edge = Edge { first: first as u32, last: last as u32, word };
            self.edges.place(rows_of(along).lo, edge);
            self.edges.place(rows_of(along).hi, Edge { word: W::ZERO.minus(word), ..edge });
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
        let paint_cost: usize =
            edges.iter().map(|edge| RUN_COST + (edge.last - edge.first) as usize).sum();
        if paint_cost <= len * PASS_COST {
            for &Edge { first, last, word } in edges {
                self.running[first as usize..last as usize + 1]
                    .iter_mut()
                    .for_each(|sum| *sum = sum.plus(word));
            }
            return;
        }
        let differences = &mut self.differences[..len];
        for &Edge { first, last, word } in edges {
            differences[first as usize] = differences[first as usize].plus(word);
            if let Some(after) = differences.get_mut(last as usize + 1) {
                *after = after.minus(word);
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
        for &Edge { mut first, mut last, word } in edges {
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
                mark_corners(layout, &mut self.differences, section, word);
            } else {
                layout.for_each_plane(
                    section,
                    #[inline(always)]
                    |plane| runs::change(&mut self.running, plane, |sum| sum.plus(word)),
                );
            }
        }
        if by_differences {
            add_running_sums(layout, &mut self.differences, &mut self.running);
        }
    }

    /// Sorts the ends of a line's boxes by stretch.
    #[inline(always)]
    fn sort_ends(&mut self, band: &Band, pile: Pile<W>, rank: usize, axis: usize) {
        self.edges.start_counting(band.row_count() + 1);
        for (spans, &word) in pile.spans.chunks_exact(rank).zip(pile.words) {
            let Some(along) = band.part_of(spans, word, axis) else { continue };
            self.edges.count(along.lo / STRETCH);
            self.edges.count(along.hi / STRETCH);
        }
        self.edges.start_placing();
        for (spans, &word) in pile.spans.chunks_exact(rank).zip(pile.words) {
            let Some(along) = band.part_of(spans, word, axis) else { continue };
            for (end, word) in [(along.lo, word), (along.hi, W::ZERO.minus(word))] {
                self.edges
                    .place(end / STRETCH, Edge { first: (end % STRETCH) as u32, last: 0, word });
            }
        }
    }

    /// Along a line, the running row is one number.
    fn sweep_line(&mut self, band: &Band, add: Add<W>) {
        let mut sum = W::ZERO;
        for (stretch, start) in (0..band.cell_count()).step_by(STRETCH).enumerate() {
            let ends = self.edges.get(stretch);
            if ends.is_empty() && sum == W::ZERO {
                continue;
            }
            for &Edge { first, word, .. } in ends {
                self.differences[first as usize] = self.differences[first as usize].plus(word);
            }
            for (running, difference) in self.running.iter_mut().zip(&self.differences) {
                sum = sum.plus(*difference);
                *running = sum;
            }
            ends.iter().for_each(|end| self.differences[end.first as usize] = W::ZERO);
            add(start, &self.running[..STRETCH.min(band.cell_count() - start)]);
        }
    }
}
