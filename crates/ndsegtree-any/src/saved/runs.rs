//! A grid's cells as runs along its last axis, whether it keeps cells or boxes.

use ndsegtree_core::algebra::Scalar;
use ndsegtree_core::any_tree::values::Array;
use ndsegtree_core::error::Error;
use ndsegtree_core::region::{MAX_RANK, Span, unravel};
use ndsegtree_core::support::memory;

use super::npz::Saved;
use super::sweep::Sweep;
use crate::survey::line;

/// Cells that follow each other on the last axis, and are equal.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// The first of them. Indices past the grid's rank are zero.
    pub cell: [usize; MAX_RANK],
    /// How many there are.
    pub len: usize,
    /// What each holds.
    pub value: Scalar,
}

type Visit<'a, E> = &'a mut dyn FnMut(Run) -> Result<(), E>;

/// Joins the runs of one line, and drops those of the identity.
struct Joiner<'a, E> {
    axis: usize,
    identity: Scalar,
    run: Run,
    visit: Visit<'a, E>,
}

impl<'a, E> Joiner<'a, E> {
    fn new(saved: &Saved, cell: [usize; MAX_RANK], visit: Visit<'a, E>) -> Self {
        let identity = saved.spec.identity();
        let identity = identity.cast(saved.spec.wide()).unwrap_or(identity);
        let run = Run { cell, len: 0, value: identity };
        Self { axis: saved.spec.shape.len() - 1, identity, run, visit }
    }

    #[inline]
    fn push(&mut self, start: usize, len: usize, value: Scalar) -> Result<(), E> {
        if !value.is_same(self.run.value) || start != self.run.cell[self.axis] + self.run.len {
            self.flush()?;
            self.run.cell[self.axis] = start;
            self.run.value = value;
        }
        self.run.len += len;
        Ok(())
    }

    #[inline]
    fn flush(&mut self) -> Result<(), E> {
        if self.run.len > 0 && self.run.value != self.identity {
            (self.visit)(self.run)?;
        }
        self.run.len = 0;
        Ok(())
    }
}

/// The runs of a sparse grid.
struct Runs<'a> {
    saved: &'a Saved,
    sweep: Sweep<'a>,
}

impl Runs<'_> {
    /// Visits the runs under some boxes, which all hold `cell` on the axes before this one.
    fn along<E: From<Error>>(
        &self,
        axis: usize,
        boxes: &[usize],
        cell: [usize; MAX_RANK],
        visit: Visit<E>,
    ) -> Result<(), E> {
        if axis + 1 == self.sweep.shape.len() {
            return self.along_line(boxes, Joiner::new(self.saved, cell, visit));
        }
        self.sweep.for_each_slab(axis, boxes, &mut |slab, boxes| {
            self.across_slab(axis, slab, boxes, cell, visit)
        })
    }

    /// Each layer of a slab is under the same boxes, and so has the same runs.
    fn across_slab<E: From<Error>>(
        &self,
        axis: usize,
        slab: Span,
        boxes: &[usize],
        mut cell: [usize; MAX_RANK],
        visit: Visit<E>,
    ) -> Result<(), E> {
        cell[axis] = slab.lo;
        if slab.len() == 1 {
            return self.along(axis + 1, boxes, cell, visit);
        }
        let mut runs = Vec::new();
        let mut keep = |run| memory::reserve(&mut runs, 1).map(|()| runs.push(run));
        self.along::<Error>(axis + 1, boxes, cell, &mut keep)?;
        for layer in (slab.lo..slab.hi).take_while(|_| !runs.is_empty()) {
            for &(mut run) in &runs {
                run.cell[axis] = layer;
                visit(run)?;
            }
        }
        Ok(())
    }

    fn along_line<E: From<Error>>(&self, boxes: &[usize], mut joiner: Joiner<E>) -> Result<(), E> {
        let Saved { spec, values, .. } = self.saved;
        self.sweep.for_each_stretch::<E>(boxes, &mut |stretch, boxes| {
            let ranges = boxes.iter().map(|&index| self.sweep.span(index, joiner.axis));
            let own = Array::collect(spec.wide(), boxes.iter().map(|&index| values.get(index)))?;
            let (edges, runs) = line::runs(spec, ranges, own, stretch)?;
            let mut runs = edges.windows(2).zip(runs.iter());
            runs.try_for_each(|(edges, value)| joiner.push(edges[0], edges[1] - edges[0], value))
        })?;
        joiner.flush()
    }
}

impl Saved {
    /// Visits, in row order, each longest run of equal cells along the last axis that are not the
    /// identity. A sparse grid is swept, and its cells are never all held.
    ///
    /// ```
    /// use ndsegtree::any::{AnyGrid, DType, OpKind, Saved, Spec, Storage};
    ///
    /// let mut depth = AnyGrid::new(Spec::new(Storage::Sparse, OpKind::Sum, DType::I64, vec![1 << 40]))?;
    /// depth.update((100..300,), 1.into())?;
    /// depth.update((300..400,), 1.into())?;
    ///
    /// let mut runs = vec![];
    /// Saved::of(&depth)?.for_each_run(|run| Ok::<_, ndsegtree::Error>(runs.push((run.cell[0], run.len))))?;
    /// assert_eq!(runs, [(100, 300)]);
    /// # Ok::<(), ndsegtree::Error>(())
    /// ```
    pub fn for_each_run<E: From<Error>>(
        &self,
        mut visit: impl FnMut(Run) -> Result<(), E>,
    ) -> Result<(), E> {
        self.spec.check()?;
        let (shape, count) = (&self.spec.shape, self.values.len());
        if let Some((lo, hi)) = &self.boxes {
            Error::check_len("corners", count * shape.len(), lo.len().min(hi.len()))?;
            let runs = Runs { saved: self, sweep: Sweep { lo, hi, shape } };
            return runs.along(0, &memory::collect(0..count)?, [0; MAX_RANK], &mut visit);
        }
        let row_len = shape[shape.len() - 1];
        for first in (0..count).step_by(row_len.max(1)) {
            let mut joiner = Joiner::new(self, unravel(first, shape), &mut visit);
            (0..row_len).try_for_each(|at| joiner.push(at, 1, self.values.get(first + at)))?;
            joiner.flush()?;
        }
        Ok(())
    }
}
