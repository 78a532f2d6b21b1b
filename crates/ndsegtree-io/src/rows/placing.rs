//! Placing any one row: from its fields to a range on each axis, and to its value.

use anyhow::{Result, anyhow};
use ndsegtree_any::Scalar;
use ndsegtree_axes::time::Unit;
use ndsegtree_axes::{AxisError, Cover, Form, Placer};

use super::blocks;
use super::fields::{FieldParser, Row, RowError};
use super::ranges::{AxisFields, Ends};
use crate::axes::advice::{Job, UnknownLabels};
use crate::grid::batch::Sink;
use crate::grid::value_check::ValueCheck;
use crate::options::GROW;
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
}

impl RowPlacer {
    /// The range on an axis that some columns of a row give.
    #[inline(always)]
    pub(super) fn range(
        &mut self,
        row: Row,
        index: usize,
        (form, first): (Form, usize),
    ) -> Result<Ends, RowError> {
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
    pub fn place(&mut self, row: Row, out: &mut impl Sink) -> Result<(), RowError> {
        let mut axis_of_unknown_label = None;
        for (index, &columns) in row.table.selection.axes.iter().enumerate() {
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
        let (value_check, is_update) = (&mut self.value_check, self.job != Job::Query);
        let mut admit_cut = |placer: &Placer| -> Result<()> {
            let has_fractions = is_update && placer.rules().cover == Cover::Overlap;
            if has_fractions { value_check.admit_fractions() } else { Ok(()) }
        };
        if self.placer.cuts_a_cell() {
            admit_cut(&self.placer).map_err(RowError::Fatal)?;
        }
        match blocks::of(row, &mut self.parser, self.split)? {
            Some(blocks) => blocks::take(&blocks, &mut self.placer, value, admit_cut, out),
            None => out.take(&mut self.placer, value),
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
