//! A dense grid in memory whose cells have to be worked out, so that a job should read only the boxes that it needs.

use std::ops::Range;

use anyhow::Result;
use ndsegtree_any::{Saved, Spec, StoredValues};
use ndsegtree_core::region::Span;

use super::nodata::with_counts;

/// Gives the cells of a box, in row order.
pub type ReadBox = Box<dyn Fn(&[Range<usize>]) -> Result<StoredValues<'static>> + Send + Sync>;

/// A tree, or a grid that a program holds apart from its counts.
pub struct ComputedGrid {
    pub spec: Spec,
    read: ReadBox,
    counts: Option<Box<Self>>,
    is_mean: bool,
}

impl ComputedGrid {
    pub fn new(spec: Spec, read: ReadBox) -> Self {
        Self { spec, read, counts: None, is_mean: false }
    }

    /// The cells of a dense grid that has no counts.
    pub fn of_cells(Saved { spec, values, .. }: Saved) -> Self {
        let shape = spec.shape.clone();
        let read = move |ranges: &[Range<usize>]| {
            if ranges.iter().map(Range::len).eq(shape.iter().copied()) {
                return Ok(values.try_clone()?);
            }
            let spans = ranges.iter().map(|range| Span { lo: range.start, hi: range.end });
            Ok(values.of_box(&shape, &Vec::from_iter(spans))?.into())
        };
        Self::new(spec, Box::new(read))
    }

    /// The same grid, with counts as `nodata::detach_counts` gives them.
    pub fn with_counts(self, counts: Self, is_mean: bool) -> Self {
        Self { counts: Some(Box::new(counts)), is_mean, ..self }
    }

    /// A box, as a grid whose axes are plain indices.
    pub fn part(&self, ranges: &[Range<usize>]) -> Result<Saved> {
        let Spec { storage, op, dtype, modulus, .. } = self.spec;
        let mut spec = Spec::new(storage, op, dtype, ranges.iter().map(Range::len).collect());
        spec.modulus = modulus;
        let cells = Saved::of_stored(spec, (self.read)(ranges)?);
        match &self.counts {
            Some(counts) => with_counts(cells, counts.part(ranges)?, self.is_mean),
            None => Ok(cells),
        }
    }

    pub fn whole(&self) -> Result<Saved> {
        let mut saved = self.part(&Vec::from_iter(self.spec.shape.iter().map(|&len| 0..len)))?;
        saved.spec = self.spec.clone();
        Ok(saved)
    }

    pub fn without_cells(&self) -> Saved {
        without_cells(&self.spec, self.counts.is_some(), self.is_mean)
    }
}

/// A dense grid with none of its cells. It tells whether there are counts, and whether the cells are means.
pub fn without_cells(spec: &Spec, has_counts: bool, is_mean: bool) -> Saved {
    let no_values = || StoredValues::from(Vec::<i64>::new());
    let mut saved = Saved::of_stored(spec.clone(), no_values());
    saved.counts = has_counts.then(no_values);
    saved.sums = is_mean.then(no_values);
    saved
}
