//! The error for a row whose box does not fit, with other ways to read the row.

use std::ops::Range;

use ndsegtree_axes::{AxisError, Form, Scale, in_message};

use super::fields::{Row, RowError};
use super::placing::RowPlacer;
use crate::axes::advice;
use crate::error::ErrorKind;
use crate::options::{BASE, BOX, ENDS};

impl RowPlacer {
    /// Whether the range that some columns of a row give would lie on an axis.
    fn fits(&mut self, row: Row, index: usize, columns: (Form, usize)) -> bool {
        let Ok((start, end)) = self.range(row, index, columns) else { return false };
        let axis = &self.placer.axes()[index];
        axis.cells(start, end).is_ok_and(|cells| !axis.fit(&cells).cut)
    }

    /// Changes to the options under which the row's range on an axis would lie in the grid.
    fn ways_to_fit(&mut self, row: Row, index: usize, cells: &Range<i128>) -> Vec<String> {
        let (selection, rules) = (&row.table.selection, *self.placer.rules());
        let (axis, (form, first)) = (self.placer.axes()[index].clone(), selection.axes[index]);
        let mut ways = Vec::new();
        let is_partner = |other: &usize| {
            self.fits(row, *other, (form, first)) && self.fits(row, index, selection.axes[*other])
        };
        if let Some(other) =
            (0..selection.axes.len()).filter(|&other| other != index).find(is_partner)
        {
            let mut parts: Vec<_> =
                selection.axes.iter().map(|&axis| selection.written(axis)).collect();
            parts.swap(index, other);
            ways.push(format!("if the axes are swapped, use {}", BOX.with(parts.join(","))));
        }
        if form == Form::Size && !axis.is_time() && self.fits(row, index, (Form::End, first)) {
            let part = selection.written((Form::End, first));
            ways.push(format!("if the second column is an end and not a size, write {part}"));
        }
        let is_one_past = axis.len.is_some_and(|len| cells.end == len as i128 + 1);
        if axis.scale == Scale::Index && rules.base == 0 && is_one_past && cells.start > 0 {
            ways.push(format!("if the file counts from 1, use {}", BASE.with(1)));
        }
        if axis.scale == Scale::Index && rules.base == 1 && cells.start == -1 {
            ways.push(format!("if the file counts from 0, leave out {}", BASE.with(1)));
        }
        if form == Form::End && rules.inclusive && is_one_past {
            ways.push(format!(
                "if the file's ends lie past its boxes, leave out {}",
                ENDS.with("inclusive")
            ));
        }
        ways
    }

    /// The error for a row's range that could not be placed on an axis.
    #[cold]
    pub(super) fn misfit(&mut self, row: Row, index: usize, fault: AxisError) -> RowError {
        let (axis, (form, first)) =
            (self.placer.axes()[index].clone(), row.table.selection.axes[index]);
        let plain = advice::misfit(&axis, fault, self.job);
        let error = match fault {
            AxisError::Outside { start, end, .. } => {
                let ways = self.ways_to_fit(row, index, &(start..end));
                advice::outside(&axis, &(start..end), self.job, ways)
            }
            AxisError::OpenSpread => return RowError::Fatal(plain),
            AxisError::Reversed if form == Form::End => {
                let [lo, hi] = [first, first + 1].map(|column| &row.table.selection.names[column]);
                let joint = if plain.to_string() == fault.to_string() { ':' } else { ';' };
                ErrorKind::BadBox.error(format!(
                    "{plain}{joint} if the second column is a size, write {lo}+{hi}; if it is the start, write {hi}:{lo}"
                ))
            }
            _ => plain,
        };
        let columns = first..=first + usize::from(form != Form::Cell);
        let describe =
            |column| format!("{} = {}", row.title(column), in_message(&row.shown(column)));
        let parts: Vec<_> = columns.map(describe).collect();
        let error = error.context(format!("axis {index}, {}", parts.join(", ")));
        if fault == AxisError::RepeatedTime {
            RowError::Fatal(error)
        } else {
            RowError::Skippable(error)
        }
    }
}
