//! The public type.

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use super::best::WindowChoice;
use super::free::FreeSearch;
use super::free_skips::SkipSearch;
use super::limits::{Limits, greatest_up_to};
use super::options::{Frame, Pick, Ranking, Score, Window, per_axis};
use super::slide::{By, Combine};
use super::sliding::{MapItems, Plan, SlidingSteps};
use crate::algebra::{Algebra, Number, Scalar};
use crate::engines::batch::Interrupt;
use crate::engines::canvas::{Index, Mark};
use crate::engines::layout::Layout;
use crate::error::Error;
use crate::op::Operation;
use crate::region::{self, DYN, Dims, MAX_RANK, Region, Span, Spans, cell_count, checked_shape};
use crate::support::memory;
use crate::support::raw::SimdLevel;

/// Every window of one size that lies wholly inside an array.
///
/// It finds a free window or the best ones, and gives the aggregate of each at a cost that does not grow with
/// the size. If the size is larger than the array, there are no windows. To search between updates, use
/// [`Grid::find_free`](crate::Grid::find_free), which remembers what it has learnt.
///
/// ```
/// use ndsegtree::{Pick, Ranking, Score, Windows};
///
/// let load = [3u32, 0, 1, 0, 0, 2, 5, 4];
/// let windows = Windows::new([8], &load, [3])?;
/// assert_eq!(windows.find_free(1, &Pick::First)?, Some(vec![1..4]));
/// assert_eq!(windows.find_best(Ranking::Greatest(Score::Sum), 2)?, [[5..8], [0..3]]);
/// assert_eq!(windows.maxima()?, [3, 1, 1, 2, 5, 5]);
/// assert_eq!(windows.step_by([2])?.sums()?, [4, 1, 7]);
/// # Ok::<(), ndsegtree::Error>(())
/// ```
#[derive(Clone)]
pub struct Windows<'a, T> {
    layout: Layout,
    cells: &'a [T],
    frame: Frame,
    step: [usize; MAX_RANK],
    interrupt: Interrupt<'a>,
}

impl<'a, T: Copy + Send + Sync> Windows<'a, T> {
    /// The windows of an array whose cells are in row order. Fails if their number does not match the shape, or
    /// `size` lacks a length of at least 1 for each axis.
    pub fn new<const D: usize>(
        shape: impl Dims<D>,
        cells: &'a [T],
        size: impl Dims<D>,
    ) -> Result<Self, Error> {
        let shape = checked_shape(&shape)?;
        Error::check_len("cells", cell_count(shape), cells.len())?;
        let whole = Spans::from_fn(shape.len(), |axis| Span { lo: 0, hi: shape[axis] });
        Ok(Self {
            layout: Layout::new(shape),
            cells,
            frame: Frame::new(whole, size.dims())?,
            step: [1; MAX_RANK],
            interrupt: Interrupt::default(),
        })
    }

    /// The windows among a copy of a box's cells.
    #[doc(hidden)]
    pub fn of_box(spans: &[Span], cells: &'a [T], size: &[usize]) -> Result<Self, Error> {
        Self::new::<DYN>(spans.iter().map(|span| span.len()).collect::<Vec<_>>(), cells, size)
    }

    /// Only the windows that lie inside a box. Those that are found are still counted from the array's start.
    /// Fails if a range is reversed or leaves the array.
    pub fn within<const D: usize>(mut self, region: impl Region<D>) -> Result<Self, Error> {
        self.frame.within = region::resolved(&region, self.layout.shape())?;
        Ok(self)
    }

    /// Makes the aggregates take only every so many windows along each axis. The searches still consider them
    /// all. Fails unless there is a step of at least 1 for each axis.
    pub fn step_by<const D: usize>(mut self, step: impl Dims<D>) -> Result<Self, Error> {
        self.step = per_axis("step", step.dims(), self.layout.shape().len())?;
        Ok(self)
    }

    /// Makes a long call fail with [`Error::Interrupted`] soon after another thread has set a flag.
    pub fn stop_on(self, flag: &'a AtomicBool) -> Self {
        Self { interrupt: Interrupt(Some(flag)), ..self }
    }

    /// The shape of the aggregates, which come in row order.
    pub fn shape(&self) -> Vec<usize> {
        self.plan(false).shape()
    }

    /// The aggregate of each window under any [operation](crate::op). The methods for one aggregate are faster
    /// on narrow cells. Like them, it fails if there is not enough memory.
    ///
    /// ```
    /// use ndsegtree::{Windows, op::Gcd};
    /// assert_eq!(Windows::new([4], &[12, 18, 27, 5], [2])?.reduce(Gcd::<i64>::default())?, [6, 9, 1]);
    /// # Ok::<(), ndsegtree::Error>(())
    /// ```
    pub fn reduce<O: Operation<Value = T>>(&self, op: O) -> Result<Vec<T>, Error> {
        let algebra = op.algebra();
        let by = By {
            combine: |a, b| algebra.combine(a, b),
            is_idempotent: algebra.is_idempotent(),
            is_vector: O::Algebra::VECTOR,
        };
        let results = memory::filled(self.count(), op.lower(algebra.identity()))?;
        self.slide(
            false,
            results,
            (algebra.identity(), &by),
            &|cells, step, slots| map_into(cells, step, slots, |cell| op.lift(cell)),
            &|slots, step, row| map_into(slots, step, row, |slot| op.lower(slot)),
        )
    }

