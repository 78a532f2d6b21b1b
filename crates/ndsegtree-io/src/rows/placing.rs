//! Placing any one row: from its fields to a range on each axis, and to its value. If its box does not fit, the error
//! suggests other ways to read the row.

use std::ops::Range;

use anyhow::{Result, anyhow};
use ndsegtree_any::Scalar;
use ndsegtree_axes::time::Unit;
use ndsegtree_axes::{AxisError, Cover, Form, Placer, Scale, in_message};

use super::blocks;
use super::fields::{FieldParser, Row, RowError};
use super::ranges::{AxisFields, RowRange};
use super::shapes::ShapePlacer;
use crate::axes::advice::{self, Job, UnknownLabels};
use crate::error::ErrorKind;
use crate::grid::batch::BoxSink;
use crate::grid::value_check::ValueCheck;
use crate::options::{BASE, BOX, ENDS, GROW};
use crate::text::text;

pub struct RowPlacer {
    pub placer: Placer,
    pub parser: FieldParser,
    pub value_check: ValueCheck,
    pub job: Job,
    /// The labels that the grid does not have, in rows that were placed as empty boxes.
    pub unknown: UnknownLabels,
    pub nan_count: usize,
    /// For each axis, the unit of a size of time in the current table, if that is known.
    pub size_units: Vec<Option<Unit>>,
    /// As in `AxisFields`.
    pub checks_offsets: bool,
    /// Whether a BED12 row is its blocks.
    pub split: bool,
    /// It is made for the first table that has shapes.
    pub shapes: Option<ShapePlacer>,
}

impl RowPlacer {
    /// The range on an axis that some columns of a row give.
    #[inline(never)]
    fn range(
        &mut self,
        row: Row,
        index: usize,
        (form, first): (Form, usize),
    ) -> Result<RowRange, RowError> {
        let (axis, rules) = (&self.placer.axes()[index], self.placer.rules());
        let (size_unit, checks_offsets) = (self.size_units[index], self.checks_offsets);
        AxisFields { row, first, axis, rules, size_unit, checks_offsets, parser: &mut self.parser }
            .range(form)
    }

    /// Gives the placer a row's label. Returns false if the grid lacks the label, and the box is to be empty.
    fn set_label(&mut self, row: Row, index: usize) -> Result<bool, RowError> {
        let column = row.table.selection.axes[index].1;
        let bytes = row.field(column)?.bytes();
        row.check_encoding(column)?;
        let label = text(&bytes);
        if label.is_empty() {
            return Err(row.empty_field(column));
        }
        match self.placer.set_label(index, &label) {
            Ok(()) => Ok(true),
            Err(AxisError::UnknownLabel) if self.job == Job::Query || self.placer.rules().clip => {
                self.placer.set_nothing(index);
                Ok(false)
            }
            Err(_) => Err(RowError::Skippable(anyhow!(
                "{}: {label:.60?} is not among the {}: {GROW} adds it",
                row.title(column),
                self.placer.axes()[index]
            ))),
        }
    }

    fn value(&mut self, row: Row) -> Result<Scalar, RowError> {
        let Some(column) = row.table.selection.value else { return Ok(Scalar::Int(1)) };
        let value = self.value_check.admit(self.parser.number(row, column)?);
        value.map_err(|error| RowError::Fatal(error.context(row.title(column).to_owned())))
    }

    /// Appends the parts of a row's box, with its value.
    #[inline]
    pub fn place(&mut self, row: Row, out: &mut impl BoxSink) -> Result<(), RowError> {
        let (mut axis_of_unknown_label, geometry) = (None, row.table.selection.geometry_column());
        for (index, &columns) in row.table.selection.axes.iter().enumerate() {
            if Some(columns.1) == geometry {
                continue;
            }
            if !self.placer.axes()[index].has_labels() {
                let (start, end) = self.range(row, index, columns)?;
                self.placer
                    .set(index, start, end)
                    .map_err(|error| self.misfit(row, index, error))?;
            } else if !self.set_label(row, index)? {
                axis_of_unknown_label.get_or_insert(index);
            }
        }
        let value = self.value(row)?;
        let shape = match (geometry, &mut self.shapes) {
            (Some(column), Some(shapes)) => {
                Some(shapes.place((row, column), &mut self.placer, self.job)?)
            }
            _ => None,
        };
        let (value_check, is_update) = (&mut self.value_check, self.job != Job::Query);
        let mut admit_cut = |placer: &Placer| -> Result<()> {
            let has_fractions = is_update && placer.rules().cover == Cover::Overlap;
            if has_fractions { value_check.admit_fractions() } else { Ok(()) }
        };
        if self.placer.cuts_a_cell()
            || shape.as_ref().is_some_and(|shape| shape.geometry.has_polygons())
        {
            admit_cut(&self.placer).map_err(RowError::Fatal)?;
        }
        match (shape, blocks::of(row, &mut self.parser, self.split)?) {
            (Some(shape), _) => out.take_shape(&mut self.placer, value, shape),
            (_, Some(blocks)) => blocks::take(&blocks, &mut self.placer, value, admit_cut, out),
            _ => out.take(&mut self.placer, value),
        }
        .map_err(RowError::Fatal)?;
        self.nan_count += usize::from(matches!(value, Scalar::Float(value) if value.is_nan()));
        if let Some(index) = axis_of_unknown_label {
            let (axis, label) =
                (&self.placer.axes()[index], row.shown(row.table.selection.axes[index].1));
            self.unknown.add(axis, &label, self.placer.rules().clip).map_err(RowError::Fatal)?;
            self.placer.tally.cut += usize::from(self.job != Job::Query);
        }
        Ok(())
    }
}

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
        if selection.geometry.is_some() {
            return ways;
        }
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
