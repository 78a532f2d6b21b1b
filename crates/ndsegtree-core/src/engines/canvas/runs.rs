//! How kernels take a run in groups, and the plainest kernels.

use crate::algebra::{Arithmetic, Element};
use crate::engines::layout::Plane;

/// Floats are folded in this many separate lanes, since the compiler may not reorder them itself.
const LANES: usize = 16;
/// A float sum moves into a compensated total after about this many cells.
const SUM_BLOCK: usize = 2048;

/// The bytes in a group of cells. A long group is worth a call to reach the widest vectors, and a short
/// one fills a vector that every CPU has.
pub const LONG_GROUP: usize = 64;
pub const SHORT_GROUP: usize = 16;

/// Evaluates an expression with a constant for the number of cells in a group of some bytes.
macro_rules! with_lanes {
    ($cell:ty, $bytes:expr, |$lanes:ident| $body:expr) => {
        if const { size_of::<$cell>() == 1 } {
            const $lanes: usize = $bytes;
            $body
        } else if const { size_of::<$cell>() == 2 } {
            const $lanes: usize = $bytes / 2;
            $body
        } else if const { size_of::<$cell>() == 4 } {
            const $lanes: usize = $bytes / 4;
            $body
        } else {
            const $lanes: usize = $bytes / 8;
            $body
        }
    };
}
pub(super) use with_lanes;

/// Sets each cell of a plane to `new(cell)`, by a plain loop. It suits cells of any type.
#[inline(always)]
pub fn change<T: Copy>(cells: &mut [T], plane: Plane, new: impl Fn(T) -> T) {
    for run in plane.runs() {
        cells[run].iter_mut().for_each(|cell| *cell = new(*cell));
    }
}

/// The sum of a plane by one total for each run. It is for integers, or for few floats.
#[inline(always)]
pub fn plain_sum<T: Element>(cells: &[T], plane: Plane) -> T::Total {
    let mut total = T::Total::ZERO;
    for run in plane.runs() {
        total = total
            .plus(cells[run].iter().fold(T::Total::ZERO, |sum, &cell| sum.plus(T::widen(cell))));
    }
    total
}

#[inline(always)]
pub fn sum<T: Element>(cells: &[T], plane: Plane) -> T::Total {
    if T::EXACT || plane.len < LANES && plane.rows <= SUM_BLOCK / LANES {
        return plain_sum(cells, plane);
    }
    let include = |sum: T::Total, cell: T| sum.plus(T::widen(cell));
    let mut total = Compensated::default();
    let mut lanes = [T::Total::ZERO; LANES];
    // The cells that are too few for a group, and how many cells there have been since `total`.
    let (mut loose, mut recent) = (T::Total::ZERO, 0);
    for run in plane.runs() {
        for block in cells[run].chunks(SUM_BLOCK) {
            let (groups, rest) = block.as_chunks::<LANES>();
            for group in groups {
                lanes = std::array::from_fn(|lane| include(lanes[lane], group[lane]));
            }
            loose = loose.plus(rest.iter().copied().fold(T::Total::ZERO, include));
            recent += block.len();
            if recent >= SUM_BLOCK {
                total.add(lane_sum(lanes).plus(loose));
                lanes = [T::Total::ZERO; LANES];
                (loose, recent) = (T::Total::ZERO, 0);
            }
        }
    }
    total.add(lane_sum(lanes).plus(loose));
    total.value()
}

#[inline(always)]
fn lane_sum<F: Arithmetic>(lanes: [F; LANES]) -> F {
    // Otherwise the compiler narrows the caller's vectors to suit these last steps.
    let lanes = std::hint::black_box(lanes);
    let column = |at: usize| lanes[at].plus(lanes[at + 4]).plus(lanes[at + 8].plus(lanes[at + 12]));
    column(0).plus(column(2)).plus(column(1).plus(column(3)))
}

/// A float sum that keeps what each addition rounds away.
#[derive(Default)]
pub struct Compensated<F> {
    sum: F,
    lost: F,
}

impl<F: Arithmetic> Compensated<F> {
    #[inline(always)]
    pub fn of(sum: F) -> Self {
        Self { sum, lost: F::ZERO }
    }

    /// Knuth's two-sum.
    #[inline(always)]
    pub fn add(&mut self, value: F) {
        let sum = self.sum.plus(value);
        let value_taken = sum.minus(self.sum);
        let sum_taken = sum.minus(value_taken);
        self.lost = self.lost.plus(self.sum.minus(sum_taken).plus(value.minus(value_taken)));
        self.sum = sum;
    }

    #[inline(always)]
    pub fn value(&self) -> F {
        if self.lost.finite() { self.sum.plus(self.lost) } else { self.sum }
    }
}
