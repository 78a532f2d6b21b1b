//! Questions about a box, answered by scanning its cells.

use super::marks;
use super::runs::{self, Compensated, SHORT_GROUP, with_lanes};
use super::search::{self, CellSummary, CellTest, Goal};
use crate::algebra::{Arithmetic, Element, Number};
use crate::engines::layout::{Layout, Plane};
use crate::region::{self, MAX_RANK, Span};
use crate::support::parallel;
use crate::support::raw::{self, SimdLevel};

/// Scanning or filling this many bytes is worth waking another thread for, even if it is slow to start.
pub const SHARED_BYTES: usize = 12 << 20;
/// The search for an extreme's place scans one block of about this many bytes a second time.
const BLOCK_BYTES: usize = 32 << 10;
/// A run of up to this many bytes is copied in less time than a call to `memcpy` takes.
const SHORT_COPY: usize = 128;

/// The index of a cell. Axes that the grid lacks are zero, so indices sort in row order.
pub type Index = [usize; MAX_RANK];

/// A box of an array whose cells are up to date. The box is not empty.
#[derive(Clone, Copy)]
pub struct View<'a, T> {
    pub layout: &'a Layout,
    pub level: SimdLevel,
    pub cells: &'a [T],
    pub spans: &'a [Span],
}

impl<'a, T: Element> View<'a, T> {
    /// The array, for a kernel that heeds no sign.
    #[inline(always)]
    fn bits(self) -> &'a [T::Bits] {
        bytemuck::cast_slice(self.cells)
    }

    #[inline(always)]
    pub fn first_cell(self) -> T {
        self.cells[self.layout.start(self.spans)]
    }

    #[inline(always)]
    pub fn sum(self) -> T::Total {
        let Self { layout, level, cells, spans } = self;
        let mut total = Compensated::default();
        layout.for_each_plane(
            spans,
            #[inline(always)]
            |plane| {
                let scan = move |plane| {
                    level.run(
                        #[inline(always)]
                        move || runs::sum(cells, plane),
                    )
                };
                // On a tiny plane, vectors would save less than the call that it takes to reach them.
                let sum = if plane.len <= 8 && plane.rows <= 16 {
                    runs::plain_sum(cells, plane)
                } else {
                    scan_shared::<T, _>(plane, scan, Arithmetic::plus)
                };
                if spans.len() > 2 { total.add(sum) } else { total = Compensated::of(sum) }
            },
        );
        total.value()
    }

    pub fn summary(self) -> CellSummary<T> {
        let mut summary = CellSummary::OF_NOTHING;
        self.layout.for_each_plane(self.spans, |plane| {
            let scan = |plane| search::summary(self.level, self.cells, plane);
            summary = summary.and(scan_shared::<T, _>(plane, scan, CellSummary::and));
        });
        summary
    }

    pub fn best(self, goal: Goal) -> T {
        let better = |earlier, later| if goal.beats(later, earlier) { later } else { earlier };
        let mut best = goal.worst();
        self.layout.for_each_plane(self.spans, |plane| {
            let scan = |plane| search::best(self.level, self.cells, plane, goal);
            best = better(best, scan_shared::<T, _>(plane, scan, better));
        });
        best
    }

    pub fn count_nonzero(self) -> usize {
        let mut count = 0;
        self.layout.for_each_plane(self.spans, |plane| {
            let scan = |plane| marks::count_nonzero(self.level, self.bits(), plane);
            count += scan_shared::<T, _>(plane, scan, |first, second| first + second);
        });
        count
    }

    /// The position in the array of the first cell that passes a test.
    #[inline(always)]
    pub fn find(self, test: CellTest<T>) -> Option<usize> {
        let mut found = None;
        self.layout.for_each_plane(self.spans, |plane| {
            found = found.or_else(|| search::find(self.level, self.bits(), plane, test.as_bits()));
        });
        found
    }

    /// The position in the array of the first best cell.
    pub fn locate(self, goal: Goal) -> usize {
        let mut best = None;
        self.layout.for_each_plane(self.spans, |plane| {
            let scan = |plane| self.best_block(plane, goal);
            let block = scan_shared::<T, _>(plane, scan, |a, b| better_block(goal, a, b));
            best = Some(best.map_or(block, |earlier| better_block(goal, earlier, block)));
        });
        let (cell, block) = best.expect("the box has a plane");
        search::find(self.level, self.bits(), block, CellTest::same_as(cell).as_bits())
            .expect("it is a cell")
    }

    /// A plane's best cell, and the first block that has it.
    fn best_block(self, plane: Plane, goal: Goal) -> (T, Plane) {
        if plane.cell_count() * size_of::<T>() <= BLOCK_BYTES {
            return (search::best(self.level, self.cells, plane, goal), plane);
        }
        let [first, second] = plane.halves();
        better_block(goal, self.best_block(first, goal), self.best_block(second, goal))
    }

    /// The index of the cell at a position in the array, if the view's box starts where `spans` do.
    pub fn index_in(self, spans: &[Span], position: usize) -> Index {
        let mut index = region::unravel(position, self.layout.shape());
        for ((at, own), span) in index.iter_mut().zip(self.spans).zip(spans) {
            *at = *at - own.lo + span.lo;
        }
        index
    }

    /// Roughly the share of the box that lies before a position in the array.
    #[inline(always)]
    pub fn share_before(self, position: usize) -> f64 {
        let (start, last) = (self.layout.start(self.spans), self.layout.last(self.spans));
        (position - start) as f64 / (last + 1 - start) as f64
    }

    /// Visits the box's runs of neighbouring cells, in row order.
    pub fn for_each_run(self, mut visit: impl FnMut(&[T])) {
        self.layout.for_each_plane(self.spans, |plane| {
            plane.runs().for_each(|run| visit(&self.cells[run]))
        });
    }

    /// Copies the cells, in row order, to a list of their number.
    pub fn copy_to(self, mut out: &mut [T]) {
        self.for_each_run(|run| {
            let copy = out.split_off_mut(..run.len()).expect("there is room");
            match size_of_val(run) {
                SHORT_GROUP..=SHORT_COPY => {
                    with_lanes!(T, SHORT_GROUP, |LANES| copy_groups::<T, LANES>(run, copy))
                }
                _ => copy.copy_from_slice(run),
            }
        });
    }
}

/// Copies a run that has at least `LANES` cells.
#[inline(always)]
fn copy_groups<T: Copy, const LANES: usize>(run: &[T], copy: &mut [T]) {
    for (group, copy) in run.as_chunks::<LANES>().0.iter().zip(copy.as_chunks_mut().0) {
        raw::store(copy, *group);
    }
    *copy.last_chunk_mut::<LANES>().expect("as long") =
        *run.last_chunk().expect("a run fills a group");
}

fn better_block<T: Number>(goal: Goal, earlier: (T, Plane), later: (T, Plane)) -> (T, Plane) {
    if goal.beats(later.0, earlier.0) { later } else { earlier }
}

/// Scans a plane, in halves if it is large enough for two threads, however many there are.
#[inline(always)]
fn scan_shared<T, R: Copy + Default + Send>(
    plane: Plane,
    scan: impl Fn(Plane) -> R + Sync,
    join: impl Fn(R, R) -> R,
) -> R {
    if plane.cell_count() * size_of::<T>() < SHARED_BYTES {
        return scan(plane);
    }
    let [first, second] = plane.halves();
    let mut halves = [(first, R::default()), (second, R::default())];
    parallel::each_state(&mut halves, &|(half, result)| *result = scan(*half));
    join(halves[0].1, halves[1].1)
}
