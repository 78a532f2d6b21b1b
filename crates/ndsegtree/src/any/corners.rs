//! A batch of boxes as two flat arrays.

use crate::batch::Boxes;
use crate::error::{Error, Result};
use crate::region::Span;

/// Boxes by their corners: `lo` and `hi` each hold one row of a coordinate for each axis, box after
/// box. `hi` is one past the last cell, and negative coordinates never count from the end.
#[derive(Clone, Copy, Debug)]
pub struct Corners<'a> {
    lo: &'a [i64],
    hi: &'a [i64],
    clip: bool,
}

impl<'a> Corners<'a> {
    /// Boxes that must lie in the grid.
    pub fn new(lo: &'a [i64], hi: &'a [i64]) -> Self {
        Self { lo, hi, clip: false }
    }

    /// Whether to cut the boxes to the grid. A reversed box is an error either way.
    pub fn clip(self, clip: bool) -> Self {
        Self { clip, ..self }
    }

    pub(super) fn on(self, shape: &'a [usize]) -> Result<Placed<'a>> {
        Error::check_len(
            "coordinates",
            self.lo.len().next_multiple_of(shape.len()),
            self.lo.len(),
        )?;
        Error::check_len("coordinates", self.lo.len(), self.hi.len())?;
        Ok(Placed { corners: self, shape })
    }
}

pub(super) struct Placed<'a> {
    corners: Corners<'a>,
    shape: &'a [usize],
}

impl Boxes for Placed<'_> {
    fn len(&self) -> usize {
        self.corners.lo.len() / self.rank()
    }

    fn rank(&self) -> usize {
        self.shape.len()
    }

    fn read(&self, first: usize, out: &mut [Span]) -> Result<()> {
        let (Corners { lo, hi, clip }, rank) = (self.corners, self.rank());
        let mut axis = 0;
        for (at, ((span, &lo), &hi)) in
            out.iter_mut().zip(&lo[first * rank..]).zip(&hi[first * rank..]).enumerate()
        {
            let len = self.shape[axis];
            let cut = |end: i64| {
                if clip && lo <= hi { (end.max(0) as usize).min(len) as i64 } else { end }
            };
            *span = Span::checked(cut(lo).into(), cut(hi).into(), axis, len)
                .map_err(|error| error.in_row(first + at / rank))?;
            axis = if axis + 1 < rank { axis + 1 } else { 0 };
        }
        Ok(())
    }
}
