//! The exact sum of *bordered* boxes of floats on a plane. Such a box has values of its own in its first and
//! last rows and columns, as a box has that covers those only in part.
//!
//! On a small plane, its sixteen corners are marked in a difference array. Otherwise it is swept as two edges,
//! where the nine plain boxes that it stands for would be eighteen. One thread sweeps
//! down from the top, and another up from the bottom.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::band_sums::{BOXES_PER_WORKER, CELLS_PER_WORKER, workers_for};
use super::differences::{Counter, add_rows, sum_along_all};
use super::limbs::{Decoding, Fixed, Limbs};
use crate::algebra::exact::Sizes;
use crate::engines::batch::{self, Boxes, Fill, Interrupt};
use crate::engines::layout::Layout;
use crate::error::Result;
use crate::region::{Span, is_empty};
use crate::support::buckets::Chains;
use crate::support::memory::{self, Buffer};
use crate::support::parallel;
use crate::support::raw::{SimdLevel, prefetch_near};

/// With more cells than this for each box, plain boxes are faster if their sums need fewer limbs.
const CELLS_PER_BOX: usize = 32;
/// Difference arrays with more cells than this in all are slower than a sweep, since no cache holds them.
const MOST_DIFFERENCES: usize = 1 << 20;
/// The edges are counted in 32 bits.
const MOST_BOXES: usize = 1 << 31;

/// The values of a row's first cell, of its middle ones and of its last. A row of one cell has three alike.
type RowValues = [f64; 3];
/// The values of a box's first row, of its middle ones and of its last. A box of one row has three alike.
pub type Bordered = [RowValues; 3];

/// A box's first row or its last: the bits of that row's values, of a middle row's, and of the box's columns.
type BorderedEdge = [u64; 7];

#[inline(always)]
fn edge(own: RowValues, middle: RowValues, columns: Span) -> BorderedEdge {
    let ([a, b, c], [d, e, f]) = (own.map(f64::to_bits), middle.map(f64::to_bits));
    [a, b, c, d, e, f, (columns.lo as u64) << u32::BITS | columns.hi as u64]
}

/// The two kinds of edge.
const FIRST: usize = 0;
const LAST: usize = 1;

/// The edges of some boxes, in a bucket for each row and kind, and the sizes of their values.
fn sort(
    height: usize,
    boxes: &dyn Boxes,
    share: Range<usize>,
    values: Fill<Bordered>,
) -> Result<(Chains<BorderedEdge>, Sizes)> {
    let (mut edges, mut sizes) = (Chains::zeroed(2 * height, 2 * share.len())?, Sizes::NONE);
    edges.clear(2 * height);
    let level = SimdLevel::detect();
    batch::update_chunks(boxes, share, (values, Bordered::default()), &mut |spans, values| {
        sizes = sizes.and(level.run(
            #[inline(always)]
            || Sizes::of(values.as_flattened().as_flattened(), |value| value),
        ));
        let mut push = edges.filler(2 * values.len());
        for (spans @ [rows, columns], &[first, middle, last]) in
            spans.as_chunks().0.iter().zip(values)
        {
            if !is_empty(spans) {
                push(2 * rows.lo + FIRST, edge(first, middle, *columns));
                push(2 * (rows.hi - 1) + LAST, edge(last, middle, *columns));
            }
        }
    })?;
    Ok((edges, sizes))
}

/// The steps that one column makes in the sums along a row.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct BorderedSteps<Sum> {
    /// From the middle rows of the boxes that the sweep has entered and not yet left.
    open: Sum,
    /// From the edges in the current row.
    own: Sum,
}

/// The steps that a row's values make: at its first cell, after that, at its last cell, and after that.
#[inline(always)]
fn steps_of<Sum: Counter>([first, middle, last]: [Sum; 3]) -> [Sum; 4] {
    [first, middle.take(first), last.take(middle), Sum::NONE.take(last)]
}

/// A cell's new value.
#[inline(always)]
fn added<L: Decoding>(limbs: &L, old: f64, sum: L::Counter) -> f64 {
    if old.to_bits() == 0 { limbs.decode::<f64>(sum) } else { limbs.add_to::<f64>(old, sum) }
}

/// The sorted edges of all the boxes, and the fixed point that holds their sums.
struct BorderedSweep<'a, const N: usize> {
    shares: &'a [Chains<BorderedEdge>],
    limbs: Limbs<N>,
    width: usize,
    interrupt: Interrupt<'a>,
}