    fn count(&self) -> usize {
        cell_count(&self.shape())
    }

    fn plan(&self, groups_alike: bool) -> Plan<'_> {
        Plan {
            layout: &self.layout,
            frame: self.frame,
            step: self.step,
            groups_alike,
            interrupt: self.interrupt,
        }
    }

    /// Fills `results` with `lower` of the combination of `lift` of each window's cells.
    fn slide<S: Copy + Send + Sync, R: Send>(
        &self,
        groups_alike: bool,
        mut results: Vec<R>,
        (blank, combine): (S, &dyn Combine<S>),
        lift: MapItems<T, S>,
        lower: MapItems<S, R>,
    ) -> Result<Vec<R>, Error> {
        let lift_run = |run: Range<usize>, slots: &mut [S]| lift(&self.cells[run], 1, slots);
        let steps = SlidingSteps { blank, lift: &lift_run, combine };
        self.plan(groups_alike).run(steps, lower, &mut results)?;
        Ok(results)
    }
}

/// Fills `out` with `map` of every `step`-th item.
#[inline(always)]
fn map_into<A: Copy, B>(items: &[A], step: usize, out: &mut [B], map: impl Fn(A) -> B) {
    if step > 1 {
        for index in 0..out.len() {
            out[index] = map(items[index * step]);
        }
        return;
    }
    let items = &items[..out.len()];
    SimdLevel::detect().run(
        #[inline(always)]
        move || {
            for index in 0..items.len() {
                out[index] = map(items[index]);
            }
        },
    );
}

/// As `map_into`, for the conversion that `as` makes.
#[inline(never)]
fn convert_into<A: Number, B: Number>(items: &[A], step: usize, out: &mut [B]) {
    map_into(items, step, out, A::convert);
}

/// Makes the means of windows of so many cells from their sums.
fn dividing<S: Number>(cell_count: f64) -> impl Fn(&[S], usize, &mut [f64]) {
    move |sums, step, means| map_into(sums, step, means, move |sum| sum.to_f64() / cell_count)
}

/// Zero, and addition.
#[inline(never)]
fn adding<S: Number>() -> (S, &'static dyn Combine<S>) {
    (S::ZERO, &By { combine: S::plus, is_idempotent: false, is_vector: true })
}

