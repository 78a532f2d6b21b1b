//! Extremes and counts along a line, from its runs.

use super::label_groups::LabelGroups;
use super::line;
use crate::algebra::Scalar;
use crate::any::runtime::any_grid::AnyGrid;
use crate::any::runtime::kinds::{OpKind, Storage};
use crate::any::runtime::spec::Spec;
use crate::any::runtime::values::Array;
use crate::error::Result;
use crate::region::Span;

pub struct Profile {
    /// Where each run starts, and where the last ends.
    edges: Vec<usize>,
    runs: Array<'static>,
    /// How many cells before each edge are not zero, once that has been asked.
    counts: Vec<usize>,
    /// A lazy tree of the runs' values, built when an extreme is first asked for.
    tree: Option<AnyGrid>,
}

impl Profile {
    /// The profile of a group whose cells form a line. `values` has the value of each of the grid's boxes.
    pub fn new(spec: &Spec, groups: &LabelGroups, group: usize, values: &Array) -> Result<Self> {
        let (axis, boxes) = (groups.positions[0], groups.boxes(group));
        let ranges = boxes.clone().map(|(_, spans)| spans[axis]);
        let values = Array::collect(values.dtype(), boxes.map(|(index, _)| values.get(index)))?;
        let (edges, runs) = line::runs(spec, ranges, values, groups.window[axis])?;
        Ok(Self { edges, runs, counts: vec![], tree: None })
    }

    /// The run that holds a cell, or the last one for the cell past the end.
    fn run_at(&self, cell: usize) -> usize {
        self.edges.partition_point(|&edge| edge <= cell).min(self.runs.len()) - 1
    }

    /// The first least or greatest of some cells, and its value.
    pub fn extreme(&mut self, span: Span, op: OpKind) -> Result<(usize, Scalar)> {
        let tree = match &mut self.tree {
            Some(tree) => tree,
            none => {
                let spec = Spec::new(Storage::Lazy, op, self.runs.dtype(), vec![self.runs.len()]);
                none.insert(AnyGrid::from_cells(spec, self.runs.borrowed())?)
            }
        };
        let first = self.edges.partition_point(|&edge| edge <= span.lo) - 1;
        let end = self.edges.partition_point(|&edge| edge < span.hi);
        let run = first + tree.locate((first..end,), op)?.expect("the span has cells");
        Ok((self.edges[run].max(span.lo), self.runs.get(run)))
    }

    /// How many of some cells are not zero.
    pub fn count(&mut self, span: Span) -> usize {
        let is_set = |run: usize| usize::from(self.runs.get(run).to_f64() != 0.0);
        if self.counts.is_empty() {
            let mut total = 0;
            for (run, edges) in self.edges.windows(2).enumerate() {
                self.counts.push(total);
                total += is_set(run) * (edges[1] - edges[0]);
            }
        }
        let before = |cell: usize| {
            let run = self.run_at(cell);
            self.counts[run] + is_set(run) * (cell - self.edges[run])
        };
        before(span.hi) - before(span.lo)
    }
}
