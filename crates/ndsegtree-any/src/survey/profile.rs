//! Extremes and counts along lines, from their runs.

use std::ops::Range;

use ndsegtree_core::algebra::Scalar;
use ndsegtree_core::any_tree::kinds::{OpKind, Storage};
use ndsegtree_core::any_tree::values::Array;
use ndsegtree_core::error::Result;
use ndsegtree_core::region::Span;
use ndsegtree_core::support::memory;

use super::label_groups::LabelGroups;
use super::line::Runs;
use crate::grid::AnyGrid;
use crate::spec::Spec;

/// The runs of some consecutive groups, each of which is a line. Short lines share a profile, since making one
/// costs as much as a hundred boxes do.
pub struct Profile {
    pub first_group: usize,
    /// Where each line's edges start in `edges`, and where the last line's end.
    lines: Vec<usize>,
    /// As in `Runs`.
    edges: Vec<usize>,
    runs: Array<'static>,
    /// How many cells of its line before each edge are not zero, once that has been asked.
    counts: Vec<usize>,
    /// A lazy tree of the runs' values, built when an extreme is first asked for.
    tree: Option<AnyGrid>,
}

impl Profile {
    /// `values` has the value of each of the grid's boxes.
    pub fn new(
        spec: &Spec,
        all: &LabelGroups,
        groups: Range<usize>,
        values: &Array,
    ) -> Result<Self> {
        let (axis, mut runs, mut lines) = (all.positions[0], Runs::default(), vec![0]);
        for group in groups.clone() {
            let boxes = all.boxes(group..group + 1);
            runs.push_line(boxes.map(|(_, spans)| spans[axis]), all.window[axis])?;
            lines.push(runs.edges.len());
        }
        let own_values = all.boxes(groups.clone()).map(|(index, _)| values.get(index));
        let (edges, runs) = runs.finish(spec, Array::collect(values.dtype(), own_values)?)?;
        Ok(Self { first_group: groups.start, lines, edges, runs, counts: vec![], tree: None })
    }

    /// The runs that some cells of a group's line lie in.
    fn runs_of(&self, group: usize, span: Span) -> Range<usize> {
        let line = group - self.first_group;
        let (first, edges) =
            (self.lines[line], &self.edges[self.lines[line]..self.lines[line + 1]]);
        let start = edges.partition_point(|&edge| edge <= span.lo) - 1;
        first + start..first + edges.partition_point(|&edge| edge < span.hi)
    }

    /// The first least or greatest of some cells of a group's line, and its value.
    pub fn extreme(&mut self, group: usize, span: Span, op: OpKind) -> Result<(usize, Scalar)> {
        let runs = self.runs_of(group, span);
        let tree = match &mut self.tree {
            Some(tree) => tree,
            none => {
                let spec = Spec::new(Storage::Lazy, op, self.runs.dtype(), vec![self.runs.len()]);
                none.insert(AnyGrid::from_cells(spec, self.runs.borrowed())?)
            }
        };
        let run = runs.start + tree.locate((runs,), op)?.expect("the span has cells");
        Ok((self.edges[run].max(span.lo), self.runs.get(run)))
    }

    /// How many of some cells of a group's line are not zero.
    pub fn count(&mut self, group: usize, span: Span) -> Result<usize> {
        let is_set = |run: usize| usize::from(self.runs.get(run).to_f64() != 0.0);
        if self.counts.is_empty() {
            self.counts = memory::filled(self.edges.len(), 0)?;
            for run in self.lines.windows(2).flat_map(|line| line[0]..line[1] - 1) {
                let len = self.edges[run + 1] - self.edges[run];
                self.counts[run + 1] = self.counts[run] + is_set(run) * len;
            }
        }
        let before =
            |run: usize, cell: usize| self.counts[run] + is_set(run) * (cell - self.edges[run]);
        let runs = self.runs_of(group, span);
        Ok(before(runs.end - 1, span.hi) - before(runs.start, span.lo))
    }
}