impl<T: Number> Windows<'_, T> {
    /// A window in which no cell is above `limit` or a NaN, or `None` if there is none. Fails if `limit` is a
    /// NaN, or `pick` does not fit the array's axes.
    pub fn find_free(&self, limit: T, pick: &Pick) -> Result<Option<Window>, Error> {
        self.find_fit(&Limits::new(limit), pick)
    }

    /// As `find_free`, with a limit for each cell, or for only some. Fails too if the limits do not suit the size.
    #[inline(never)]
    pub fn find_fit(&self, limits: &Limits, pick: &Pick) -> Result<Option<Window>, Error> {
        let Self { ref layout, cells, frame, interrupt, .. } = *self;
        limits.check_search(&frame, pick)?;
        let Some(limit) = limits.for_bits(&frame, pick) else {
            return self.find_fit_where(limits, pick, &|_| true);
        };
        let Some(mark) = greatest_up_to(limit).map(Mark::Above) else { return Ok(None) };
        let level = SimdLevel::detect();
        let read = |run, words: &mut [u64]| mark.read(level, cells, run, words);
        FreeSearch { layout, read: &read, frame, interrupt }.find(pick)
    }

    /// As `find_fit`, among the windows whose first corners pass a test. The limits and the pick have been checked.
    #[doc(hidden)]
    #[inline(never)]
    pub fn find_fit_where(
        &self,
        limits: &Limits,
        pick: &Pick,
        is_allowed: &dyn Fn(&Index) -> bool,
    ) -> Result<Option<Window>, Error> {
        let Self { ref layout, cells, frame, interrupt, .. } = *self;
        SkipSearch { layout, frame, interrupt, is_allowed }.find(cells, limits, pick)
    }

    /// The best window, then the best that does not overlap it, and so on up to `count`. Ties go to the first in
    /// row order. A window whose score is a NaN is never chosen. Fails if there is no memory for the scores, or a
    /// sum might not fit 128 bits.
    pub fn find_best(&self, ranking: Ranking, count: usize) -> Result<Vec<Window>, Error> {
        Ok(self.best_with_scores(ranking, count)?.into_iter().map(|(window, _)| window).collect())
    }

    #[doc(hidden)]
    #[inline(never)]
    pub fn best_with_scores(
        &self,
        ranking: Ranking,
        count: usize,
    ) -> Result<Vec<(Window, Scalar)>, Error> {
        let all = Self { step: [1; MAX_RANK], ..self.clone() };
        match ranking.score() {
            Score::Min => all.choose(&all.minima()?, ranking, count),
            Score::Max => all.choose(&all.maxima()?, ranking, count),
            Score::Sum if const { !T::EXACT } => all.choose(&all.scores::<f64>()?, ranking, count),
            // No memory holds so many narrow cells that their sum passes 64 bits.
            Score::Sum if const { size_of::<T>() <= 2 } => {
                all.choose(&all.scores::<i64>()?, ranking, count)
            }
            Score::Sum => match all.sum_bits() {
                ..=64 => all.choose(&all.scores::<i64>()?, ranking, count),
                65..=128 => all.choose(&all.scores::<i128>()?, ranking, count),
                _ => Err(Error::Invalid("the sum of a window may not fit 128 bits".into())),
            },
        }
    }

    /// The sum of each window. Integers wrap only at 64 bits, or at 128 if the cells have so many. Floats are
    /// added as `f64`, and a NaN or a huge one affects only the windows that hold it.
    pub fn sums(&self) -> Result<Vec<T::Total>, Error> {
        if const { !T::EXACT } {
            self.sums_in::<f64, _>(&convert_into)
        } else if const { size_of::<T>() > 8 } {
            self.sums_in::<i128, _>(&convert_into)
        } else if const { size_of::<T>() <= 2 } && self.bits_for(T::LEAST, T::GREATEST) <= 32 {
            self.sums_in::<i32, _>(&convert_into)
        } else {
            self.sums_in::<i64, _>(&convert_into)
        }
    }

    /// `lower` of the sum of each window, which is taken in the type `S`.
    fn sums_in<S: Number, R: Number>(&self, lower: MapItems<S, R>) -> Result<Vec<R>, Error> {
        self.slide(false, memory::zeroed(self.count())?, adding(), &convert_into, lower)
    }

    /// The mean of each window. It is right even where the sum would wrap.
    pub fn means(&self) -> Result<Vec<f64>, Error> {
        let cells = cell_count(self.frame.size()) as f64;
        // A float holds every sum of up to 53 bits exactly.
        if const { T::EXACT && size_of::<T>() >= 4 } && (55..=128).contains(&self.sum_bits()) {
            return self.sums_in(&dividing::<i128>(cells));
        }
        self.sums_in(&dividing::<f64>(cells))
    }

    /// The least cell of each window. A NaN wins.
    #[inline(never)]
    pub fn minima(&self) -> Result<Vec<T>, Error> {
        self.extremes(&By {
            combine: |a: T, b| if (a < b) | a.nan() { a } else { b },
            is_idempotent: true,
            is_vector: true,
        })
    }

    /// The greatest cell of each window. A NaN wins.
    #[inline(never)]
    pub fn maxima(&self) -> Result<Vec<T>, Error> {
        self.extremes(&By {
            combine: |a: T, b| if (a > b) | a.nan() { a } else { b },
            is_idempotent: true,
            is_vector: true,
        })
    }

    fn extremes(&self, combine: &dyn Combine<T>) -> Result<Vec<T>, Error> {
        let extremes = memory::zeroed(self.count())?;
        self.slide(false, extremes, (T::ZERO, combine), &convert_into, &convert_into)
    }

    /// The sum of each window in the type `K`, in such a way that equal windows of floats tie.
    fn scores<K: Number>(&self) -> Result<Vec<K>, Error> {
        let scores = memory::zeroed(self.count())?;
        self.slide(!K::EXACT, scores, adding::<K>(), &convert_into, &convert_into)
    }

    /// The bits of a signed integer that holds the sum of any window of integers between two ends.
    fn bits_for(&self, least: T, greatest: T) -> u32 {
        let size =
            least.convert::<i128>().unsigned_abs().max(greatest.convert::<i128>().unsigned_abs());
        let bound = size.checked_mul(cell_count(self.frame.size()) as u128);
        bound.map_or(u32::MAX, |bound| u128::BITS - bound.leading_zeros() + 1)
    }

    /// As `bits_for`, for these cells. They are looked at unless their type alone shows that sums are short.
    fn sum_bits(&self) -> u32 {
        let by_type = self.bits_for(T::LEAST, T::GREATEST);
        if by_type <= f64::MANTISSA_DIGITS || region::is_empty(&self.frame.within) {
            return by_type.min(f64::MANTISSA_DIGITS);
        }
        let (mut least, mut greatest) = (T::ZERO, T::ZERO);
        self.layout.for_each_plane(&self.frame.within, |plane| {
            for &cell in plane.runs().flat_map(|run| &self.cells[run]) {
                least = if cell < least { cell } else { least };
                greatest = if cell > greatest { cell } else { greatest };
            }
        });
        self.bits_for(least, greatest)
    }

    fn choose<K: Number>(
        &self,
        scores: &[K],
        ranking: Ranking,
        count: usize,
    ) -> Result<Vec<(Window, Scalar)>, Error> {
        let choice = WindowChoice { shape: &self.shape(), frame: &self.frame, ranking };
        choice.choose(scores, count, self.interrupt)
    }
}
