//! `--where`.

use std::cmp::Ordering;

use ndsegtree::any::Scalar;
use ndsegtree::axis::Axis;

use super::columns::is_missing;
use super::conditions::{Limit, Test};
use super::state::{Table, Trouble};
use crate::number::{self, Numbers};
use crate::text::text;

/// A label without its case, its spaces, a closing full stop, or the full-width forms of its letters.
fn letters(label: &str) -> impl Iterator<Item = char> {
    let narrow = |c: char| {
        if ('！'..='～').contains(&c) { char::from((c as u32 - 0xfee0) as u8) } else { c }
    };
    label
        .trim_end_matches('.')
        .chars()
        .map(narrow)
        .filter(|&c| !c.is_whitespace() && c != '_')
        .flat_map(char::to_lowercase)
}

impl Table<'_> {
    fn equals(&self, found: &str, wanted: &str) -> bool {
        // Numbers match by value, so that a class that was saved as 3.0 is still class 3.
        let is_decimal = |text: &str| text.contains(['.', ',']);
        let mut numbers = Numbers { decimal: self.layout.numbers.decimal, doubt_points: false };
        found == wanted
            || is_decimal(wanted) != is_decimal(found)
                && number::typed(wanted)
                    .is_ok_and(|wanted| Ok(wanted) == numbers.read(found.as_bytes()))
    }

    /// Whether a column has one of some values. Notes a row that nearly has.
    fn is_among(&mut self, column: usize, values: &[String]) -> Result<bool, Trouble> {
        let field = self.field(column)?;
        let (found, is_legacy) = (text(field), str::from_utf8(field).is_err());
        let is_equal = values.iter().any(|wanted| self.equals(&found, wanted));
        if !is_equal && values.iter().any(|wanted| letters(wanted).eq(letters(&found))) {
            let example = format!("{found:?} on {}", self.place(self.record.line));
            self.counts.near += 1;
            self.counts.first_near.get_or_insert(example);
        }
        self.file.legacy |= is_legacy && values.iter().any(|wanted| !wanted.is_ascii());
        Ok(is_equal)
    }

    /// `None` if the column has no value.
    fn compare(&mut self, column: usize, limit: Limit) -> Result<Option<Ordering>, Trouble> {
        if is_missing(self.field(column)?) {
            return Ok(None);
        }
        Ok(match limit {
            Limit::Number(limit) => match (self.number(column)?.value, limit) {
                (Scalar::Int(found), Scalar::Int(limit)) => Some(found.cmp(&limit)),
                (found, limit) => found.to_f64().partial_cmp(&limit.to_f64()),
            },
            Limit::Time(limit) => {
                let zone = self.placer.axes().iter().find_map(Axis::zone).or(self
                    .options
                    .dates
                    .zone
                    .as_ref());
                Some(self.moment(column)?.instant(zone).cmp(&limit.instant(zone)))
            }
        })
    }

    /// Whether the filters keep the row.
    #[inline]
    pub(super) fn is_wanted(&mut self) -> Result<bool, Trouble> {
        for (column, test) in self.columns.filters.clone().iter() {
            let passes = match test {
                Test::OneOf(values) => self.is_among(*column, values)?,
                Test::Not(value) => !self.equals(&text(self.field(*column)?), value),
                Test::Order(accepts, limit) => {
                    let order = self.compare(*column, *limit)?;
                    self.counts.incomparable += usize::from(order.is_none());
                    order.is_some_and(accepts)
                }
            };
            if !passes {
                self.counts.filtered += 1;
                return Ok(false);
            }
        }
        Ok(true)
    }
}
