//! The searches of a `Grid` among the windows of one size.

use std::sync::atomic::AtomicBool;

use super::api::{Grid, example};
use crate::algebra::Element;
use crate::engines::interrupt::Interrupt;
use crate::error::Error;
use crate::region::{self, DYN, Dims, Region};
use crate::windows::{Frame, Pick, Ranking, Window, Windows};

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
        self.find_free_until(within, size, limit, pick, &AtomicBool::new(false))
    }

    /// As `find_free`, but it fails with `Error::Interrupted` soon after another thread has set a flag.
    #[doc(hidden)]
    pub fn find_free_until(
        &mut self,
        within: impl Region<D>,
        size: impl Dims<D>,
        limit: T,
        pick: &Pick,
        stop: &AtomicBool,
    ) -> Result<Option<Window>, Error> {
        let frame = Frame::new(region::resolved(&within, self.shape())?, size.dims())?;
        frame.check_free(limit, pick)?;
        self.0.find_free(frame, limit, pick, Interrupt(Some(stop)))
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
