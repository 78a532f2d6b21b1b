//! `--where`: the rows that are kept.

use std::cmp::Ordering;

use anyhow::anyhow;
use ndsegtree_any::Scalar;
use ndsegtree_axes::time::{Moment, NANOS, Zone};
use ndsegtree_axes::{in_message, normalised};

use super::fields::{FieldParser, Row, RowError};
use crate::front_end::{Front, Level};
use crate::options::WHERE;
use crate::table::column::{Column, Field};
use crate::table::conditions::{Limit, Test, Wanted};
use crate::table::precision::rounded;
use crate::table::reader::Table;
use crate::table::selection::is_missing;
use crate::text::number::{NumberParser, ParsedNumber};
use crate::text::text;

/// What a test makes of a field.
#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Passes,
    Fails,
    /// It fails only by its case or its punctuation.
    NearlyPasses,
    /// It is not UTF-8, and the test is for letters beyond ASCII.
    Undecoded,
    /// It has no value to compare.
    Incomparable,
}

/// A label without its case, its spaces, a closing full stop, or the full-width forms of its letters.
fn letters(label: &str) -> impl Iterator<Item = char> {
    let narrow = |c: char| {
        if ('！'..='～').contains(&c) { char::from((c as u32 - 0xfee0) as u8) } else { c }
    };
    label
        .trim_end_matches('.')
        .chars()
        .map(narrow)
        .filter(|&c| !c.is_whitespace() && c != '_' && c != char::REPLACEMENT_CHARACTER)
        .flat_map(char::to_lowercase)
}

/// Text matches exactly, but a class that was saved as `3.0` is still class 3.
fn text_equals(found: &str, wanted: &Wanted, numbers: NumberParser) -> bool {
    let is_decimal = |text: &str| text.contains(['.', ',']);
    let found_number = || NumberParser::new(numbers.decimal).read(found.as_bytes()).ok();
    normalised(found) == normalised(&wanted.text)
        || is_decimal(&wanted.text) != is_decimal(found)
            && wanted
                .number
                .is_some_and(|wanted| Some(wanted) == found_number().map(|found| found.value))
}

/// Compares a number with a limit, as its column's precision would hold that limit.
#[inline(always)]
fn order_of(found: Scalar, limit: Scalar, precision: u32) -> Option<Ordering> {
    match (found, limit) {
        (Scalar::Int(found), Scalar::Int(limit)) => Some(found.cmp(&limit)),
        _ => found.to_f64().partial_cmp(&rounded(limit.to_f64(), precision)),
    }
}

fn matches_text(bytes: &[u8], values: &[Wanted], numbers: NumberParser) -> Verdict {
    let found = text(bytes);
    if values.iter().any(|wanted| text_equals(&found, wanted, numbers)) {
        Verdict::Passes
    } else if values.iter().any(|wanted| !wanted.text.is_ascii()) && str::from_utf8(bytes).is_err()
    {
        Verdict::Undecoded
    } else if values.iter().any(|wanted| letters(&wanted.text).eq(letters(&found))) {
        Verdict::NearlyPasses
    } else {
        Verdict::Fails
    }
}

#[cold]
fn refuse_near_match(row: Row, column: usize) -> RowError {
    let (name, found) = (in_message(&row.table.selection.names[column]), row.shown(column));
    let test = |operator: &str| WHERE.with(format!("{name}{operator}{}", in_message(&found)));
    row.check_encoding(column).err().unwrap_or_else(|| {
        RowError::Fatal(anyhow!(
            "{found:?} nearly matches {WHERE}: add {} to keep such rows, or {} to leave them out",
            test("="),
            test("!=")
        ))
    })
}

#[derive(Default)]
pub struct RowFilter {
    /// The zone of times that have no offset.
    zone: Option<Zone>,
    /// For each test, its verdict on each text of the chunk that it has met, by the text's code.
    verdicts: Vec<Vec<Option<Verdict>>>,
    left_out: usize,
    incomparable: usize,
}

impl RowFilter {
    pub fn new(zone: Option<Zone>) -> Self {
        Self { zone, ..Self::default() }
    }

    pub fn start_chunk(&mut self, table: &Table) {
        let columns = table.reader.chunk().columns;
        let unknown = |(column, _): &(usize, Test)| vec![None; columns[*column].dictionary.len()];
        self.verdicts = table.selection.filters.iter().map(unknown).collect();
    }

