//! Applying a batch whose boxes may cover some cells only in part.

use anyhow::Result;
use ndsegtree_any::{Array, DType, add_overlapping};

use super::batch::Updates;
use super::working::WorkingGrid;
use crate::front_end::Front;

/// The fewest boxes that are split into their parts at once.
const LEAST_SPLIT: usize = 1 << 16;

impl WorkingGrid {
    /// Applies the boxes of a batch, with a value for each.
    pub(super) fn apply_batch(
        &mut self,
        updates: &Updates,
        values: &Array,
        front: Front,
    ) -> Result<()> {
        if updates.overlaps.is_empty() {
            return self.apply(updates.boxes.corners(), values, front);
        }
        if self.add_to_plane(updates, values, front)? {
            return Ok(());
        }
        // The parts of one share then take about as much memory as the whole batch does.
        let (rank, count) = (self.spec().shape.len(), updates.len());
        let share = (count * count / updates.part_count(rank)).max(LEAST_SPLIT);
        for first in (0..count).step_by(share) {
            let parts = updates.parts_of(first..count.min(first + share), values, rank)?;
            self.apply(parts.boxes.corners(), &parts.values.array(), front)?;
        }
        Ok(())
    }

    /// Adds the boxes without splitting them, if the grid is a dense plane of sums and that is faster. Returns
    /// whether it did.
    fn add_to_plane(&mut self, updates: &Updates, values: &Array, front: Front) -> Result<bool> {
        let (&[height, width], Array::F64(floats)) = (&self.spec().shape[..], values) else {
            return Ok(false);
        };
        let mut boxes = updates.boxes.corners();
        if !self.is_dense_sum() || self.widened_for(boxes, values)? != DType::F64 {
            return Ok(false);
        }
        if let Some(flag) = front.stop_flag() {
            boxes = boxes.stop_on(flag);
        }
        self.change_floats(|cells| {
            Ok(add_overlapping([height, width], cells, boxes, &updates.overlaps, floats)?)
        })
    }
}
