//! A sparse grid in a tree, from which a job copies only the boxes that it needs.

use std::ops::Range;

use anyhow::Result;
use ndsegtree_any::Saved;

use super::nodata::with_counts;

/// Gives what a grid holds in a box.
pub type ReadRanges = Box<dyn Fn(&[Range<usize>]) -> Result<Saved> + Send + Sync>;

pub struct SparseSource {
    /// The grid with none of its boxes. It tells whether there are counts, and whether the cells are means.
    pub blank: Saved,
    /// How many boxes the grid has.
    pub box_count: usize,
    /// Gives a copy of the grid, on its own axes, that is blank outside a box.
    pub read: ReadRanges,
}

impl SparseSource {
    pub fn new(rank: usize, box_count: usize, read: ReadRanges) -> Result<Self> {
        Ok(Self { blank: read(&vec![0..0; rank])?, box_count, read })
    }

    /// The same grid, with counts as `nodata::detach_counts` gives them.
    pub fn with_counts(self, counts: Self, is_mean: bool) -> Result<Self> {
        let Self { blank, box_count, read: read_cells } = self;
        let read = move |ranges: &[Range<usize>]| {
            with_counts(read_cells(ranges)?, (counts.read)(ranges)?, is_mean)
        };
        Self::new(blank.spec.shape.len(), box_count, Box::new(read))
    }

    pub fn whole(&self) -> Result<Saved> {
        (self.read)(&Vec::from_iter(self.blank.spec.shape.iter().map(|&len| 0..len)))
    }
}
