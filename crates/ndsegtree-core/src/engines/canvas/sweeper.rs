//! The sweep of one band. It knows nothing of the cells' type.
//!
//! One running row holds the sum of the boxes that have begun and not yet ended. It changes only at
//! a box's two *edges*, and is added to each row of cells in turn.

use super::bands::{Band, Form, STRETCH};
use super::differences::{add_running_sums, mark_corners};
use super::edges::{Edge, Edges};
use super::layout::Layout;
use super::runs;
use super::steps::Steps;
use super::words::{Counter, Encoding, Load};
use crate::error::Result;
use crate::region::{MAX_RANK, Span};
use crate::support::memory::{self, Buffer};
use crate::support::raw::SimdLevel;

/// In units of painting one word: starting on a run, passing a word along one axis of a difference
/// array, and writing one sum of `Steps`.
const RUN_COST: usize = 64;
const PASS_COST: usize = 4;
const STEPS_COST: usize = 1;

/// Takes the sums of a stretch of cells, and its position in the band. The positions rise.
pub type Add<'a, C> = &'a mut dyn FnMut(usize, &[C]);

/// All the memory that a band's sweep needs.
pub struct Sweeper<E: Encoding> {
    encoding: E,
    edges: Edges<E::Value>,
    running: Buffer<E::Counter>,
    /// The difference array of the current row, if a row has one axis.
    steps: Steps<E::Counter>,
    /// The difference array of a row that has several axes. It is all zeros between uses.
    differences: Vec<E::Counter>,
}

impl<E: Encoding> Sweeper<E> {
    /// Makes room for any band that is no larger than this one, under a load's boxes.
    pub fn new(band: &Band, load: Load<E>) -> Result<Self> {
        let row = band.row_layout();
        let (row_len, is_flat) = (row.cell_count(), row.shape().len() == 1);
        Ok(Self {
            encoding: load.encoding,
            edges: Edges::new(band, load.boxes.len())?,
            running: Steps::line(row_len)?,
            steps: Steps::new(if is_flat { row_len } else { 0 })?,
            differences: memory::zeroed(if is_flat { 0 } else { row_len })?,
        })
    }

    /// Calls `add` on each stretch of the band's cells that a box may cover. Only a bad box fails.
    pub fn sweep(
        &mut self,
        level: SimdLevel,
        band: &Band,
        load: Load<E>,
        add: Add<E::Counter>,
    ) -> Result<()> {
        self.edges.sort(band, load)?;
        if band.form == Form::Line {
            level.run(
                #[inline(always)]
                || self.sweep_line(band, add),
            );
            return Ok(());
        }
        let layout = band.row_layout();
        let used = self.edges.used;
        let mut open_boxes = 0;
        for row in 0..band.row_count() {
            if self.edges.are_any_at(row) {
                level.run(
                    #[inline(always)]
                    || self.cross(&layout, row),
                );
            }
            open_boxes += self.edges.openings[row];
            if open_boxes > 0 {
                add(row * layout.cell_count() + used.lo, &self.running[used.lo..used.hi]);
            }
        }
        self.running.fill(E::Counter::NONE);
        self.steps.clear();
        Ok(())
    }

    /// Brings the running row across one row's edges. Each is painted onto it, unless one pass over
    /// their differences would cost less.
    #[inline(always)]
    fn cross(&mut self, layout: &Layout, row: usize) {
        match layout.shape().len() {
            1 => self.cross_flat(layout.cell_count(), row),
            _ => self.cross_deep(layout, row),
        }
    }

    #[inline(always)]
    fn cross_flat(&mut self, len: usize, row: usize) {
        let edges = self.edges.at(row);
        let spend = |left: usize, edge: &Edge<_>| {
            left.checked_sub(RUN_COST + (edge.last - edge.first) as usize)
        };
        let is_painted = edges.clone().flatten().try_fold(len * STEPS_COST, spend).is_some();
        let running = &mut self.running[..];
        let (encoding, mut rise) = (self.encoding, self.steps.riser());
        for block in edges {
            for &Edge { first, last, value } in block {
                let (first, last, amount) = (first as usize, last as usize, encoding.encode(value));
                rise(first, amount);
                rise(last + 1, E::Counter::NONE.take(amount));
                if is_painted {
                    running[first..last + 1].iter_mut().for_each(|sum| *sum = sum.add(amount));
                }
            }
        }
        drop(rise);
        if !is_painted {
            self.steps.write_sums(E::Counter::NONE, running);
        }
    }

    #[inline(always)]
    fn cross_deep(&mut self, layout: &Layout, row: usize) {
        let edges = self.edges.at(row);
        let (count, rank) = (edges.clone().map(<[_]>::len).sum(), layout.shape().len());
        let pass_cost = 2 * layout.cell_count() * rank * PASS_COST;
        let mut section = [Span::default(); MAX_RANK];
        let section = &mut section[..rank];
        let mut by_differences = false;
        for &Edge { mut first, mut last, value } in edges.flatten() {
            let amount = self.encoding.encode(value);
            for (span, &stride) in section.iter_mut().zip(layout.strides()) {
                let stride = stride as u32;
                *span = Span { lo: (first / stride) as usize, hi: (last / stride) as usize + 1 };
                first %= stride;
                last %= stride;
            }
            let runs = layout.runs(section);
            // The edges share the price of the pass, if they are all like this one.
            by_differences |=
                (runs.count * (RUN_COST + runs.len)).saturating_mul(count) > pass_cost;
            if by_differences {
                mark_corners(layout, &mut self.differences, section, amount);
            } else {
                layout.for_each_plane(
                    section,
                    #[inline(always)]
                    |plane| runs::change(&mut self.running, plane, |sum| sum.add(amount)),
                );
            }
        }
        if by_differences {
            add_running_sums(layout, &mut self.differences, &mut self.running);
        }
    }

    /// Along a line, the running row is one number.
    #[inline(always)]
    fn sweep_line(&mut self, band: &Band, add: Add<E::Counter>) {
        let mut sum = E::Counter::NONE;
        for (stretch, start) in (0..band.cell_count()).step_by(STRETCH).enumerate() {
            let ends = self.edges.at(stretch).flatten();
            if !self.edges.are_any_at(stretch) && sum == E::Counter::NONE {
                continue;
            }
            for &Edge { first, value, .. } in ends.clone() {
                self.steps.riser()(first as usize, self.encoding.encode(value));
            }
            self.steps.write_sums(sum, &mut self.running);
            sum = self.running[STRETCH - 1];
            ends.for_each(|end| self.steps.clear_around(end.first as usize));
            add(start, &self.running[..STRETCH.min(band.cell_count() - start)]);
        }
    }
}
