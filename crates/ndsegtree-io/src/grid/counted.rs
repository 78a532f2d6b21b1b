//! A grid that takes boxes, and counts them on each cell if it is to know which cells have data.

use anyhow::Result;
use ndsegtree_any::{Array, DType, Saved, Spec};
use ndsegtree_axes::{Axis, Cover, Rules};

use super::batch::Updates;
use super::nodata;
use super::working::{Overflow, Usage, WorkingGrid};
use crate::front_end::{Front, Silent};
use crate::memory;

pub struct CountedGrid {
    pub values: WorkingGrid,
    counts: Option<WorkingGrid>,
    is_mean: bool,
}

impl CountedGrid {
    /// A blank grid. If it is to hold means, `values` is a sum.
    pub(crate) fn new(values: WorkingGrid, is_mean: bool) -> Result<Self> {
        let spec = nodata::sum_spec(values.spec(), DType::I64);
        let counts = is_mean.then(|| WorkingGrid::new(spec, Overflow::Widen, Usage::Batches));
        Ok(Self { values, counts: counts.transpose()?, is_mean })
    }

    /// `open` makes the grid of the values.
    pub(crate) fn open(
        saved: Saved,
        is_mean: bool,
        open: impl FnOnce(Saved) -> Result<WorkingGrid>,
    ) -> Result<Self> {
        let (values, counts) = nodata::split(saved)?;
        let counts = counts.map(|counts| WorkingGrid::load(counts, None)).transpose()?;
        Ok(Self { values: open(values)?, counts, is_mean })
    }

    /// As `WorkingGrid::load`.
    pub fn load(saved: Saved, fixed: Option<DType>) -> Result<Self> {
        let is_mean = saved.sums.is_some();
        Self::open(saved, is_mean, |values| WorkingGrid::load(values, fixed))
    }

    pub fn spec(&self) -> &Spec {
        self.values.spec()
    }

    pub fn is_mean(&self) -> bool {
        self.is_mean
    }

    pub fn has_counts(&self) -> bool {
        self.counts.is_some()
    }

    /// An empty batch for boxes that are placed under some rules. A mean weighs each by what it covers of a cell.
    pub(crate) fn new_batch(is_mean: bool, rules: &Rules) -> Updates {
        Updates {
            weights: (is_mean && rules.cover == Cover::Overlap).then(Vec::new),
            ..Updates::default()
        }
    }

    pub(crate) fn apply(&mut self, updates: &Updates, front: Front) -> Result<()> {
        let shapes = &updates.shapes;
        if shapes.is_empty() {
            return self.apply_boxes(updates, front);
        }
        if shapes.boxes.iter().map(ExactSizeIterator::len).sum::<usize>() < updates.len() {
            self.apply_boxes(updates, front)?;
        }
        let axes = self.spec().coordinate_axes();
        let converter = shapes.converter(&axes)?;
        shapes.for_each_group(
            (&converter, &converter.grid().cells()),
            &axes,
            front,
            |group, runs| {
                self.apply_boxes(&updates.boxes_of_shapes(group, runs, axes.len())?, front)
            },
        )
    }

    fn apply_boxes(&mut self, updates: &Updates, front: Front) -> Result<()> {
        self.values.apply_batch(updates, &updates.values.array(), front)?;
        let Some(counts) = &mut self.counts else { return Ok(()) };
        let weights: Array = match &updates.weights {
            Some(weights) => weights[..].into(),
            None => memory::collect(std::iter::repeat_n(1i64, updates.len()))?.into(),
        };
        counts.apply_batch(updates, &weights, front)
    }

    /// As `Saved::grow`, before so many boxes are applied. Returns whether the grid has turned sparse.
    pub(crate) fn grow(&mut self, axes: &[Axis], gains: &[i64], boxes: usize) -> Result<bool> {
        let turns_sparse = self.values.outgrows_cells(axes, boxes);
        for grid in self.counts.iter_mut().chain([&mut self.values]) {
            grid.grow(axes, gains, turns_sparse)?;
        }
        Ok(turns_sparse)
    }

    /// Changes what the positions along the axes mean.
    pub(crate) fn set_axes(&mut self, axes: &[Axis]) -> Result<()> {
        self.counts.iter_mut().chain([&mut self.values]).try_for_each(|grid| grid.set_axes(axes))
    }

    pub fn into_saved(self, front: Front) -> Result<Saved> {
        let values = self.values.into_saved(front)?;
        let Some(counts) = self.counts else { return Ok(values) };
        nodata::join(values, counts.into_saved(&Silent)?, self.is_mean)
    }
}
