//! How a sweep divides the array, and the boxes of one part as their *edges*: the rows where they begin and end.
//!
//! A *band* is a box whose cells are all neighbours. It is a run of *rows* along one axis, where a
//! row is all the cells of the later axes.

use std::slice::ChunksExact;

use super::differences::{BatchLoad, Encoding};
use crate::algebra::Arithmetic;
use crate::engines::batch::CHUNK;
use crate::engines::layout::Layout;
use crate::error::Result;
use crate::region::{MAX_RANK, Span, unravel};
use crate::support::buckets::Chains;
use crate::support::memory;

/// A row may always have this many cells. Or each worker's may have this share of the array's.
const LEAST_ROW_LIMIT: usize = 1 << 16;
const ROW_SHARE: usize = 256;
const LONGEST_ROW: usize = 1 << 30;
/// Rows shorter than this are not worth sweeping one by one.
const SHORTEST_ROW: usize = 16;
/// The most rows in a band.
const MOST_ROWS: usize = 1 << 16;
/// A line is swept this many cells at a time, which count as a row.
pub const STRETCH: usize = 1 << 12;

#[derive(Clone, Copy, PartialEq)]
pub enum BandForm {
    Rows,
    /// The band's rows are so short that the whole band is taken as one.
    OneRow,
    /// The band's rows are single cells.
    Line,
}

pub struct Band {
    pub window: [Span; MAX_RANK],
    pub rank: usize,
    /// The axis that its rows lie along. It takes one index of each earlier axis.
    pub axis: usize,
    pub form: BandForm,
    /// Whether there are so many bands that most boxes miss this one.
    pub is_one_of_many: bool,
}

impl Band {
    pub fn row_count(&self) -> usize {
        match self.form {
            BandForm::Rows => self.window[self.axis].len(),
            BandForm::OneRow => 1,
            BandForm::Line => self.cell_count().div_ceil(STRETCH),
        }
    }

    pub fn row_layout(&self) -> Layout {
        match self.form {
            BandForm::Rows => Layout::of_box(&self.window[self.axis + 1..self.rank]),
            BandForm::OneRow => Layout::of_box(&self.window[self.axis..self.rank]),
            BandForm::Line => Layout::new(&[STRETCH]),
        }
    }

    pub fn cell_count(&self) -> usize {
        self.window[..self.rank].iter().map(|span| span.len()).product()
    }
}

/// A division of the array into bands. None is larger than the first.
pub struct Division<'a> {
    layout: &'a Layout,
    axis: usize,
    form: BandForm,
    /// The rows in a band.
    rows: usize,
}

impl<'a> Division<'a> {
    /// For this many workers at once, into at least `shares` bands if there are enough rows.
    pub fn new(layout: &'a Layout, workers: usize, shares: usize) -> Self {
        let (cells, strides) = (layout.cell_count(), layout.strides());
        let row_limit = (cells / (ROW_SHARE * workers)).clamp(LEAST_ROW_LIMIT, LONGEST_ROW);
        let axis =
            strides.iter().position(|&stride| stride <= row_limit).expect("the last stride is 1");
        let (form, most_rows) = match strides[axis] {
            1 => (BandForm::Line, usize::MAX),
            stride @ ..SHORTEST_ROW => (BandForm::OneRow, row_limit / stride),
            _ => (BandForm::Rows, MOST_ROWS),
        };
        let share = (cells / strides[axis]).div_ceil(shares);
        Self { layout, axis, form, rows: most_rows.min(share).min(layout.shape()[axis]) }
    }

    fn bands_per_block(&self) -> usize {
        self.layout.shape()[self.axis].div_ceil(self.rows)
    }

    pub fn band_count(&self) -> usize {
        self.layout.shape()[..self.axis].iter().product::<usize>() * self.bands_per_block()
    }

    pub fn cells_in_each(&self) -> Vec<usize> {
        (0..self.band_count()).map(|band| self.band(band).cell_count()).collect()
    }

    /// The bands are numbered in the order of their cells.
    pub fn band(&self, index: usize) -> Band {
        let Self { axis, form, rows, .. } = *self;
        let shape = self.layout.shape();
        let block = unravel(index / self.bands_per_block(), &shape[..axis]);
        let mut window = block.map(|lo| Span { lo, hi: lo + 1 });
        let lo = index % self.bands_per_block() * rows;
        window[axis] = Span { lo, hi: shape[axis].min(lo + rows) };
        (axis + 1..shape.len()).for_each(|later| window[later].hi = shape[later]);
        Band { window, rank: shape.len(), axis, form, is_one_of_many: self.band_count() > 4 }
    }
}

/// What a box adds to the running row where it begins, or takes away where it has ended.
#[derive(Clone, Copy, Default)]
pub struct BandEdge<V> {
    /// The positions in the row of the box's first and last cells. Along a line, `first` is the
    /// position of the edge in its stretch.
    pub first: u32,
    pub last: u32,
    pub value: V,
}

/// A box's part of a band.
#[derive(Clone, Copy, Default)]
struct Piece {
    /// The rows of its two edges.
    rows: [u32; 2],
    /// For each edge, its `first` and `last`.
    places: [[u32; 2]; 2],
    /// The box's position in its chunk.
    owner: u32,
}

