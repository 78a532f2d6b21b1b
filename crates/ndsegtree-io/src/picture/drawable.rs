//! A grid in the form that pictures are drawn from.

use std::ops::Range;

use anyhow::Result;
use ndsegtree_any::{AnyGrid, Array, DType, OpKind, Saved, Spec, Storage};
use ndsegtree_core::engines::traits::bin_span;
use ndsegtree_core::region::Span;

use crate::front_end::Front;
use crate::grid::nodata::Data;
use crate::grid::pooling::{self, AxisBins};
use crate::grid::working::WorkingGrid;
use crate::report::sources::with_op;

pub struct Drawable {
    pub(super) grid: DrawnGrid,
    /// If some cells have no data: a sum with a one in each of the others.
    pub(super) data_marks: Option<DrawnGrid>,
    /// Whether `grid` is a sum of which only means are to be shown.
    pub(super) is_mean: bool,
}

#[allow(clippy::large_enum_variant)]
pub(super) enum DrawnGrid {
    /// Cells that are read where they are, and the operation that gives their aggregates.
    Cells(Saved, OpKind),
    Other(AnyGrid),
}

impl DrawnGrid {
    fn new(saved: Saved) -> Result<Self> {
        let op = match (saved.spec.op, saved.spec.dtype) {
            (OpKind::Or, DType::Bool) => OpKind::Max,
            (op, _) => op,
        };
        if saved.boxes.is_none()
            && saved.spec.modulus.is_none()
            && pooling::can_pool(&saved.values, op)
        {
            return Ok(Self::Cells(saved, op));
        }
        WorkingGrid::load(saved, None)?.into_drawable().map(Self::Other)
    }

    pub fn spec(&self) -> &Spec {
        match self {
            Self::Cells(saved, _) => &saved.spec,
            Self::Other(grid) => grid.spec(),
        }
    }

    /// As `AnyGrid::pool`, by the grid's own operation.
    pub fn pool(&self, cells: &[Range<usize>], bins: &[usize]) -> Result<Array<'static>> {
        let (saved, op) = match self {
            Self::Cells(saved, op) => (saved, *op),
            Self::Other(grid) => return Ok(grid.pool(cells, bins, grid.spec().op)?),
        };
        let divided = |(cells, &count): (&Range<usize>, &usize)| {
            let mut listed = AxisBins::default();
            for bin in 0..count {
                let Span { lo, hi } = bin_span(Span { lo: cells.start, hi: cells.end }, count, bin);
                listed.push(lo..hi)?;
                listed.end_bin()?;
            }
            Ok(listed)
        };
        let bins = cells.iter().zip(bins).map(divided).collect::<Result<Vec<_>>>()?;
        pooling::pool(&saved.values, &saved.spec.shape, &bins, op)
    }

    /// The grid, if it keeps boxes.
    pub fn sparse(&self) -> Option<&AnyGrid> {
        match self {
            Self::Other(grid) if grid.spec().storage == Storage::Sparse => Some(grid),
            _ => None,
        }
    }
}

impl Drawable {
    pub fn of_plain(grid: WorkingGrid) -> Result<Self> {
        Ok(Self { grid: DrawnGrid::Other(grid.into_drawable()?), data_marks: None, is_mean: false })
    }

    /// `op` aggregates the cells, if that is not to be the grid's own operation.
    pub fn new(saved: Saved, op: Option<OpKind>, front: Front) -> Result<Self> {
        let data_marks =
            saved.counts.as_ref().map(|_| DrawnGrid::new(Data::of(&saved).marks(|_| true)?));
        let (is_mean, op) = (saved.sums.is_some() && op.is_none(), op.unwrap_or(saved.spec.op));
        let grid = DrawnGrid::new(with_op(saved, op, front)?)?;
        Ok(Self { grid, data_marks: data_marks.transpose()?, is_mean })
    }
}
