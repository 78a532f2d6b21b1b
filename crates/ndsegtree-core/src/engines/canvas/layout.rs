//! Where the cells of a box lie in an array in row order.

use std::ops::Range;

use crate::region::{MAX_RANK, Span};

#[derive(Clone)]
pub struct Layout {
    rank: usize,
    shape: [usize; MAX_RANK],
    strides: [usize; MAX_RANK],
}

/// A box as runs of neighbouring cells.
#[derive(Clone, Copy)]
pub struct Runs {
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
    pub fn new(lens: impl ExactSizeIterator<Item = usize>) -> Self {
        let mut layout = Self { rank: lens.len(), shape: [0; MAX_RANK], strides: [0; MAX_RANK] };
        layout.shape.iter_mut().zip(lens).for_each(|(own, len)| *own = len);
        let mut stride = 1usize;
        for axis in (0..layout.rank).rev() {
            layout.strides[axis] = stride;
            // The later axes of an array without cells may be of any length.
            stride = stride.saturating_mul(layout.shape[axis]);
        }
        layout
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
        spans.iter().zip(&self.strides).map(|(span, stride)| span.lo * stride).sum()
    }

    /// The first axis that lies along a box's runs. The box takes the whole of each later one.
    #[inline(always)]
    fn run_axis(&self, spans: &[Span]) -> usize {
        let mut axis = spans.len() - 1;
        while axis > 0 && spans[axis].len() == self.shape[axis] {
            axis -= 1;
        }
        axis
    }

    #[inline(always)]
    pub fn runs(&self, spans: &[Span]) -> Runs {
        let axis = self.run_axis(spans);
        let count = spans[..axis].iter().map(|span| span.len()).product();
        Runs { count, len: spans[axis].len() * self.strides[axis] }
    }

    /// Visits the planes of a box that is not empty, in row order. With two axes, there is one.
    #[inline(always)]
    pub fn for_each_plane(&self, spans: &[Span], mut visit: impl FnMut(Plane)) {
        let axis = self.run_axis(spans);
        let len = spans[axis].len() * self.strides[axis];
        let mut plane = Plane { start: self.start(spans), len, rows: 1, stride: 0 };
        if let Some(before) = axis.checked_sub(1) {
            plane.rows = spans[before].len();
            plane.stride = self.strides[before];
        }
        // An odometer over the axes before those two.
        let outer = &spans[..axis.saturating_sub(1)];
        let mut steps = [0; MAX_RANK];
        loop {
            visit(plane);
            let mut turning = outer.len();
            loop {
                let Some(previous) = turning.checked_sub(1).filter(|_| spans.len() > 2) else {
                    return;
                };
                turning = previous;
                steps[turning] += 1;
                plane.start += self.strides[turning];
                if steps[turning] < outer[turning].len() {
                    break;
                }
                plane.start -= steps[turning] * self.strides[turning];
                steps[turning] = 0;
            }
        }
    }
}
