//! What is wanted of a file of boxes.

use anyhow::Result;
use ndsegtree_axes::Axis;

use crate::axes::advice::Job;
use crate::front_end::Front;
use crate::options::TableOptions;
use crate::table::selection::ColumnSelection;

#[derive(Clone, Copy)]
pub struct Request<'a, 'front> {
    pub options: &'a TableOptions,
    /// The axes of the grid that the boxes are for.
    pub axes: &'a [Axis],
    pub job: Job,
    /// Whether every column is needed, so that the rows can be written again.
    pub keeps_all: bool,
    /// The height and the width that each image is to be stretched to.
    pub stretch: Option<[f64; 2]>,
    pub front: Front<'front>,
}

impl Request<'_, '_> {
    /// The columns to read from a file of records, whose names have no operators in them.
    pub(super) fn selection(&self) -> Result<ColumnSelection> {
        ColumnSelection::new(self.options, self.axes, &|_| false)
    }
}
