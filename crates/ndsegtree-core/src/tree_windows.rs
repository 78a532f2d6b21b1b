//! The searches of the trees among the windows of one size. Each works on copies of cells.

use crate::algebra::Number;
use crate::algebra::lazy::{Action, Summary};
use crate::error::Error;
use crate::lazy_tree::LazyTree;
use crate::op::Operation;
use crate::region::{self, Dims, Region, Spans};
use crate::trees::{SegTree, SparseTree};
use crate::windows::{Frame, Limits, Pick, Ranking, Window, Windows, find_in_parts, moved_to};

macro_rules! searches {
    ([$($generics:tt)*] $tree:ty, $cell:ty, $example:literal) => {
        impl<$($generics)*, const D: usize> $tree {
            /// A window inside a box in which no cell is above `limit` or a NaN, or `None` if there is none.
            ///
            /// It copies the cells that it has to look at, so a [`Grid`](crate::Grid) suits a search
            /// between updates better. Fails on a bad box, and as [`Windows::find_free`]
            /// does.
            ///
            #[doc = concat!("```\nuse ndsegtree::*;\nlet tree = ", $example, "::from_vec([5], vec![2, 0, 3, 0, 0])?;")]
            /// assert_eq!(tree.find_free(.., [2], 0, &Pick::First)?, Some(vec![3..5]));
            /// assert_eq!(tree.find_best(1.., [2], Ranking::Greatest(Score::Sum), 9)?, [[1..3], [3..5]]);
            /// # Ok::<(), Error>(())
            /// ```
            pub fn find_free(&self, within: impl Region<D>, size: impl Dims<D>, limit: $cell, pick: &Pick) -> Result<Option<Window>, Error> {
                self.find_fit(within, size, &Limits::new(limit), pick)
            }

            /// As `find_free`, with a limit for each cell of the window, or for only some.
            pub fn find_fit(&self, within: impl Region<D>, size: impl Dims<D>, limits: &Limits, pick: &Pick) -> Result<Option<Window>, Error> {
                let frame = Frame::new(region::resolved(&within, self.shape())?, size.dims())?;
                limits.check_search(&frame, pick)?;
                find_in_parts(&frame, pick, &|part, pick| {
                    let part = Spans::from_fn(part.len(), |axis| part[axis]);
                    Windows::of_box(&part, &self.cells(&part)?, frame.size())?.find_fit(limits, pick)
                })
            }

            /// The best windows inside a box that do not overlap, as
            /// [`Windows::find_best`] gives them. It copies the box's cells.
            pub fn find_best(&self, within: impl Region<D>, size: impl Dims<D>, ranking: Ranking, count: usize) -> Result<Vec<Window>, Error> {
                let within = region::resolved(&within, self.shape())?;
                let cells = self.cells(&within)?;
                let found = Windows::of_box(&within, &cells, size.dims())?.find_best(ranking, count)?;
                Ok(found.into_iter().map(|window| moved_to(window, &within)).collect())
            }
        }
    };
}

searches!([O: Operation<Value: Number>] SegTree<O, D>, O::Value, "SegTree::<op::Sum<i64>, 1>");
searches!([O: Operation<Value: Number>] SparseTree<O, D>, O::Value, "SparseTree::<op::Sum<i64>, 1>");
searches!(
    [S: Summary<Cell: Number>, A: Action<S>] LazyTree<S, A, D>,
    S::Cell,
    "LazyTree::<lazy::Max<i64>, lazy::Add<i64>, 1>"
);