impl<const N: usize> BorderedSweep<'_, N>
where
    Limbs<N>: Decoding<Counter = [i64; N]>,
{
    /// Adds the sums to all the cells, on two threads if that pays.
    fn run(&self, cells: &mut [f64], is_large: bool) -> Result<()> {
        let (height, width) = (cells.len() / self.width, self.width);
        let (top, bottom) = cells.split_at_mut(height / 2 * width);
        let mut downwards = top.chunks_exact_mut(width).enumerate();
        let mut upwards = (height / 2..height).zip(bottom.chunks_exact_mut(width)).rev();
        let (mut down, mut up) = (Ok(()), Ok(()));
        let mut sweep_down = || down = self.add_to_rows(&mut downwards, [FIRST, LAST]);
        let mut sweep_up = || up = self.add_to_rows(&mut upwards, [LAST, FIRST]);
        parallel::join(is_large, &mut sweep_down, &mut sweep_up);
        down.and(up)
    }

    /// Adds the sums to some rows, which start at one side of the plane. The sweep enters a box by one kind of edge,
    /// and leaves it by the other.
    fn add_to_rows(
        &self,
        rows: &mut dyn Iterator<Item = (usize, &mut [f64])>,
        [entry, exit]: [usize; 2],
    ) -> Result<()> {
        let blank = BorderedSteps { open: [0; N], own: [0; N] };
        let mut steps = memory::collect(std::iter::repeat_n(blank, self.width + 1))?;
        let level = SimdLevel::detect();
        for (row, cells) in rows {
            self.interrupt.check(0)?;
            level.run(
                #[inline(always)]
                || {
                    for edges in self.shares {
                        for block in edges.blocks(2 * row + entry) {
                            self.cross::<true>(block, &mut steps);
                        }
                        for block in edges.blocks(2 * row + exit) {
                            self.cross::<false>(block, &mut steps);
                        }
                    }
                    self.add_row(&mut steps, cells);
                },
            );
        }
        Ok(())
    }

    /// Enters the boxes of some edges, or leaves them.
    #[inline(always)]
    fn cross<const ENTERS: bool>(
        &self,
        edges: &[BorderedEdge],
        steps: &mut [BorderedSteps<[i64; N]>],
    ) {
        let encode = self.limbs.encoder();
        let encode = |bits| encode(f64::from_bits(bits));
        for &[a, b, c, d, e, f, columns] in edges {
            let (own, middle) = (
                steps_of([encode(a), encode(b), encode(c)]),
                steps_of([encode(d), encode(e), encode(f)]),
            );
            let (lo, hi) = ((columns >> u32::BITS) as usize, columns as u32 as usize);
            for (place, column) in [lo, lo + 1, hi - 1, hi].into_iter().enumerate() {
                let (old, own, middle) = (steps[column], own[place], middle[place]);
                steps[column] = match ENTERS {
                    true => BorderedSteps {
                        open: old.open.add(middle),
                        own: old.own.add(own.take(middle)),
                    },
                    false => BorderedSteps { open: old.open.take(middle), own: old.own.add(own) },
                };
            }
        }
    }

    /// Adds the running sums of the steps to a row of cells, and clears the steps that were that row's own.
    #[inline(always)]
    fn add_row(&self, steps: &mut [BorderedSteps<[i64; N]>], cells: &mut [f64]) {
        // Neighbouring cells often have the same old value and the same sum, and so the same new value.
        let (mut sum, mut old, mut new) = ([0; N], 0.0f64, 0.0);
        for (cell, steps) in cells.iter_mut().zip(steps) {
            let step = steps.open.add(std::mem::replace(&mut steps.own, [0; N]));
            if step != [0; N] || cell.to_bits() != old.to_bits() {
                (sum, old) = (sum.add(step), *cell);
                new = added(&self.limbs, old, sum);
            }
            *cell = new;
        }
    }
}

/// The exact sum of a cell, or a difference between such sums.
type WideSum = [i64; 4];

/// Marks the corners of some boxes in a difference array, whose rows are one longer than the plane's.
#[inline(always)]
fn mark_boxes(
    differences: &mut [WideSum],
    stride: usize,
    limbs: &Limbs<4>,
    boxes: &[[Span; 2]],
    values: &[Bordered],
) {
    const AHEAD: usize = 6;
    let places = |Span { lo, hi }: Span| [lo, lo + 1, hi.wrapping_sub(1), hi];
    let encode = limbs.encoder();
    for (index, (spans @ &[rows, columns], &[first, middle, last])) in
        boxes.iter().zip(values).enumerate()
    {
        if let Some(&[rows, columns]) = boxes.get(index + AHEAD) {
            for row in places(rows) {
                for column in [columns.lo, columns.hi] {
                    prefetch_near(differences, row.wrapping_mul(stride).wrapping_add(column));
                }
            }
        }
        if is_empty(spans) {
            continue;
        }
        let along = [
            steps_of([encode(first[0]), encode(first[1]), encode(first[2])]),
            steps_of([encode(middle[0]), encode(middle[1]), encode(middle[2])]),
            steps_of([encode(last[0]), encode(last[1]), encode(last[2])]),
        ];
        for (place, column) in places(columns).into_iter().enumerate() {
            let down = steps_of([along[0][place], along[1][place], along[2][place]]);
            for (row, step) in places(rows).into_iter().zip(down) {
                let difference = &mut differences[row * stride + column];
                *difference = difference.add(step);
            }
        }
    }
}