    /// Whether a row passes every test.
    #[inline(always)]
    pub fn keeps(&mut self, row: Row, parser: &mut FieldParser) -> Result<bool, RowError> {
        let mut near_match = None;
        for (index, (column, test)) in row.table.selection.filters.iter().enumerate() {
            let code = row.columns[*column].code(row.index);
            let verdict = match code.and_then(|code| self.verdicts[index][code]) {
                Some(known) => known,
                None => self.judge(row, *column, test, parser)?,
            };
            code.inspect(|&code| self.verdicts[index][code] = Some(verdict));
            match verdict {
                Verdict::Passes => {}
                Verdict::NearlyPasses => near_match = Some(*column),
                Verdict::Undecoded => row.check_encoding(*column)?,
                Verdict::Fails | Verdict::Incomparable => {
                    self.left_out += 1;
                    self.incomparable += usize::from(verdict == Verdict::Incomparable);
                    return Ok(false);
                }
            }
        }
        near_match.map_or(Ok(true), |column| Err(refuse_near_match(row, column)))
    }

    /// How a time in a column compares with one that the user has typed. With no zone and no offset, that one is on
    /// the same clock as the column's.
    fn order_of_times(&self, found: Moment, typed: Moment, column: &Column) -> Ordering {
        let zone = self.zone.as_ref().or(column.zone.as_ref());
        let offset = if zone.is_some() || typed.has_offset { 0 } else { found.offset };
        found.instant(zone).cmp(&(typed.instant(zone) - i128::from(offset) * NANOS))
    }

    #[inline]
    fn judge(
        &self,
        row: Row,
        column: usize,
        test: &Test,
        parser: &mut FieldParser,
    ) -> Result<Verdict, RowError> {
        let verdict = |passes| if passes { Verdict::Passes } else { Verdict::Fails };
        match test {
            Test::OneOf(values) => self.matches(row, column, values, parser.numbers),
            Test::Not(value) => {
                let equality =
                    self.matches(row, column, std::slice::from_ref(value), parser.numbers)?;
                Ok(if equality == Verdict::Undecoded {
                    equality
                } else {
                    verdict(equality != Verdict::Passes)
                })
            }
            Test::Order { accepts, limit, entry } => {
                let order = self.compare(row, column, *limit, parser).map_err(|error| {
                    error.map(|error| anyhow!("cannot compare {}: {error:#}", in_message(entry)))
                })?;
                Ok(order.map_or(Verdict::Incomparable, |order| verdict(accepts(order))))
            }
        }
    }

    /// Whether a field has one of some values. Numbers and times match by value.
    fn matches(
        &self,
        row: Row,
        column: usize,
        values: &[Wanted],
        numbers: NumberParser,
    ) -> Result<Verdict, RowError> {
        let precision = row.columns[column].precision;
        let has_number = |found: Scalar| {
            let mut limits = values.iter().filter_map(|wanted| wanted.number);
            limits.any(|limit| order_of(found, limit, precision) == Some(Ordering::Equal))
        };
        let is_among = match row.field(column)? {
            Field::Integer(found) => has_number(found.into()),
            Field::Real(found) => has_number(ParsedNumber::of_real(found).value),
            Field::Time(found) => {
                let mut times = values.iter().filter_map(|wanted| wanted.time);
                times.any(|wanted| self.order_of_times(found, wanted, &row.columns[column]).is_eq())
            }
            other => return Ok(matches_text(&other.bytes(), values, numbers)),
        };
        Ok(if is_among { Verdict::Passes } else { Verdict::Fails })
    }

    /// `None` if the field has no value.
    #[inline]
    fn compare(
        &self,
        row: Row,
        column: usize,
        limit: Limit,
        parser: &mut FieldParser,
    ) -> Result<Option<Ordering>, RowError> {
        Ok(match (row.field(column)?, limit) {
            (Field::Missing, _) => None,
            (Field::Text(bytes), _) if is_missing(bytes) => None,
            (_, Limit::Number(limit)) => {
                order_of(parser.number(row, column)?.value, limit, row.columns[column].precision)
            }
            (_, Limit::Time(limit)) => {
                let found = parser.moment(row, column)?.check_kind(limit.is_time_of_day);
                let refusal = |fault| RowError::Fatal(anyhow!("{:?} {fault}", row.shown(column)));
                Some(self.order_of_times(found.map_err(refusal)?, limit, &row.columns[column]))
            }
        })
    }

    /// `name` is that of all the tables, of which so many rows were `taken`.
    pub fn report(&self, name: &str, taken: usize, front: Front) {
        let level = if taken == 0 { Level::Warning } else { Level::Info };
        let mut text = format!("{name}: {WHERE} kept {taken} rows and left out {}", self.left_out);
        if self.incomparable > 0 {
            text += &format!(", of which {} have no value to compare", self.incomparable);
        }
        notify!(front, level, "{text}");
    }
}
