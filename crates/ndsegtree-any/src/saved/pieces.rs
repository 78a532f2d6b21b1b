//! A sparse grid as pieces: boxes that do not overlap, so that each has the value of its cells.
//!
//! The pieces are in row order. Two that share their ranges on the first few axes have, on the next axis, the same
//! range or ranges that do not meet. So a binary search on each axis in turn finds those that meet a box.

use ndsegtree_core::algebra::Scalar;
use ndsegtree_core::any_tree::values::Array;
use ndsegtree_core::each_item;
use ndsegtree_core::error::{Error, Result};
use ndsegtree_core::region::Span;
use ndsegtree_core::support::memory;

use super::npz::Saved;
use super::sweep::Sweep;
use crate::survey::line;

/// Cuts the boxes of some grids into pieces. The sweep numbers the boxes of one grid after those of another.
struct Cutter<'a> {
    grids: &'a [&'a Saved],
    lo: Vec<i64>,
    hi: Vec<i64>,
    /// For each grid, the value of each piece.
    values: Vec<Array<'static>>,
}

fn identity(grid: &Saved) -> Scalar {
    let identity = grid.spec.identity();
    identity.cast(grid.spec.wide()).unwrap_or(identity)
}

impl Cutter<'_> {
    /// Cuts some boxes, which all span `slabs` on the first axes.
    fn cut(&mut self, sweep: &Sweep, slabs: &[Span], boxes: &[usize]) -> Result<()> {
        if slabs.len() + 1 < sweep.shape.len() {
            return sweep.for_each_slab(slabs.len(), boxes, &mut |slab, boxes| {
                self.cut(sweep, &[slabs, &[slab]].concat(), boxes)
            });
        }
        sweep.for_each_stretch(boxes, &mut |stretch, boxes| {
            self.cut_stretch(sweep, slabs, stretch, boxes)
        })
    }

    fn cut_stretch(
        &mut self,
        sweep: &Sweep,
        slabs: &[Span],
        stretch: Span,
        boxes: &[usize],
    ) -> Result<()> {
        let (mut edges, mut runs, mut first_box) = (vec![], vec![], 0);
        for grid in self.grids {
            let (own, blank) = (first_box..first_box + grid.values.len(), identity(grid));
            let value_of = |index: &usize| match own.contains(index) {
                true => grid.values.get(index - own.start),
                false => blank,
            };
            let values = Array::collect(grid.spec.wide(), boxes.iter().map(value_of))?;
            let ranges = boxes.iter().map(|&index| sweep.span(index, slabs.len()));
            let own_runs;
            (edges, own_runs) = line::runs(&grid.spec, ranges, values, stretch)?;
            runs.push((own_runs, blank));
            first_box = own.end;
        }
        for (run, ends) in edges.windows(2).enumerate() {
            if runs.iter().all(|(own, blank)| own.get(run) == *blank) {
                continue;
            }
            if run > 0 && runs.iter().all(|(own, _)| own.get(run).is_same(own.get(run - 1))) {
                *self.hi.last_mut().expect("the run before is a piece") = ends[1] as i64;
            } else {
                self.push_box(slabs, Span { lo: ends[0], hi: ends[1] })?;
                for (all, (own, _)) in self.values.iter_mut().zip(&runs) {
                    each_item!(all, items => {
                        memory::reserve(items.to_mut(), 1)?;
                        items.to_mut().push(own.get(run).to());
                    });
                }
            }
        }
        Ok(())
    }

    fn push_box(&mut self, slabs: &[Span], run: Span) -> Result<()> {
        memory::reserve(&mut self.lo, slabs.len() + 1)?;
        memory::reserve(&mut self.hi, slabs.len() + 1)?;
        for span in slabs.iter().chain([&run]) {
            self.lo.push(span.lo as i64);
            self.hi.push(span.hi as i64);
        }
        Ok(())
    }
}

impl Saved {
    /// Cuts sparse grids of one shape into the same pieces, which cover each cell that is not the identity in some
    /// grid. Returns the first grid in that form, and the pieces' values in each other grid.
    #[doc(hidden)]
    pub fn pieces(grids: &[&Self]) -> Result<(Self, Vec<Array<'static>>), Error> {
        let (spec, mut joined) = (&grids[0].spec, [vec![], vec![]]);
        let mut values = Vec::new();
        for grid in grids {
            let boxes = grid.boxes.as_ref().filter(|_| grid.spec.shape == spec.shape);
            let (lo, hi) = boxes.ok_or(Error::Invalid("pieces need sparse grids".into()))?;
            Error::check_len("corners", grid.values.len() * spec.shape.len(), hi.len())?;
            for (all, own) in joined.iter_mut().zip([lo, hi]) {
                memory::reserve(all, own.len())?;
                all.extend(own);
            }
            values.push(Array::collect(grid.spec.wide(), [].into_iter())?);
        }
        let sweep = Sweep { lo: &joined[0], hi: &joined[1], shape: &spec.shape };
        let mut cutter = Cutter { grids, lo: vec![], hi: vec![], values };
        cutter.cut(&sweep, &[], &memory::collect(0..sweep.lo.len() / spec.shape.len())?)?;
        let Cutter { lo, hi, mut values, .. } = cutter;
        Ok((Self::of_boxes(spec.clone(), (lo, hi), values.remove(0)), values))
    }
}
