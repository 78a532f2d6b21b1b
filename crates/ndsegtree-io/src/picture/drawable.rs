//! A grid in the form that pictures are drawn from.

use anyhow::Result;
use ndsegtree_any::{AnyGrid, OpKind, Saved};

use crate::front_end::Front;
use crate::grid::nodata::Data;
use crate::grid::working::WorkingGrid;
use crate::report::sources::with_op;

pub struct Drawable {
    pub(super) grid: AnyGrid,
    /// If some cells have no data: a sum with a one in each of the others.
    pub(super) data_marks: Option<AnyGrid>,
    /// Whether `grid` is a sum of which only means are to be shown.
    pub(super) is_mean: bool,
}

impl Drawable {
    pub fn of_plain(grid: WorkingGrid) -> Result<Self> {
        Ok(Self { grid: grid.into_drawable()?, data_marks: None, is_mean: false })
    }

    /// `op` aggregates the cells, if that is not to be the grid's own operation.
    pub fn new(saved: Saved, op: Option<OpKind>, front: Front) -> Result<Self> {
        let load = |saved| WorkingGrid::load(saved, None)?.into_drawable();
        let data_marks = saved.counts.as_ref().map(|_| load(Data::of(&saved).marks(|_| true)?));
        let (is_mean, op) = (saved.sums.is_some() && op.is_none(), op.unwrap_or(saved.spec.op));
        let grid = load(with_op(saved, op, front)?)?;
        Ok(Self { grid, data_marks: data_marks.transpose()?, is_mean })
    }
}
