//! Shapes that wait in a batch beside its boxes, and are cut into runs only when the batch is used.

use std::ops::Range;
use std::sync::Arc;

use anyhow::{Error, Result};
use ndsegtree_axes::shapes::{CellRanges, CellRun, Geometry, ScanConverter, ShapeFault, ShapeGrid};
use ndsegtree_axes::{Axis, Cover, Rules};

use crate::front_end::Front;
use crate::memory;

/// A row's shape.
pub struct RowShape {
    pub geometry: Geometry,
    /// The first of the two axes that it lies on.
    pub axis: usize,
    /// The row as a message names it: the table and the word for a row, and then its number.
    pub place: (Arc<str>, usize),
}

#[derive(Default, PartialEq)]
pub struct BatchShapes {
    pub geometries: Vec<Geometry>,
    /// For each shape, the batch's boxes that give its cells on the other axes. On its own two, they are empty.
    pub boxes: Vec<Range<usize>>,
    places: Vec<(Arc<str>, usize)>,
    pub vertex_count: usize,
    pub axis: usize,
    cover: Cover,
    spreads: bool,
}

impl BatchShapes {
    pub fn push(&mut self, shape: RowShape, boxes: Range<usize>, rules: &Rules) -> Result<()> {
        (self.axis, self.cover, self.spreads) = (shape.axis, rules.cover, rules.spread);
        self.vertex_count += shape.geometry.vertex_count();
        memory::push(&mut self.boxes, boxes)?;
        memory::push(&mut self.places, shape.place)?;
        memory::push(&mut self.geometries, shape.geometry)
    }

    pub fn is_empty(&self) -> bool {
        self.geometries.is_empty()
    }

    /// What cuts the shapes, for a grid on some axes.
    pub fn converter(&self, axes: &[Axis]) -> Result<ScanConverter> {
        let grid = ShapeGrid::on_axes(&axes[self.axis], &axes[self.axis + 1])?;
        Ok(ScanConverter::new(grid, self.cover).spread(self.spreads))
    }

    /// An error about one of the shapes, with its row named.
    pub fn in_row(&self, shape: usize, error: Error) -> Error {
        let (table, line) = &self.places[shape];
        error.context(format!("{table} {line}"))
    }

    /// Calls `visit` on some of the shapes at a time, with the runs that each has among some cells.
    pub fn for_each_group(
        &self,
        (converter, within): (&ScanConverter, &CellRanges),
        axes: &[Axis],
        front: Front,
        mut visit: impl FnMut(Range<usize>, &[Vec<CellRun>]) -> Result<()>,
    ) -> Result<()> {
        let (cells, mut first) =
            (axes.iter().map(Axis::cell_count).fold(1, usize::saturating_mul), 0);
        while first < self.geometries.len() {
            let group = first..first + converter.batch_len(&self.geometries[first..], cells);
            let runs =
                converter.runs_of_many(&self.geometries[group.clone()], within, front.stop_flag());
            let runs = runs.map_err(|ShapeFault { index, error, .. }| {
                self.in_row(first + index, error.into())
            })?;
            first = group.end;
            visit(group, &runs)?;
        }
        Ok(())
    }

    /// Gives a box the cells of a run on the shapes' two axes.
    #[inline(always)]
    pub fn set_run(&self, ends: &mut [[i64; 2]], run: &CellRun) {
        ends[self.axis] = [run.row, run.row + 1].map(i64::from);
        ends[self.axis + 1] = [run.start, run.end].map(i64::from);
    }
}
