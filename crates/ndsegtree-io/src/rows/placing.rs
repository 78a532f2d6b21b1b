//! Placing any one row: from its fields to a range on each axis, and to its value.

use anyhow::{Error, anyhow};
use ndsegtree::any::Scalar;
use ndsegtree::axis::time::NANOS;
use ndsegtree::axis::{Axis, AxisError, End, Form, Placer, Point, RangeFields, Rules, Size};

use super::blocks;
use super::fields::{FieldParser, Row, RowError};
use crate::axes::advice::{Job, UnknownLabels, advise};
use crate::grid::batch::Sink;
use crate::grid::value_check::ValueCheck;
use crate::table::column::Field;
use crate::text::{duration, text};

/// The columns of a row that give a range on an axis.
struct AxisFields<'a> {
    row: Row<'a>,
    first: usize,
    axis: &'a Axis,
    rules: &'a Rules,
    parser: &'a mut FieldParser,
}

impl RangeFields for AxisFields<'_> {
    type Error = RowError;

    #[inline(always)]
    fn point(&mut self, field: usize, size: Option<Scalar>) -> Result<Point, RowError> {
        let (row, axis, column) = (self.row, self.axis, self.first + field);
        if axis.is_time() {
            return self.parser.moment(row, column).map(Point::Time);
        }
        let number = self.parser.number(row, column)?.value;
        let point =
            axis.point(size.map_or(number, |size| axis.centre(number, size)), self.rules.base);
        point.map_err(|error| {
            row.bad_field(column, advise(error).context(row.title(column).to_owned()))
        })
    }

    #[inline(always)]
    fn size(&mut self) -> Result<Size, RowError> {
        match self.row.field(self.first + 1)? {
            Field::Duration(seconds) => Ok(Size::Nanos((seconds * NANOS as f64).round() as i128)),
            Field::Text(bytes) if self.axis.is_time() && duration::is_meant(&text(bytes)) => {
                let (row, column) = (self.row, self.first + 1);
                let nanos = duration::nanos(&text(bytes), self.rules.size_unit);
                let name_column = |error: Error| error.context(row.title(column).to_owned());
                nanos.map(Size::Nanos).map_err(|error| RowError::Skippable(name_column(error)))
            }
            _ => Ok(Size::Number(self.parser.number(self.row, self.first + 1)?.value)),
        }
    }

    fn is_open(&self, field: usize) -> bool {
        self.row.is_open_end(self.first + field)
    }
}

pub struct RowPlacer {
    pub placer: Placer,
    pub parser: FieldParser,
    pub value_check: ValueCheck,
    pub job: Job,
    /// The labels that the grid does not have, in rows that were placed as empty boxes.
    pub unknown: UnknownLabels,
    pub nan_count: usize,
    /// Whether a label in the current table is not UTF-8.
    pub has_legacy_labels: bool,
}

impl RowPlacer {
    /// The range on an axis that some columns of a row give.
    #[inline(always)]
    pub(super) fn range(
        &mut self,
        row: Row,
        index: usize,
        (form, first): (Form, usize),
    ) -> Result<(Option<Point>, Option<End>), RowError> {
        let (axis, rules) = (&self.placer.axes()[index], self.placer.rules());
        AxisFields { row, first, axis, rules, parser: &mut self.parser }.range(form, rules)
    }

    /// Gives the placer a row's label. Returns false if the grid lacks the label, and the box is to be empty.
    fn set_label(&mut self, row: Row, index: usize) -> Result<bool, RowError> {
        let column = row.table.selection.axes[index].1;
        let bytes = row.field(column)?.bytes();
        self.has_legacy_labels |= !bytes.is_ascii() && str::from_utf8(&bytes).is_err();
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
                "{}: {label:.60?} is not among the {}: --grow adds it",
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
        match blocks::of(row, &mut self.parser)? {
            Some(blocks) => blocks::take(&blocks, &mut self.placer, value, out),
            None => out.take(&mut self.placer, value),
        }
        .map_err(RowError::Fatal)?;
        self.nan_count += usize::from(matches!(value, Scalar::Float(value) if value.is_nan()));
        if let Some(index) = axis_of_unknown_label {
            self.unknown
                .add(&self.placer.axes()[index], &row.shown(row.table.selection.axes[index].1));
            self.placer.tally.cut += usize::from(self.job != Job::Query);
        }
        Ok(())
    }
}
