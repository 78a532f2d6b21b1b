//! The array of the paper's tree, and the passes over all of it, each in O(cells).
//!
//! Along an axis, every slot is a *row*: all the slots of the axes after it.

use super::axis::PaperAxis;
use super::kernel::Kernels;
use crate::algebra::Algebra;
use crate::error::Result;
use crate::support::memory::{self, Buffer};
use crate::support::parallel::{self, GRAIN};

pub struct PaperTree<A: Algebra> {
    pub(super) kernels: Kernels<A>,
    pub(super) shape: Vec<usize>,
    pub(super) axes: Vec<PaperAxis>,
    /// One array with an axis for each of `axes`, in row order.
    pub(super) slots: Buffer<A::Slot>,
}

impl<A: Algebra> Kernels<A> {
    /// Makes blank `slots` hold `cells`.
    pub(super) fn import(&self, axes: &[PaperAxis], slots: &mut [A::Slot], cells: &[A::Slot]) {
        let (axis, inner) = axes.split_first().expect("a grid has an axis");
        let leaves = &mut slots[..axis.len * axis.stride];
        if inner.is_empty() {
            leaves.copy_from_slice(cells);
        } else {
            let width = cells.len() / axis.len;
            parallel::chunks(leaves, axis.stride, GRAIN, &|index, row| {
                self.import(inner, row, &cells[index * width..][..width]);
            });
        }
        self.pull_up(axis, slots);
    }

    /// For each node of level 0, a row that combines its `each` with those of its ancestors.
    pub(super) fn inherited(&self, axis: &PaperAxis, slots: &[A::Slot]) -> Result<Vec<A::Slot>> {
        let width = axis.stride;
        let mut rows = memory::filled(axis.nodes(0) * width, self.algebra.identity())?;
        for level in (0..axis.levels).rev() {
            // Backwards, so that a parent's row is overwritten only after its children have it.
            for node in (0..axis.nodes(level)).rev() {
                let (parent, each) = (node / axis.fan_out(), axis.each_slot(level, node));
                rows.copy_within(parent * width..(parent + 1) * width, node * width);
                self.combine_rows(&mut rows[node * width..][..width], axis.row(slots, each));
            }
        }
        Ok(rows)
    }

    /// Moves every `each` into the leaves. The nodes are then stale until `pull_up`.
    pub(super) fn push_down(&self, axis: &PaperAxis, slots: &mut [A::Slot]) -> Result<()> {
        let inherited = self.inherited(axis, slots)?;
        parallel::chunks(
            &mut slots[..axis.len * axis.stride],
            axis.stride,
            GRAIN,
            &|index, row| {
                self.combine_rows(row, axis.row(&inherited, index / axis.lanes));
            },
        );
        Ok(())
    }

    /// Recomputes the nodes from the leaves: no `each`, and a `local` that totals the children.
    pub(super) fn pull_up(&self, axis: &PaperAxis, slots: &mut [A::Slot]) {
        let (algebra, width) = (&self.algebra, axis.stride);
        let (lanes, fan_out) = (axis.lanes, axis.fan_out());
        for level in 0..axis.levels {
            let (below, nodes) = slots.split_at_mut(axis.each_slot(level, 0) * width);
            let children = |node: usize| match level.checked_sub(1) {
                None => (node * lanes..axis.len.min((node + 1) * lanes)).step_by(1),
                Some(level) => {
                    let end = axis.nodes(level).min((node + 1) * fan_out);
                    (axis.each_slot(level, node * fan_out) + 1..axis.each_slot(level, end))
                        .step_by(2)
                }
            };
            let nodes = &mut nodes[..2 * axis.nodes(level) * width];
            if width == 1 {
                for (node, pair) in nodes.as_chunks_mut().0.iter_mut().enumerate() {
                    let total = children(node)
                        .fold(algebra.identity(), |sum, at| algebra.combine(sum, below[at]));
                    *pair = [algebra.identity(), total];
                }
                continue;
            }
            parallel::chunks(nodes, 2 * width, GRAIN, &|node, pair| {
                pair.fill(algebra.identity());
                children(node)
                    .for_each(|at| self.combine_rows(&mut pair[width..], axis.row(below, at)));
            });
        }
    }
}
