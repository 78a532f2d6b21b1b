//! A batch of boxes as two flat arrays.

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use super::batch::{self, Boxes, CHUNK, Interrupt, with_known_rank};
use crate::error::{Error, Result};
use crate::region::{DYN, Span, checked_shape};
use crate::support::raw::prefetch;

/// Boxes by their corners: `lo` and `hi` each hold one row of a coordinate for each axis, box after
/// box. `hi` is one past the last cell, and negative coordinates never count from the end.
#[derive(Clone, Copy, Debug)]
pub struct Corners<'a> {
    lo: &'a [i64],
    hi: &'a [i64],
    clip: bool,
    interrupt: Interrupt<'a>,
}

impl<'a> Corners<'a> {
    /// Boxes that must lie in the grid.
    pub fn new(lo: &'a [i64], hi: &'a [i64]) -> Self {
        Self { lo, hi, clip: false, interrupt: Interrupt::default() }
    }

    /// Whether to cut the boxes to the grid. A reversed box is an error either way.
    pub fn clip(self, clip: bool) -> Self {
        Self { clip, ..self }
    }

    /// Lets another thread stop a batch of these boxes, by setting a flag. It then fails with
    /// [`Error::Interrupted`], which says how many boxes went in.
    ///
    /// ```
    /// use std::sync::atomic::AtomicBool;
    /// use ndsegtree::{Error, any::{Corners, rasterize_sum}};
    ///
    /// let stop = AtomicBool::new(true);
    /// let cells = rasterize_sum(&[4], Corners::new(&[0], &[2]).stop_on(&stop), &[1u8]);
    /// assert!(matches!(cells, Err(Error::Interrupted { .. })));
    /// ```
    pub fn stop_on(self, flag: &'a AtomicBool) -> Self {
        Self { interrupt: Interrupt(Some(flag)), ..self }
    }

    /// The number of cells in each box of a grid with this many axes, before any clipping.
    #[inline]
    pub fn volumes(self, rank: usize) -> impl Iterator<Item = f64> + use<'a> {
        let volume = |(lo, hi): (&[i64], &[i64])| {
            lo.iter().zip(hi).map(|(&lo, &hi)| hi.wrapping_sub(lo) as f64).product()
        };
        self.lo.chunks_exact(rank).zip(self.hi.chunks_exact(rank)).map(volume)
    }

    /// Checks every box against a shape, and then calls `visit(row, ranges)` on each in turn.
    pub fn try_for_each(
        self,
        shape: &[usize],
        mut visit: impl FnMut(usize, &[Range<usize>]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let boxes = self.on(checked_shape::<DYN>(&shape)?)?;
        boxes.check()?;
        let mut ranges = vec![0..0; shape.len()];
        batch::try_each(&boxes, 0..boxes.len(), |row, spans| {
            ranges.iter_mut().zip(spans).for_each(|(range, span)| *range = span.lo..span.hi);
            visit(row, &ranges)
        })
    }

    pub fn on(self, shape: &'a [usize]) -> Result<CornersOnGrid<'a>> {
        Error::check_len(
            "coordinates",
            self.lo.len().next_multiple_of(shape.len()),
            self.lo.len(),
        )?;
        Error::check_len("coordinates", self.lo.len(), self.hi.len())?;
        Ok(CornersOnGrid { corners: self, shape })
    }
}

pub struct CornersOnGrid<'a> {
    corners: Corners<'a>,
    shape: &'a [usize],
}

impl CornersOnGrid<'_> {
    /// Copies boxes with no branch, and says whether they all lie in the grid.
    #[inline(always)]
    fn read_inside(&self, rank: usize, first: usize, out: &mut [Span]) -> bool {
        let lo = self.corners.lo[first * rank..].chunks_exact(rank);
        let hi = self.corners.hi[first * rank..].chunks_exact(rank);
        let shape = &self.shape[..rank];
        // The top bit of any of these terms marks a fault.
        let mut faults = 0;
        for ((spans, (lo, hi)), row) in out.chunks_exact_mut(rank).zip(lo.zip(hi)).zip(first..) {
            // The next chunk arrives while this one is worked on.
            prefetch(self.corners.lo, (row + CHUNK) * rank);
            prefetch(self.corners.hi, (row + CHUNK) * rank);
            for axis in 0..rank {
                let (lo, hi) = (lo[axis], hi[axis]);
                faults |= lo | hi | hi.wrapping_sub(lo) | (shape[axis] as i64).wrapping_sub(hi);
                spans[axis] = Span { lo: lo as usize, hi: hi as usize };
            }
        }
        faults >= 0
    }
}

impl Boxes for CornersOnGrid<'_> {
    fn len(&self) -> usize {
        self.corners.lo.len() / self.rank()
    }

    fn rank(&self) -> usize {
        self.shape.len()
    }

    fn interrupt(&self) -> Interrupt<'_> {
        self.corners.interrupt
    }

    fn flat_corners(&self, first: usize) -> Option<[&[i64]; 2]> {
        Some([self.corners.lo, self.corners.hi].map(|ends| &ends[first * self.rank()..]))
    }

    fn read(&self, first: usize, out: &mut [Span]) -> Result<()> {
        let (Corners { lo, hi, clip, .. }, rank) = (self.corners, self.rank());
        if with_known_rank!(rank, |rank| self.read_inside(rank, first, out)) {
            return Ok(());
        }
        let ends = lo[first * rank..].chunks_exact(rank).zip(hi[first * rank..].chunks_exact(rank));
        for ((spans, (lo, hi)), row) in out.chunks_exact_mut(rank).zip(ends).zip(first..) {
            for (axis, (span, &len)) in spans.iter_mut().zip(self.shape).enumerate() {
                let (lo, hi) = (lo[axis], hi[axis]);
                let cut = |end: i64| {
                    if clip && lo <= hi {
                        end.clamp(0, i64::try_from(len).unwrap_or(i64::MAX))
                    } else {
                        end
                    }
                };
                *span = Span::checked(cut(lo).into(), cut(hi).into(), axis, len)
                    .map_err(|error| error.in_row(row))?;
            }
        }
        Ok(())
    }
}
