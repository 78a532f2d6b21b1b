//! A grid that has taken all its boxes.

use anyhow::Result;
use ndsegtree_any::{Saved, Spec};

use crate::front_end::Front;
use crate::grid::counted::CountedGrid;
use crate::grid::working::WorkingGrid;
use crate::grid::{lengths, nodata};
use crate::options::{Lengths, TableOptions};
use crate::picture::drawable::Drawable;
use crate::report::answerer::total;

pub enum Finished {
    /// A grid that can answer and be drawn as it stands, even if its cells are too large to be saved.
    Plain(Box<WorkingGrid>),
    /// A grid with counts, or with lengths that the user gave.
    Saved(Box<Saved>),
}

impl Finished {
    /// Gives the grid any new lengths, and holds its boxes to those that it has. `table` is where they came from.
    pub(super) fn of(
        grid: CountedGrid,
        new_lengths: Option<&Lengths>,
        table: &TableOptions,
        front: Front,
    ) -> Result<Self> {
        let has_lengths =
            new_lengths.is_some() || lengths::given(&grid.spec().coordinate_axes()).is_some();
        if !has_lengths && !grid.has_counts() {
            return Ok(Self::Plain(grid.values.into()));
        }
        let (mut saved, cuts) = (grid.into_saved(front)?, table.fit.clip || table.open_ends);
        match new_lengths {
            Some(new) => saved = lengths::set(saved, new, cuts, front)?,
            None => lengths::keep_within(&mut saved, cuts, front)?,
        }
        Ok(Self::Saved(saved.into()))
    }

    pub fn spec(&self) -> &Spec {
        match self {
            Self::Plain(grid) => grid.spec(),
            Self::Saved(saved) => &saved.spec,
        }
    }

    /// The name of the grid's operation, and its aggregate of the whole grid.
    pub fn total(&self) -> Result<(&'static str, String)> {
        Ok(match self {
            Self::Plain(grid) => (grid.spec().op.name(), grid.total()),
            Self::Saved(saved) => (nodata::op_name(saved), total(saved.try_clone()?)?),
        })
    }

    pub fn saved(&self, front: Front) -> Result<Saved> {
        match self {
            Self::Plain(grid) => grid.saved(front),
            Self::Saved(saved) => Ok(saved.try_clone()?),
        }
    }

    pub fn into_saved(self, front: Front) -> Result<Saved> {
        match self {
            Self::Plain(grid) => grid.into_saved(front),
            Self::Saved(saved) => Ok(*saved),
        }
    }

    pub fn into_drawable(self, front: Front) -> Result<Drawable> {
        match self {
            Self::Plain(grid) => Drawable::of_plain(*grid),
            Self::Saved(saved) => Drawable::new(*saved, None, front),
        }
    }
}