/// Writes the pieces of the boxes that meet a band, and returns how many there are. Among a few
/// bands it has no branch on whether a box does, which would often be mispredicted.
#[inline(always)]
fn cut(
    band: &Band,
    (form, axis, is_one_of_many): (BandForm, usize, bool),
    row: &Layout,
    boxes: ChunksExact<Span>,
    pieces: &mut [Piece; CHUNK],
) -> usize {
    let (window, row) = (band.window, row.clone());
    let is_one_row = form == BandForm::OneRow;
    let mut count = 0;
    for (owner, spans) in boxes.enumerate() {
        // A band takes the whole of each later axis.
        let (leading, later) = spans.split_at(axis + 1);
        let mut meets = true;
        for (span, window) in leading.iter().zip(&window) {
            meets &= span.lo.max(window.lo) < span.hi.min(window.hi);
        }
        later.iter().for_each(|span| meets &= span.lo < span.hi);
        if is_one_of_many && !meets {
            continue;
        }
        let lo = spans[axis].lo.saturating_sub(window[axis].lo);
        let hi = spans[axis].hi.min(window[axis].hi).wrapping_sub(window[axis].lo);

        // A band of one row has its own axis in that row.
        let (mut first, mut last) = (0usize, 0usize);
        let row_rank = later.len() + usize::from(is_one_row);
        let mut include = |row_axis: usize, lo: usize, hi: usize| {
            let stride = if row_axis + 1 < row_rank { row.stride(row_axis) } else { 1 };
            first = first.wrapping_add(lo.wrapping_mul(stride));
            last = last.wrapping_add(hi.wrapping_sub(1).wrapping_mul(stride));
        };
        if is_one_row {
            include(0, lo, hi);
        }
        for (span, row_axis) in later.iter().zip(usize::from(is_one_row)..) {
            include(row_axis, span.lo, span.hi);
        }
        let across = [[first as u32, last as u32]; 2];
        let (rows, places) = match form {
            BandForm::Rows => ([lo as u32, hi as u32], across),
            BandForm::OneRow => ([0, 1], across),
            BandForm::Line => (
                [(lo / STRETCH) as u32, (hi / STRETCH) as u32],
                [[(lo % STRETCH) as u32, 0], [(hi % STRETCH) as u32, 0]],
            ),
        };
        pieces[count % CHUNK] = Piece { rows, places, owner: owner as u32 };
        count += usize::from(meets);
    }
    count
}

/// The pieces of one chunk of boxes.
#[inline(always)]
fn pieces_of<'a>(
    band: &Band,
    row: &Layout,
    spans: &[Span],
    pieces: &'a mut [Piece; CHUNK],
) -> &'a [Piece] {
    // The commonest cases become constants, so that the loops unroll.
    let count = match (band.rank, (band.form, band.axis, band.is_one_of_many)) {
        (2, kind @ (BandForm::Rows, 0, false)) => {
            cut(band, kind, row, spans.chunks_exact(2), pieces)
        }
        (2, kind @ (BandForm::Rows, 0, true)) => {
            cut(band, kind, row, spans.chunks_exact(2), pieces)
        }
        (1, kind @ (BandForm::Line, 0, _)) => cut(band, kind, row, spans.chunks_exact(1), pieces),
        (rank, kind) => cut(band, kind, row, spans.chunks_exact(rank), pieces),
    };
    &pieces[..count]
}

pub struct Edges<V> {
    by_row: Chains<BandEdge<V>>,
    /// For each row, how many more boxes begin there than have just ended.
    pub openings: Vec<i32>,
    /// The part of a row that holds every box.
    pub used: Span,
}

impl<V: Arithmetic> Edges<V> {
    /// Makes room for any band that is no larger than this one, under this many boxes.
    pub fn new(band: &Band, boxes: usize) -> Result<Self> {
        Ok(Self {
            by_row: Chains::with_capacity(band.row_count() + 1, 2 * boxes)?,
            openings: memory::with_capacity(band.row_count() + 1)?,
            used: Span::default(),
        })
    }

    #[inline(always)]
    pub fn are_any_at(&self, row: usize) -> bool {
        !self.by_row.is_empty(row)
    }

    /// The edges of a row, a few at a time.
    #[inline(always)]
    pub fn at(&self, row: usize) -> impl Iterator<Item = &[BandEdge<V>]> + Clone {
        self.by_row.blocks(row)
    }

    /// Sorts the edges by row. It fails only if a box lies outside the array.
    pub fn sort<E: Encoding<Value = V>>(&mut self, band: &Band, load: BatchLoad<E>) -> Result<()> {
        let row = band.row_layout();
        let mut pieces = [Piece::default(); CHUNK];
        self.by_row.clear(band.row_count() + 1);
        self.openings.clear();
        self.openings.resize(band.row_count() + 1, 0);
        self.used = Span { lo: usize::MAX, hi: 0 };
        load.chunks(0..load.boxes.len(), &mut |spans, values| {
            self.place(pieces_of(band, &row, spans, &mut pieces), values)
        })
    }

    fn place(&mut self, pieces: &[Piece], values: &[V]) {
        let (mut least, mut most) = (u32::MAX, 0);
        let (mut push, openings) = (self.by_row.filler(2 * pieces.len()), &mut self.openings[..]);
        for &Piece { rows, places, owner } in pieces {
            let value = values[owner as usize];
            for (side, (value, opening)) in
                [(value, 1), (V::ZERO.minus(value), -1)].into_iter().enumerate()
            {
                let (row, [first, last]) = (rows[side] as usize, places[side]);
                push(row, BandEdge { first, last, value });
                openings[row] += opening;
            }
            least = least.min(places[0][0]);
            most = most.max(places[0][1] + 1);
        }
        self.used =
            Span { lo: self.used.lo.min(least as usize), hi: self.used.hi.max(most as usize) };
    }
}