/// Adds boxes by a difference array for each worker, unless the limbs that suit the first values fail to hold some others.
/// Returns whether it did.
fn add_by_differences(
    cells: &mut [f64],
    width: usize,
    workers: usize,
    boxes: &dyn Boxes,
    values: Fill<Bordered>,
) -> Result<bool> {
    let (count, level) = (boxes.len(), SimdLevel::detect());
    let layout = Layout::new(&[cells.len() / width + 1, width + 1]);
    let sizes_of = |values: &[Bordered]| {
        level.run(
            #[inline(always)]
            || Sizes::of(values.as_flattened().as_flattened(), |value| value),
        )
    };
    let mut first_values = vec![Bordered::default(); count.min(batch::CHUNK)];
    values(0, &mut first_values);
    let (limbs, do_limbs_hold) =
        (Limbs::around(sizes_of(&first_values), count), AtomicBool::new(true));

    let mut arrays: Vec<_> = (0..workers).map(|worker| (worker, None)).collect();
    let mark_share = |worker: usize| {
        // A buffer of words is aligned, so that no sum lies across two cache lines.
        let mut differences = Buffer::filled_by(false, 4 * layout.cell_count(), 0)?;
        let share = count * worker / workers..count * (worker + 1) / workers;
        batch::update_chunks(boxes, share, (values, Bordered::default()), &mut |spans, values| {
            match do_limbs_hold.load(Relaxed) && limbs.hold(sizes_of(values)) {
                true => level.run(
                    #[inline(always)]
                    || {
                        mark_boxes(
                            differences.as_chunks_mut().0,
                            width + 1,
                            &limbs,
                            spans.as_chunks().0,
                            values,
                        )
                    },
                ),
                false => do_limbs_hold.store(false, Relaxed),
            }
        })?;
        Ok(differences)
    };
    parallel::each_state(&mut arrays, &|(worker, differences)| {
        *differences = Some(mark_share(*worker))
    });
    let mut arrays = arrays
        .into_iter()
        .filter_map(|(_, differences)| differences)
        .collect::<Result<Vec<_>>>()?;
    if !do_limbs_hold.into_inner() {
        return Ok(false);
    }
    let (sums, others) = arrays.split_first_mut().expect("there is a worker");
    let sums: &mut [WideSum] = sums.as_chunks_mut().0;
    level.run(
        #[inline(always)]
        || {
            for differences in others {
                add_rows(sums, differences.as_chunks().0);
            }
            sum_along_all(&layout, sums);
        },
    );
    let sums = &*sums;
    parallel::chunks(cells, width, parallel::GRAIN, &|row, cells| {
        for (cell, &sum) in cells.iter_mut().zip(&sums[row * (width + 1)..]) {
            *cell = added(&limbs, *cell, sum);
        }
    });
    Ok(true)
}

/// Adds boxes to the cells of a dense plane of some width, and returns true. It changes nothing and returns false if
/// they are better added as plain boxes, or have values that only those can take. A failure spoils the cells.
pub fn add_bordered(
    cells: &mut [f64],
    width: usize,
    boxes: &dyn Boxes,
    values: Fill<Bordered>,
) -> Result<bool> {
    let count = boxes.len();
    if cells.is_empty() || count >= MOST_BOXES {
        return Ok(false);
    }
    let (height, workers) = (cells.len() / width, workers_for(count, BOXES_PER_WORKER));
    if workers * cells.len() <= count.min(MOST_DIFFERENCES)
        && add_by_differences(cells, width, workers, boxes, values)?
    {
        return Ok(true);
    }
    let mut sorted: Vec<_> = (0..workers).map(|worker| (worker, None)).collect();
    parallel::each_state(&mut sorted, &|(worker, sorted)| {
        let share = count * *worker / workers..count * (*worker + 1) / workers;
        *sorted = Some(sort(height, boxes, share, values));
    });
    let (shares, sizes): (Vec<_>, Vec<_>) =
        sorted.into_iter().filter_map(|(_, sorted)| sorted).collect::<Result<_>>()?;
    let sizes = sizes.into_iter().fold(Sizes::NONE, Sizes::and);

    let (shares, interrupt) = (&shares[..], boxes.interrupt());
    let has_many_boxes = count * CELLS_PER_BOX >= cells.len();
    let is_large = workers > 1 || cells.len() > CELLS_PER_WORKER;
    let fixed = Fixed::of(sizes, count);
    let pays = has_many_boxes || matches!(fixed, Fixed::Four(_));
    match (fixed, Limbs::holding(sizes, count).filter(|_| pays && sizes.are_all_finite())) {
        (_, None) => return Ok(false),
        (Fixed::Two(limbs), _) => {
            BorderedSweep { shares, limbs, width, interrupt }.run(cells, is_large)?
        }
        (_, Some(limbs)) => {
            BorderedSweep { shares, limbs, width, interrupt }.run(cells, is_large)?
        }
    }
    Ok(true)
}
