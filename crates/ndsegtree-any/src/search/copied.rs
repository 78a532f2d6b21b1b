//! Searches of a dense grid whose cells have to be copied first.

use ndsegtree_core::algebra::{Number, Scalar};
use ndsegtree_core::any_tree::kinds::DType;
use ndsegtree_core::any_tree::values::Array;
use ndsegtree_core::each_item;
use ndsegtree_core::engines::batch::Interrupt;
use ndsegtree_core::error::Result;
use ndsegtree_core::region::Span;
use ndsegtree_core::windows::{
    Frame, Limits, Pick, Ranking, Window, Windows, find_in_parts, moved_to,
};

pub struct CopyingSearch<'a> {
    pub frame: Frame,
    /// The grid's type, and what gives the cells of a box of it.
    pub dtype: DType,
    pub read: &'a dyn Fn(&[Span]) -> Result<Array<'static>>,
    pub interrupt: Interrupt<'a>,
}

impl CopyingSearch<'_> {
    fn windows<'b, T: Number>(&'b self, spans: &[Span], cells: &'b [T]) -> Result<Windows<'b, T>> {
        let windows = Windows::of_box(spans, cells, self.frame.size())?;
        Ok(self.interrupt.0.into_iter().fold(windows, Windows::stop_on))
    }

    /// As `Windows::find_fit`. It copies little more than the cells that it has to look at.
    pub fn find_fit(&self, limits: &Limits, pick: &Pick) -> Result<Option<Window>> {
        limits.check_search(&self.frame, pick)?;
        let rounded = (self.dtype == DType::F32).then(|| limits.rounded_to_f32());
        let limits = rounded.as_ref().unwrap_or(limits);
        find_in_parts(&self.frame, pick, &|part, pick| {
            let copy = (self.read)(part)?;
            each_item!(&copy, cells => self.windows(part, cells)?.find_fit(limits, pick))
        })
    }

    /// As `Windows::find_best`, with the score of each window.
    pub fn find_best(&self, ranking: Ranking, count: usize) -> Result<Vec<(Window, Scalar)>> {
        let within = &self.frame.within;
        let found = each_item!(&(self.read)(within)?, cells => {
            self.windows(within, cells)?.best_with_scores(ranking, count)
        })?;
        Ok(found.into_iter().map(|(window, score)| (moved_to(window, within), score)).collect())
    }
}
