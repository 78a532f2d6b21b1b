//! The sweep of one band. It knows nothing of the cells' type.
//!
//! One running row holds the sum of the boxes that have begun and not yet ended. It changes only at
//! a box's two *edges*, and is added to each row of cells in turn.
//!
//! Each short *block* already holds its own running sums. So a step changes one vector, and a block's
//! sums wait only for the total of the blocks before it.

use std::hint::black_box;

use super::bands::{Band, BandEdge, BandForm, Edges, STRETCH};
use super::differences::{BatchLoad, Counter, Encoding, add_running_sums, mark_corners};
use super::runs;
use crate::engines::layout::Layout;
use crate::error::Result;
use crate::region::{MAX_RANK, Span};
use crate::support::memory::{self, Buffer};
use crate::support::raw::SimdLevel;

/// In units of painting one word: starting on a run, passing a word along one axis of a difference
/// array, and writing one sum of `SweepSteps`.
const RUN_COST: usize = 64;
const PASS_COST: usize = 4;
const STEPS_COST: usize = 1;

/// Takes the sums of a stretch of cells, and its position in the band. The positions rise.
pub type AddDifference<'a, C> = &'a mut dyn FnMut(usize, &[C]);

/// All the memory that a band's sweep needs.
pub struct Sweeper<E: Encoding> {
    encoding: E,
    edges: Edges<E::Value>,
    running: Buffer<E::Counter>,
    /// The difference array of the current row, if a row has one axis.
    steps: SweepSteps<E::Counter>,
    /// The difference array of a row that has several axes. It is all zeros between uses.
    differences: Vec<E::Counter>,
}

impl<E: Encoding> Sweeper<E> {
    /// Makes room for any band that is no larger than this one, under a load's boxes.
    pub fn new(band: &Band, load: BatchLoad<E>) -> Result<Self> {
        let row = band.row_layout();
        let (row_len, is_flat) = (row.cell_count(), row.shape().len() == 1);
        Ok(Self {
            encoding: load.encoding,
            edges: Edges::new(band, load.boxes.len())?,
            running: SweepSteps::line(row_len)?,
            steps: SweepSteps::new(if is_flat { row_len } else { 0 })?,
            differences: memory::zeroed(if is_flat { 0 } else { row_len })?,
        })
    }

    /// Calls `add` on each stretch of the band's cells that a box may cover. Only a bad box fails.
    pub fn sweep(
        &mut self,
        level: SimdLevel,
        band: &Band,
        load: BatchLoad<E>,
        add: AddDifference<E::Counter>,
    ) -> Result<()> {
        self.edges.sort(band, load)?;
        if band.form == BandForm::Line {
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
        let spend = |left: usize, edge: &BandEdge<_>| {
            left.checked_sub(RUN_COST + (edge.last - edge.first) as usize)
        };
        let is_painted = edges.clone().flatten().try_fold(len * STEPS_COST, spend).is_some();
        let running = &mut self.running[..];
        let (encoding, mut rise) = (self.encoding, self.steps.riser());
        for block in edges {
            for &BandEdge { first, last, value } in block {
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
        for &BandEdge { mut first, mut last, value } in edges.flatten() {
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
    fn sweep_line(&mut self, band: &Band, add: AddDifference<E::Counter>) {
        let mut sum = E::Counter::NONE;
        for (stretch, start) in (0..band.cell_count()).step_by(STRETCH).enumerate() {
            let ends = self.edges.at(stretch).flatten();
            if !self.edges.are_any_at(stretch) && sum == E::Counter::NONE {
                continue;
            }
            for &BandEdge { first, value, .. } in ends.clone() {
                self.steps.riser()(first as usize, self.encoding.encode(value));
            }
            self.steps.write_sums(sum, &mut self.running);
            sum = self.running[STRETCH - 1];
            ends.for_each(|end| self.steps.clear_around(end.first as usize));
            add(start, &self.running[..STRETCH.min(band.cell_count() - start)]);
        }
    }
}

const VECTOR_BYTES: usize = 32;
const MOST_LANES: usize = VECTOR_BYTES / size_of::<i32>();

pub struct SweepSteps<C> {
    blocks: Buffer<C>,
    /// Clear masks and then full ones. A window on them keeps a block's places from any one on.
    ramp: [[C; MOST_LANES]; 2],
}

impl<C: Counter> SweepSteps<C> {
    const BLOCK: usize = VECTOR_BYTES.div_ceil(size_of::<C>());

    /// Zeros, in whole blocks. A step may lie at `len`, where it changes none of the first `len` sums.
    pub fn line(len: usize) -> Result<Buffer<C>> {
        Buffer::filled_by(false, (len + 1).next_multiple_of(Self::BLOCK), C::NONE)
    }

    pub fn new(len: usize) -> Result<Self> {
        let ramp = [[C::NONE; MOST_LANES], [C::ALL; MOST_LANES]];
        Ok(Self { blocks: Self::line(len)?, ramp })
    }

    pub fn clear(&mut self) {
        self.blocks.fill(C::NONE);
    }

    /// Takes back every step in the block of this position.
    #[inline(always)]
    pub fn clear_around(&mut self, position: usize) {
        self.blocks[position - position % Self::BLOCK..][..Self::BLOCK].fill(C::NONE);
    }

    /// A function that adds an amount to every sum from some position on.
    #[inline(always)]
    pub fn riser(&mut self) -> impl FnMut(usize, C) {
        let (blocks, ramp) = (&mut self.blocks[..], self.ramp.as_flattened());
        #[inline(always)]
        move |position, amount| {
            let place = position % Self::BLOCK;
            let masks = Self::load(&ramp[MOST_LANES - place..]);
            let block = &mut blocks[position - place..][..Self::BLOCK];
            let mut sums = Self::load(block);
            for lane in 0..Self::BLOCK {
                sums[lane] = sums[lane].add(amount.masked(masks[lane]));
            }
            block.copy_from_slice(&sums[..Self::BLOCK]);
        }
    }

    /// Writes the sums, starting from `start`, into a `line` of the same length.
    #[inline(always)]
    pub fn write_sums(&self, start: C, sums: &mut [C]) {
        // If the compiler could see which lanes are equal, it would work on them one by one.
        let (mut totals, same_blocks) = black_box(([start; MOST_LANES], &self.blocks[..]));
        let block_totals =
            same_blocks.chunks_exact(Self::BLOCK).map(|block| block[Self::BLOCK - 1]);
        let blocks = self.blocks.chunks_exact(Self::BLOCK).zip(block_totals);
        for (sums, (block, block_total)) in sums.chunks_exact_mut(Self::BLOCK).zip(blocks) {
            let mut lanes = Self::load(block);
            for lane in 0..Self::BLOCK {
                lanes[lane] = lanes[lane].add(totals[lane]);
                totals[lane] = totals[lane].add(block_total);
            }
            sums.copy_from_slice(&lanes[..Self::BLOCK]);
        }
    }

    /// A block by value, which the compiler keeps in a register.
    #[inline(always)]
    fn load(items: &[C]) -> [C; MOST_LANES] {
        let mut lanes = [C::NONE; MOST_LANES];
        lanes[..Self::BLOCK].copy_from_slice(&items[..Self::BLOCK]);
        lanes
    }
}
