//! The sums of many boxes of integers that do not change, from a summed-area table.

use std::ops::Range;
use std::slice::ChunksExact;

use super::differences::sum_along_all;
use super::in_place::{self, Visitor};
use crate::algebra::{Element, Word};
use crate::engines::batch::{Boxes, CHUNK, with_known_rank};
use crate::engines::layout::Layout;
use crate::engines::stencils::{ABSENT, for_each_corner};
use crate::error::Result;
use crate::region::Span;
use crate::support::memory;
use crate::support::parallel::{self, GRAIN};
use crate::support::raw::{self, Part, SimdLevel, prefetch, prefetch_near};

/// A line is summed this many cells at a time.
const STRETCH: usize = 1 << 12;
/// The boxes that a thread takes at once.
const SHARE: usize = 64 * CHUNK;
/// This many entries are found before any is read. It is enough for a box of any rank.
const POSITIONS: usize = 256;

/// The cost of a table and of its answers, as `costs` counts.
pub fn table_cost(layout: &Layout, boxes: usize) -> f64 {
    let corners = f64::from(1 << layout.shape().len());
    2000.0 + layout.cell_count() as f64 * 1.5 + boxes as f64 * corners * 4.0
}

/// Writes `total` of each box's sum, wrapped at 64 bits. There is a cell.
pub fn box_sums<T: Element, R: Send>(
    layout: &Layout,
    cells: &[T],
    boxes: &dyn Boxes,
    answers: &mut [R],
    total: impl Fn(i64) -> R + Sync,
) -> Result<()> {
    // In 32 bits, sums are signed if the cells are.
    let is_signed = || T::LEAST < T::ZERO;
    let most = if is_signed() { f64::from(i32::MAX) } else { f64::from(u32::MAX) };
    let largest_cell = T::GREATEST.to_f64().max(-T::LEAST.to_f64());
    if size_of::<T>() <= 2 && largest_cell * cells.len() as f64 <= most {
        let widen = |sum: i32| if is_signed() { sum.into() } else { (sum as u32).into() };
        let table = table::<i32>(layout, &cells)?;
        return gather(layout, &table, boxes, answers, |sum| total(widen(sum)));
    }
    gather(layout, &table::<i64>(layout, &cells)?, boxes, answers, total)
}

/// The cells that a table is made of, whatever their type.
trait TableCells<W>: Sync {
    /// Adds to each sum the cell that lies as far past a position.
    fn add_to(&self, sums: &mut [W], first: usize);
    /// Writes the running sums of the cells from a position on, which start from `sum`.
    fn write_running(&self, sums: &mut [W], first: usize, sum: W);
    fn total_before(&self, position: usize) -> W;
}

impl<T: Element, W: Word> TableCells<W> for &[T] {
    fn add_to(&self, sums: &mut [W], first: usize) {
        let cells = &self[first..][..sums.len()];
        SimdLevel::detect().run(
            #[inline(always)]
            move || {
                for index in 0..cells.len() {
                    sums[index] = sums[index].plus(cells[index].convert());
                }
            },
        );
    }

    fn write_running(&self, sums: &mut [W], first: usize, mut sum: W) {
        let cells = &self[first..][..sums.len()];
        for index in 0..cells.len() {
            sum = sum.plus(cells[index].convert());
            sums[index] = sum;
        }
    }

    fn total_before(&self, position: usize) -> W {
        self[..position].iter().fold(W::ZERO, |sum, cell| sum.plus(cell.convert()))
    }
}

/// For each cell, the sum of the box from the first cell to it. Each thread takes a band of rows
/// along the first axis, and starts from the sum of the rows before.
#[inline(never)]
fn table<W: Word>(layout: &Layout, cells: &dyn TableCells<W>) -> Result<Vec<W>> {
    let (rows, row_len, count) = (layout.len(0), layout.stride(0), layout.cell_count());
    let workers = if count < 4 * GRAIN { 1 } else { parallel::threads().min(4).min(rows) };
    let start = |band: usize| rows * band / workers * row_len;
    let lens: Vec<_> = (0..workers).map(|band| start(band + 1) - start(band)).collect();
    let mut running = (0..workers).map(|_| memory::zeroed(row_len)).collect::<Result<Vec<_>>>()?;
    let mut table = memory::with_capacity(count)?;
    raw::in_parts(&mut table, &lens, W::ZERO, &mut |parts| {
        let mut bands: Vec<_> = parts.iter_mut().zip(&mut running).enumerate().collect();
        parallel::each_state(&mut bands, &|(band, (part, running))| {
            let own = start(*band)..start(*band + 1);
            match row_len {
                1 => sum_line(cells, own, part),
                _ => SimdLevel::detect().run(
                    #[inline(always)]
                    || sum_rows(layout, cells, own, running, part),
                ),
            }
        });
    });
    Ok(table)
}

fn sum_line<W: Word>(cells: &dyn TableCells<W>, own: Range<usize>, table: &mut Part<W>) {
    let mut sum = cells.total_before(own.start);
    for start in (0..own.len()).step_by(STRETCH) {
        let entries = &mut table.first(own.len().min(start + STRETCH))[start..];
        cells.write_running(entries, own.start + start, sum);
        sum = entries[entries.len() - 1];
    }
}

