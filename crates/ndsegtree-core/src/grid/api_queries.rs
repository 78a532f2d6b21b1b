//! The queries of a `Grid` that are not sums, and its searches among windows.

use std::sync::atomic::AtomicBool;

use super::api::{Grid, example};
use super::planner::Planner;
use crate::algebra::Element;
use crate::engines::batch::Interrupt;
use crate::engines::canvas::{ExtremeKind, Goal, Nans};
use crate::error::{Error, or_panic};
use crate::region::{self, DYN, Dims, Region, Span, Spans};
use crate::support::memory;
use crate::windows::{Frame, Limits, Pick, Ranking, Window, Windows};

/// Each query with its `try_` twin. `$work` answers for a box that has cells, and `$finish` takes that
/// answer, or `None` for an empty box.
macro_rules! queries {
    ($($(#[$doc:meta])* $name:ident, $try_name:ident -> $answer:ty = $work:expr, $finish:expr;)*) => {
        impl<T: Element, const D: usize> Grid<T, D> {$(
            $(#[$doc])*
            ///
            /// # Panics
            /// If a range is reversed or leaves the grid.
            #[track_caller]
            pub fn $name(&mut self, region: impl Region<D>) -> $answer {
                or_panic(self.$try_name(region))
            }

            #[doc = concat!("As [`", stringify!($name), "`](Self::", stringify!($name), "), with an error in place of the panic.")]
            pub fn $try_name(&mut self, region: impl Region<D>) -> Result<$answer, Error> {
                self.on_box(&region, $work).map($finish)
            }
        )*}
    };
}

fn best<T: Element>(extreme: ExtremeKind, nans: Nans) -> impl Fn(&mut Planner<T>, &[Span]) -> T {
    move |planner, spans| planner.best(spans, Goal { extreme, nans })
}

fn place<T: Element>(
    extreme: ExtremeKind,
    nans: Nans,
) -> impl Fn(&mut Planner<T>, &[Span]) -> Vec<usize> {
    move |planner, spans| planner.locate(spans, Goal { extreme, nans })[..spans.len()].to_vec()
}

/// The place of the first best number, if there is any number.
fn place_of_number<T: Element>(
    extreme: ExtremeKind,
) -> impl Fn(&mut Planner<T>, &[Span]) -> Option<Vec<usize>> {
    move |planner, spans| {
        let index = place(extreme, Nans::Skip)(planner, spans);
        (T::EXACT || !planner.cell(&Spans::of_cell(&index)).nan()).then_some(index)
    }
}

fn as_is<A>(answer: Option<A>) -> Option<A> {
    answer
}

queries! {
    /// The mean of a box's cells, or `None` if it has none. It is right even where their sum wraps.
    #[doc = example!("assert_eq!(grid.mean((.., 0)), Some(1.0));")]
    mean, try_mean -> Option<f64> = Planner::mean, as_is;
    /// The least cell of a box, or `None` if it has none. A NaN wins.
    #[doc = example!("assert_eq!(grid.min((1..3, ..4)), Some(2));")]
    min, try_min -> Option<T> = best(ExtremeKind::Least, Nans::Win), as_is;
    /// The greatest cell of a box, or `None` if it has none. A NaN wins.
    #[doc = example!("assert_eq!(grid.max((.., 4..)), Some(0));")]
    max, try_max -> Option<T> = best(ExtremeKind::Greatest, Nans::Win), as_is;
    /// The index in the grid of a box's first least cell, or `None` if it has none. A NaN wins.
    #[doc = example!("assert_eq!(grid.argmin((1.., ..)), Some(vec![1, 4]));")]
    argmin, try_argmin -> Option<Vec<usize>> = place(ExtremeKind::Least, Nans::Win), as_is;
    /// The index in the grid of a box's first greatest cell, or `None` if it has none. A NaN wins.
    #[doc = example!("assert_eq!(grid.argmax((.., 2..)), Some(vec![1, 2]));")]
    argmax, try_argmax -> Option<Vec<usize>> = place(ExtremeKind::Greatest, Nans::Win), as_is;
    /// The least cell of a box that is not a NaN, or `None` if it has none.
    #[doc = example!("assert_eq!(grid.nanmin((1..3, ..4)), Some(2));")]
    nanmin, try_nanmin -> Option<T> = best(ExtremeKind::Least, Nans::Skip), |cell| cell.filter(|cell| !cell.nan());
    /// The greatest cell of a box that is not a NaN, or `None` if it has none.
    ///
    /// ```
    /// let mut grid = ndsegtree::Grid::from_vec([3], vec![1.5, f64::NAN, 0.5])?;
    /// assert_eq!((grid.nanmax(..), grid.nanmax(1)), (Some(1.5), None));
    /// # Ok::<(), ndsegtree::Error>(())
    /// ```
    nanmax, try_nanmax -> Option<T> = best(ExtremeKind::Greatest, Nans::Skip), |cell| cell.filter(|cell| !cell.nan());
    /// The index in the grid of a box's first least cell that is not a NaN, or `None` if it has none.
    #[doc = example!("assert_eq!(grid.nanargmin((1.., ..)), Some(vec![1, 4]));")]
    nanargmin, try_nanargmin -> Option<Vec<usize>> = place_of_number(ExtremeKind::Least), Option::flatten;
    /// The index in the grid of a box's first greatest cell that is not a NaN, or `None` if it has none.
    #[doc = example!("assert_eq!(grid.nanargmax((.., 2..)), Some(vec![1, 2]));")]
    nanargmax, try_nanargmax -> Option<Vec<usize>> = place_of_number(ExtremeKind::Greatest), Option::flatten;
    /// Whether any cell of a box is not zero. A NaN is not zero.
    #[doc = example!("assert!(grid.any((.., 3..)) && !grid.any((.., 4..)));")]
    any, try_any -> bool = |planner, spans| planner.has(spans, true), |found| found == Some(true);
    /// Whether no cell of a box is zero.
    #[doc = example!("assert!(grid.all((1..3, ..4)) && !grid.all((1..3, ..)));")]
    all, try_all -> bool = |planner, spans| planner.has(spans, false), |found| found != Some(true);
    /// The number of a box's cells that are not zero.
    #[doc = example!("assert_eq!(grid.count_nonzero((.., 3..)), 2);")]
    count_nonzero, try_count_nonzero -> usize = Planner::count_nonzero, Option::unwrap_or_default;
}

impl<T: Element, const D: usize> Grid<T, D> {
    /// Copies the cells of a box, in row order. A small box is read without making the pending updates
    /// elsewhere. Fails if a range is reversed or leaves the grid, or `out` has another length than the box.
    #[doc = example!("let mut cells = [0; 4];", "grid.copy_to([0..2, 3..5], &mut cells)?;", "assert_eq!(cells, [0, 0, 2, 0]);")]
    pub fn copy_to(&mut self, region: impl Region<D>, out: &mut [T]) -> Result<(), Error> {
        let spans = region::resolved(&region, self.shape())?;
        Error::check_len("cells", region::volume(&spans), out.len())?;
        if !out.is_empty() {
            self.0.read(&spans, |view| view.copy_to(out));
        }
        Ok(())
    }

    /// As [`copy_to`](Self::copy_to), into a new vector. It fails too if there is no memory for that.
    #[doc = example!("assert_eq!(grid.try_box_to_vec((2.., 3))?, [2, 0]);")]
    pub fn try_box_to_vec(&mut self, region: impl Region<D>) -> Result<Vec<T>, Error> {
        let spans = region::resolved(&region, self.shape())?;
        let mut cells = memory::with_capacity(region::volume(&spans))?;
        if !region::is_empty(&spans) {
            self.0.read(&spans, |view| view.for_each_run(|run| cells.extend_from_slice(run)));
        }
        Ok(cells)
    }
}

impl<T: Element, const D: usize> Grid<T, D> {
    /// A window inside a box in which no cell is above `limit` or a NaN, or `None` if there is none.
    ///
    /// It is meant to be called between updates. While that pays, the grid keeps a bit for each cell that is above
    /// the limit, and reads only those. Fails on a bad box, and as [`Windows::find_free`] does.
    #[doc = example!(
        "let place = grid.find_free((.., ..), [2, 2], 0, &ndsegtree::Pick::First)?.expect(\"there is room\");",
        "assert_eq!(place, [0..2, 4..6]);",
        "grid.fill(&place, 1);"
    )]
    pub fn find_free(
        &mut self,
        within: impl Region<D>,
        size: impl Dims<D>,
        limit: T,
        pick: &Pick,
    ) -> Result<Option<Window>, Error> {
        self.find_fit(within, size, &Limits::new(limit), pick)
    }

    /// As [`find_free`](Self::find_free), with a limit for each cell of the window, or for only some.
    #[doc = example!(
        "let limits = ndsegtree::Limits::each(&[2, 1], &[2, 0])?;",
        "assert_eq!(grid.find_fit((1.., ..), [2, 3], &limits, &ndsegtree::Pick::First)?, Some(vec![2..4, 0..3]));"
    )]
    pub fn find_fit(
        &mut self,
        within: impl Region<D>,
        size: impl Dims<D>,
        limits: &Limits,
        pick: &Pick,
    ) -> Result<Option<Window>, Error> {
        self.find_fit_until(within, size, limits, pick, &AtomicBool::new(false))
    }

    /// As `find_fit`, but it fails with `Error::Interrupted` soon after another thread has set a flag.
    #[doc(hidden)]
    pub fn find_fit_until(
        &mut self,
        within: impl Region<D>,
        size: impl Dims<D>,
        limits: &Limits,
        pick: &Pick,
        stop: &AtomicBool,
    ) -> Result<Option<Window>, Error> {
        let frame = Frame::new(region::resolved(&within, self.shape())?, size.dims())?;
        limits.check_search(&frame, pick)?;
        self.0.find_fit(frame, limits, pick, Interrupt(Some(stop)))
    }

    /// The best windows inside a box that do not overlap, as [`Windows::find_best`] gives them.
    #[doc = example!(
        "use ndsegtree::{Ranking, Score};",
        "assert_eq!(grid.find_best((.., 1..), [2, 2], Ranking::Greatest(Score::Sum), 1)?, [[1..3, 1..3]]);"
    )]
    pub fn find_best(
        &mut self,
        within: impl Region<D>,
        size: impl Dims<D>,
        ranking: Ranking,
        count: usize,
    ) -> Result<Vec<Window>, Error> {
        self.windows(size)?.within(within)?.find_best(ranking, count)
    }

    /// Every window of one size, once the pending updates have been made. Fails as [`Windows::new`] does.
    #[doc = example!("assert_eq!(grid.windows([4, 4])?.sums()?, [16, 12, 8]);")]
    pub fn windows(&mut self, size: impl Dims<D>) -> Result<Windows<'_, T>, Error> {
        let shape = self.shape().to_vec();
        Windows::new::<DYN>(shape, self.as_slice(), size.dims())
    }
}
