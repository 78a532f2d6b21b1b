//! From a row's fields to its range on each axis, and to numbers.

use anyhow::{Error, anyhow};
use ndsegtree::axis::{AxisError, End, Form, Point, time};

use super::amount;
use super::columns::is_value;
use super::state::{Table, Trouble};
use crate::axes::{self, Job, advise};
use crate::formats::Dialect;
use crate::number::{self, Fault};
use crate::text::text;

impl Table<'_> {
    #[inline(always)]
    pub(super) fn number(&mut self, column: usize) -> Result<number::Number, Trouble> {
        let mut numbers = self.layout.numbers;
        let mut result = numbers.read(self.field(column)?);
        if result == Err(Fault::NotANumber)
            && self.columns.axis_of(column).is_none()
            && let Some(amount) = amount::read(self.field(column)?)
        {
            self.check_currency(
                column,
                amount.currency.filter(|_| Some(column) == self.columns.value),
            )?;
            result = numbers.read(amount.number.as_bytes());
        }
        self.layout.numbers = numbers;
        result.map_err(|fault| self.bad_number(column, fault))
    }

    fn check_currency(&mut self, column: usize, currency: Option<String>) -> Result<(), Trouble> {
        match (&self.currency, currency) {
            (Some(first), Some(other)) if *first != other => Err(Trouble::Doubt(anyhow!(
                "{}: values in {first} and in {other} cannot be combined: convert them, or pick rows with --where",
                self.title(column)
            ))),
            (None, first) => {
                self.currency = first;
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// A bad field, with the option that reads it if it marks a missing end.
    fn bad_field(&self, column: usize, error: Error) -> Trouble {
        match self.columns.is_end(column) && time::is_open_end(&self.shown(column)) {
            true => Trouble::Bad(anyhow!(
                "{error:#}; --open-ends runs such a box to the end of the axis"
            )),
            false => Trouble::Bad(error),
        }
    }

    #[cold]
    fn bad_number(&self, column: usize, fault: Fault) -> Trouble {
        let (title, shown) = (self.title(column), self.shown(column));
        let error = anyhow!("{title}: {shown:?} {fault}");
        let is_text = !time::is_open_end(&shown) && !shown.starts_with('#');
        match (fault, self.columns.axis_of(column)) {
            (Fault::Ambiguous | Fault::OtherMark, _) => Trouble::Doubt(error),
            (Fault::NotANumber, Some((axis, _))) if is_value(shown.as_bytes()) => {
                Trouble::Doubt(anyhow!(
                    "{title}: {shown:?} is a date: give its axis a cell width, as in --time {axis}=day"
                ))
            }
            (Fault::NotANumber, Some((axis, form))) if is_text => {
                let when = if self.job == Job::Build { "" } else { " when the grid is built" };
                let alone = if form == Form::Cell { "" } else { "make it an axis by itself and " };
                Trouble::Bad(anyhow!(
                    "{error}: if the column holds names, {alone}use --labels {axis}{when}"
                ))
            }
            (Fault::Empty, _) => self.bad_field(column, anyhow!("{title} is empty")),
            _ => self.bad_field(column, error),
        }
    }

    pub(super) fn moment(&self, column: usize) -> Result<time::Moment, Trouble> {
        let (dates, field) = (&self.columns.dates, text(self.field(column)?));
        // A workbook's own dates are in ISO form, whatever the format of any that are text.
        let is_sheet = self.layout.syntax.dialect == Dialect::Sheet;
        let moment = if is_sheet { dates.read_typed(&field) } else { dates.read(&field) };
        moment.map_err(|fault| {
            let error = axes::bad_date(&self.shown(column), fault).context(self.title(column));
            if fault == time::Fault::NeedsOrder {
                Trouble::Doubt(error)
            } else {
                self.bad_field(column, error)
            }
        })
    }

    /// A column as a point on an axis. With a size, it is the centre of a range.
    #[inline]
    fn point(
        &mut self,
        index: usize,
        column: usize,
        size: Option<number::Number>,
    ) -> Result<Point, Trouble> {
        if self.placer.axes()[index].is_time() {
            return self.moment(column).map(Point::Time);
        }
        let number = self.number(column)?.value;
        let axis = &self.placer.axes()[index];
        let number = size.map_or(number, |size| axis.centre(number, size.value));
        let point = axis.point(number, self.options.base);
        point.map_err(|error| self.bad_field(column, advise(error).context(self.title(column))))
    }

    fn is_open(&self, column: usize) -> bool {
        self.options.open_ends && time::is_open_end(&text(self.field(column).unwrap_or_default()))
    }

    /// The range on an axis that some columns of the row give.
    #[inline]
    pub(super) fn range(
        &mut self,
        index: usize,
        (form, first): (Form, usize),
    ) -> Result<(Point, Option<End>), Trouble> {
        if form == Form::Centre {
            let size = self.number(first + 1)?;
            return Ok((self.point(index, first, Some(size))?, Some(End::Around(size.value))));
        }
        let start = self.point(index, first, None)?;
        let end = match form {
            Form::Cell => End::Same,
            _ if self.is_open(first + 1) => return Ok((start, None)),
            Form::Size => End::After(self.number(first + 1)?.value),
            _ if self.placer.rules().inclusive => {
                End::Through(self.point(index, first + 1, None)?)
            }
            _ => End::Before(self.point(index, first + 1, None)?),
        };
        Ok((start, Some(end)))
    }

    /// Gives the placer the row's label on an axis.
    pub(super) fn set_label(&mut self, index: usize) -> Result<(), Trouble> {
        let column = self.columns.axes[index].1;
        self.field(column)?;
        let field = self.record.get(self.layout.fields[column]).unwrap_or_default();
        self.file.has_legacy_labels |= !field.is_ascii() && str::from_utf8(field).is_err();
        let label = text(field);
        if label.is_empty() {
            return Err(Trouble::Bad(anyhow!("{} is empty", self.title(column))));
        }
        let placed = self.placer.set_label(index, &label);
        let axis = &self.placer.axes()[index];
        match placed {
            Err(AxisError::UnknownLabel) if self.job == Job::Query => {
                self.counts.unknown.add(axis, &label);
                self.placer.set_nothing(index);
            }
            Err(AxisError::UnknownLabel) if self.options.fit.clip => {
                self.counts.unknown.add(axis, &label);
                self.placer.set_nothing(index);
                self.placer.tally.cut += 1;
            }
            Err(_) => {
                let title = self.title(column);
                return Err(Trouble::Bad(anyhow!(
                    "{title}: {label:.60?} is not among the {axis}: --grow adds it"
                )));
            }
            Ok(()) => {}
        }
        Ok(())
    }
}
