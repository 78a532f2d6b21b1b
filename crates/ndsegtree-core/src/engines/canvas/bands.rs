//! How a sweep divides the array.
//!
//! A *band* is a box whose cells are all neighbours. It is a run of *rows* along one axis, where a
//! row is all the cells of the later axes.

use super::layout::Layout;
use crate::region::{MAX_RANK, Span, unravel};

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
pub enum Form {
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
    pub form: Form,
    /// Whether there are so many bands that most boxes miss this one.
    pub is_one_of_many: bool,
}

impl Band {
    pub fn row_count(&self) -> usize {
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

    pub fn cell_count(&self) -> usize {
        self.window[..self.rank].iter().map(|span| span.len()).product()
    }
}

/// A division of the array into bands. None is larger than the first.
pub struct Division<'a> {
    layout: &'a Layout,
    axis: usize,
    form: Form,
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
            1 => (Form::Line, usize::MAX),
            stride @ ..SHORTEST_ROW => (Form::OneRow, row_limit / stride),
            _ => (Form::Rows, MOST_ROWS),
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
