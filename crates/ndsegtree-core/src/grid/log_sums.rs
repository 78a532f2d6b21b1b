//! Sums of a canvas that is its background and its log, from the boxes alone.
//!
//! The boxes are copied into blocks that vectorise. A few thousand of them are then as quick to look
//! through as a tree is to ask, and there is nothing to build.

use crate::algebra::{Arithmetic, Element};
use crate::engines::canvas::Canvas;
use crate::region::Span;
use crate::support::memory;

const BLOCK: usize = 256;
/// Floats are added in this many separate lanes, since the compiler may not reorder them itself.
const LANES: usize = 16;

/// The cost of one sum, as `engines::canvas` counts costs.
pub fn cost(boxes: usize) -> f64 {
    60.0 + 0.7 * boxes as f64
}

/// What adding a value to a box adds to a sum, for each cell.
#[inline(always)]
pub fn summand<T: Element>(value: T) -> T::Total {
    if T::EXACT { value.amount().convert() } else { value.widen() }
}

/// The boxes of one block. A spare place holds an empty box.
type Column<T> = [T; BLOCK];

/// A copy of the first `len` boxes of a log.
#[derive(Default)]
pub struct LogSums<T: Element> {
    len: usize,
    /// For each block, and then each axis: the starts and the ends.
    ends: Vec<[Column<i32>; 2]>,
    values: Vec<Column<T::Total>>,
}

impl<T: Element> LogSums<T> {
    /// Whether a canvas is small enough for a count of its cells to fit 32 bits.
    pub fn suits(canvas: &Canvas<T>) -> bool {
        i32::try_from(canvas.cell_count()).is_ok()
    }

    pub fn heap_bytes(&self) -> usize {
        memory::vec_bytes(&self.ends) + memory::vec_bytes(&self.values)
    }

    /// The sum of a box. The canvas's log has only grown since the last call.
    pub fn sum(&mut self, canvas: &Canvas<T>, background: T, query: &[Span]) -> T::Total {
        self.catch_up(canvas);
        let cells: usize = query.iter().map(|span| span.len()).product();
        let under = T::widen(background).times(T::Total::of_count(cells as u64));
        under.plus(canvas.level.run(
            #[inline(always)]
            || self.sum_of_boxes(query),
        ))
    }

    fn catch_up(&mut self, canvas: &Canvas<T>) {
        let (log, rank) = (canvas.log(), canvas.shape().len());
        let blocks = log.len().div_ceil(BLOCK);
        self.ends.resize(blocks * rank, [[0; BLOCK]; 2]);
        self.values.resize(blocks, [T::Total::ZERO; BLOCK]);
        for index in self.len..log.len() {
            let (block, place) = (index / BLOCK, index % BLOCK);
            for ([starts, ends], span) in self.ends[block * rank..].iter_mut().zip(log.get(index)) {
                starts[place] = span.lo as i32;
                ends[place] = span.hi as i32;
            }
            self.values[block][place] = summand(log.values[index]);
        }
        self.len = log.len();
    }

    #[inline(always)]
    fn sum_of_boxes(&self, query: &[Span]) -> T::Total {
        // Each kind of number has the conversion of a count that vectorises best.
        let share = |value: T::Total, cells: i32| {
            value.times(if T::EXACT { (cells as u32).convert() } else { cells.convert() })
        };
        let mut lanes = [T::Total::ZERO; LANES];
        let blocks = self.ends.chunks_exact(query.len()).zip(&self.values);
        for ((axes, values), first) in blocks.zip((0..).step_by(BLOCK)) {
            // A length that the compiler does not know keeps these as loops, which it can vectorise.
            let used = (self.len - first).next_multiple_of(2 * LANES).min(BLOCK);
            let shared_cells = &mut [0; BLOCK][..used];
            for (axis, ([starts, ends], span)) in axes.iter().zip(query).enumerate() {
                let overlap = |start: i32, end: i32| {
                    (end.min(span.hi as i32) - start.max(span.lo as i32)).max(0)
                };
                let boxes = shared_cells.iter_mut().zip(starts).zip(ends);
                match axis {
                    0 => boxes.for_each(|((cells, &start), &end)| *cells = overlap(start, end)),
                    _ => boxes.for_each(|((cells, &start), &end)| *cells *= overlap(start, end)),
                }
            }
            if T::EXACT {
                let shares =
                    values.iter().zip(&*shared_cells).map(|(&value, &cells)| share(value, cells));
                lanes[0] = shares.fold(lanes[0], Arithmetic::plus);
                continue;
            }
            let groups =
                values.as_chunks::<LANES>().0.iter().zip(shared_cells.as_chunks::<LANES>().0);
            for (values, cells) in groups {
                lanes =
                    std::array::from_fn(|lane| lanes[lane].plus(share(values[lane], cells[lane])));
            }
        }
        // Otherwise the compiler narrows the vectors above to suit this last step.
        std::hint::black_box(lanes).into_iter().fold(T::Total::ZERO, Arithmetic::plus)
    }
}