#[inline(always)]
fn sum_rows<W: Word>(
    layout: &Layout,
    cells: &dyn TableCells<W>,
    own: Range<usize>,
    running: &mut [W],
    table: &mut Part<W>,
) {
    let row_layout = Layout::new(&layout.shape()[1..]);
    let row_len = running.len();
    (0..own.start).step_by(row_len).for_each(|first| cells.add_to(running, first));
    for start in (0..own.len()).step_by(row_len) {
        cells.add_to(running, own.start + start);
        table.write(start, running, |sum| sum);
        sum_along_all(&row_layout, &mut table.first(start + row_len)[start..]);
    }
}

fn gather<W: Word, R: Send>(
    layout: &Layout,
    table: &[W],
    boxes: &dyn Boxes,
    answers: &mut [R],
    total: impl Fn(W) -> R + Sync,
) -> Result<()> {
    parallel::try_chunks(answers, SHARE, SHARE, &|part, answers| {
        let rows = part * SHARE..part * SHARE + answers.len();
        boxes.interrupt().check(0)?;
        let reader = SumReader { layout, table, answers, total: &total };
        let answered = in_place::visit(layout, boxes, rows.clone(), reader);
        boxes.chunks(rows.start + answered..rows.end, &mut |first, spans| {
            let answers = &mut answers[first - rows.start..];
            with_known_rank!(boxes.rank(), |rank| {
                let mut positions = [0; POSITIONS];
                let group = POSITIONS >> rank;
                for (spans, answers) in spans.chunks(group * rank).zip(answers.chunks_mut(group)) {
                    let boxes = spans.chunks_exact(rank);
                    let answers = &mut answers[..boxes.len()];
                    find_entries(layout.clone(), table, boxes, rank, &mut positions);
                    add_entries(table, positions.chunks_exact(1 << rank), answers, &total);
                }
            })
        })
    })
}

/// Answers boxes from a table.
struct SumReader<'a, W, R, F> {
    layout: &'a Layout,
    table: &'a [W],
    answers: &'a mut [R],
    total: F,
}

/// A sum with one more entry in it. An entry that is absent counts as zero.
#[inline(always)]
fn with_entry<W: Word>(sum: W, table: &[W], position: usize, is_odd: bool) -> W {
    let entry = table.get(position).copied().unwrap_or(W::ZERO);
    if is_odd { sum.minus(entry) } else { sum.plus(entry) }
}

impl<W: Word, R, F: Fn(W) -> R> Visitor for SumReader<'_, W, R, F> {
    const SHIFT: u64 = 1;

    #[inline(always)]
    fn prefetch(&self, position: usize) {
        prefetch_near(self.table, position);
    }

    #[inline(always)]
    fn inside(&mut self, place: usize, rank: usize, ends: impl Fn(usize) -> [usize; 2]) {
        let mut sum = W::ZERO;
        for_each_corner(
            rank,
            #[inline(always)]
            |axis| [ends(axis)[1], ends(axis)[0]],
            #[inline(always)]
            |position, is_odd| sum = with_entry(sum, self.table, position, is_odd),
        );
        self.answers[place] = (self.total)(sum);
    }

    #[inline(always)]
    fn at_border(&mut self, place: usize, spans: &[Span]) {
        let mut sum = W::ZERO;
        for_each_entry(self.layout, spans, |position, is_odd| {
            sum = with_entry(sum, self.table, position, is_odd);
        });
        self.answers[place] = (self.total)(sum);
    }
}

/// As `for_each_corner`, for the entries of a table that make up a box's sum.
#[inline(always)]
fn for_each_entry(layout: &Layout, spans: &[Span], visit: impl FnMut(usize, bool)) {
    for_each_corner(
        spans.len(),
        #[inline(always)]
        |axis| {
            let (Span { lo, hi }, stride) = (spans[axis], layout.stride(axis));
            [
                if hi > 0 { (hi - 1) * stride } else { ABSENT },
                if lo > 0 { (lo - 1) * stride } else { ABSENT },
            ]
        },
        visit,
    );
}

/// Writes the positions of each box's entries, and starts loading them.
#[inline(always)]
fn find_entries<W>(
    layout: Layout,
    table: &[W],
    boxes: ChunksExact<Span>,
    rank: usize,
    positions: &mut [usize],
) {
    for (spans, positions) in boxes.zip(positions.chunks_exact_mut(1 << rank)) {
        let mut corner = 0;
        for_each_entry(
            &layout,
            spans,
            #[inline(always)]
            |position, _| {
                prefetch(table, position);
                positions[corner] = position;
                corner += 1;
            },
        );
    }
}

/// An empty box's entries cancel.
#[inline(always)]
fn add_entries<W: Word, R>(
    table: &[W],
    boxes: ChunksExact<usize>,
    answers: &mut [R],
    total: impl Fn(W) -> R,
) {
    for (positions, answer) in boxes.zip(answers) {
        let mut sum = W::ZERO;
        for (corner, &position) in positions.iter().enumerate() {
            sum = with_entry(sum, table, position, corner.count_ones() % 2 == 1);
        }
        *answer = total(sum);
    }
}
