//! Other ways to read a row whose box does not fit.

use std::ops::Range;

use ndsegtree::axis::{Form, Scale};

use super::state::Table;
use crate::args::Ends;

impl Table<'_> {
    fn fits(&mut self, index: usize, columns: (Form, usize)) -> bool {
        let Ok((start, end)) = self.range(index, columns) else { return false };
        let axis = &self.placer.axes()[index];
        axis.cells(Some(start), end).is_ok_and(|cells| !axis.fit(&cells).cut)
    }

    /// Changes to the options under which the row's range on an axis would lie in the grid.
    #[cold]
    pub(super) fn ways_to_fit(&mut self, index: usize, cells: &Range<i128>) -> Vec<String> {
        let (axis, (form, first)) = (self.placer.axes()[index].clone(), self.columns.axes[index]);
        let (rank, mut ways) = (self.columns.axes.len(), Vec::new());
        let is_partner = |other: &usize| {
            self.fits(*other, (form, first)) && self.fits(index, self.columns.axes[*other])
        };
        if let Some(other) = (0..rank).filter(|&other| other != index).find(is_partner) {
            ways.push(format!(
                "if the axes are swapped, use --box {}",
                self.columns.swapped(index, other)
            ));
        }
        if form == Form::Size && self.fits(index, (Form::End, first)) {
            let part = self.columns.written((Form::End, first));
            ways.push(format!("if the second column is an end and not a size, write {part}"));
        }
        let is_one_past = axis.len.is_some_and(|len| cells.end == len as i128 + 1);
        if axis.scale == Scale::Index && self.options.base == 0 && is_one_past && cells.start > 0 {
            ways.push("if the file counts from 1, use --base 1".into());
        }
        if axis.scale == Scale::Index && self.options.base == 1 && cells.start == -1 {
            ways.push("if the file counts from 0, leave out --base 1".into());
        }
        if form == Form::End && self.options.ends == Ends::Inclusive && is_one_past {
            ways.push("if the file's ends lie past its boxes, leave out --ends inclusive".into());
        }
        ways
    }

    /// What a range that runs backwards may have been meant as.
    #[cold]
    pub(super) fn ways_to_run_forwards(&self, (form, first): (Form, usize)) -> Option<String> {
        let [lo, hi] = self.columns.names.get(first..first + 2)? else { return None };
        (form == Form::End).then(|| {
            format!("if the second column is a size, write {lo}+{hi}; if it is the start, write {hi}:{lo}")
        })
    }
}
