//! A column of one type, with a mask of its missing values.

use std::borrow::Cow;

use anyhow::Result;
use ndsegtree_any::Scalar;
use ndsegtree_axes::time::{DAY, Moment, NANOS, Unit, Zone};

use crate::memory;
use crate::text::number::{Decimal, MOST_EXACT, NumberParser, short_integer};

/// One item of a column. `Text` is how its text is held.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Item<Text> {
    Missing,
    Integer(i64),
    Real(f64),
    Time(Moment),
    /// A length of time, in seconds.
    Duration(f64),
    /// Text in the file's own encoding. It may be a number or a date that has not been read yet.
    Text(Text),
    /// The row has no such item. The text says why, as the end of a sentence about the column.
    Unreadable(Text),
    /// The whole row cannot be read. The text says why.
    BadRow(Text),
}

/// An item that borrows its text.
pub type Field<'a> = Item<&'a [u8]>;

impl<Text> Item<Text> {
    #[inline(always)]
    fn map_text<Other>(self, change: impl FnOnce(Text) -> Other) -> Item<Other> {
        match self {
            Self::Missing => Item::Missing,
            Self::Integer(number) => Item::Integer(number),
            Self::Real(number) => Item::Real(number),
            Self::Time(moment) => Item::Time(moment),
            Self::Duration(seconds) => Item::Duration(seconds),
            Self::Text(text) => Item::Text(change(text)),
            Self::Unreadable(reason) => Item::Unreadable(change(reason)),
            Self::BadRow(reason) => Item::BadRow(change(reason)),
        }
    }
}

/// Hours, minutes and seconds, such as `26:03:04`.
fn clock_text(seconds: f64) -> String {
    let (sign, seconds) = (if seconds < 0.0 { "-" } else { "" }, seconds.abs().round() as i64);
    format!("{sign}{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

impl<'a> Field<'a> {
    /// Some text, which is missing if it is empty.
    #[inline(always)]
    pub fn of_text(text: &'a [u8]) -> Self {
        if text.is_empty() { Self::Missing } else { Self::Text(text) }
    }

    /// The field as a text file would hold it.
    #[inline]
    pub fn bytes(self) -> Cow<'a, [u8]> {
        let text = match self {
            Self::Text(bytes) => return bytes.into(),
            Self::Missing | Self::Unreadable(_) | Self::BadRow(_) => String::new(),
            Self::Integer(number) => number.to_string(),
            Self::Real(number) => number.to_string(),
            Self::Time(moment) => moment.to_string(),
            Self::Duration(seconds) => clock_text(seconds),
        };
        text.into_bytes().into()
    }

    /// The field, unless it is text.
    pub fn without_text(self) -> Option<Field<'static>> {
        (!matches!(self, Self::Text(_) | Self::Unreadable(_) | Self::BadRow(_)))
            .then(|| self.map_text(|_| &[][..]))
    }

    /// Text from a column of numbers, as a number if that is certain and `i64` or `f64` holds it. Other
    /// text is left for `rows` to read or to refuse. `decimal` is the table's mark, if that is known.
    #[inline(always)]
    pub fn of_numeral(text: &'a [u8], decimal: Option<Decimal>) -> Self {
        if let Some(number) = short_integer(text) {
            return Self::Integer(number);
        }
        let number = decimal.and_then(|_| NumberParser::new(decimal).read(text).ok());
        match number.filter(|number| !number.needs_integers).map(|number| number.value) {
            Some(Scalar::Int(value)) if value.unsigned_abs() < MOST_EXACT.into() => {
                Self::Integer(value as i64)
            }
            Some(Scalar::Float(value)) => Self::Real(value),
            _ => Self::Text(text),
        }
    }
}

/// Texts, end to end, each known by its number.
#[derive(Default)]
pub struct Dictionary {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// For each hash, the number of the last text that had it. It is empty until `code` is called.
    recent: Vec<usize>,
}

/// The hashes that a dictionary tells apart.
const HASHES: usize = 256;

/// A hash of a text's length and of its ends, where the names of a column mostly differ. It has no loop, whose
/// length would be mispredicted.
#[inline(always)]
fn hash(text: &[u8]) -> usize {
    let byte = |at: usize| text.get(at).map_or(0, |&byte| usize::from(byte));
    let ends = [0, text.len().wrapping_sub(2), text.len().wrapping_sub(1)].map(byte);
    ends.into_iter().fold(text.len() % HASHES, |hash, byte| hash * 13 + byte) % HASHES
}

impl Dictionary {
    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn byte_count(&self) -> usize {
        self.bytes.len()
    }

    #[inline(always)]
    pub(crate) fn get(&self, code: usize) -> &[u8] {
        &self.bytes[code.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[code]]
    }

    /// Appends a text, even if the dictionary has it already.
    #[inline]
    pub fn push(&mut self, text: &[u8]) -> Result<()> {
        memory::reserve(&mut self.bytes, text.len())?;
        self.bytes.extend_from_slice(text);
        memory::push(&mut self.ends, self.bytes.len())
    }

    /// The number of a text. A text that has come before usually keeps its number.
    #[inline]
    fn code(&mut self, text: &[u8]) -> Result<usize> {
        self.recent.resize(HASHES, usize::MAX);
        let hash = hash(text);
        if self.recent[hash] >= self.len() || self.get(self.recent[hash]) != text {
            self.push(text)?;
            self.recent[hash] = self.len() - 1;
        }
        Ok(self.recent[hash])
    }
}

/// A column's items. Those that are missing hold anything.
pub enum Items<'a> {
    Integers(Cow<'a, [i64]>),
    Reals(Cow<'a, [f64]>),
    /// Ticks from 1970-01-01T00:00. If the unit is a day, they are dates.
    Times {
        ticks: Cow<'a, [i64]>,
        unit: Unit,
        is_utc: bool,
    },
    /// Lengths of time, in seconds.
    Durations(Cow<'a, [f64]>),
    /// The number of each item's text in the column's dictionary.
    Texts(Cow<'a, [i64]>),
    /// Items of several types, as a spreadsheet's column or a JSON key may have.
    Mixed(Vec<Item<usize>>),
}

impl<'a> Items<'a> {
    /// Weeks, months or years, each given by its first day and the first day after it, counted from 1970-01-01.
    pub fn periods(days: &[[i64; 2]]) -> Result<Self> {
        let period = |&[first, next]: &[i64; 2]| match u16::try_from(next.wrapping_sub(first)) {
            Ok(count @ 1..) if first.unsigned_abs() < 1 << 22 => {
                Item::Time(Moment::of_days(first * DAY, count))
            }
            _ => Item::Missing,
        };
        memory::collect(days.iter().map(period)).map(Self::Mixed)
    }

    /// Times that are all at midnight, and in no zone, are taken as dates.
    pub fn times(ticks: &'a [i64], unit: Unit, is_utc: bool, missing: &[bool]) -> Self {
        let day = Unit::of_nanos(DAY as u64 * NANOS as u64).expect("a day has a length");
        let per_day = (day.nanos() / unit.nanos()).max(1) as i64;
        let is_midnight =
            |(row, tick): (usize, &i64)| tick % per_day == 0 || missing.get(row) == Some(&true);
        if is_utc || per_day == 1 || !ticks.iter().enumerate().all(is_midnight) {
            return Self::Times { ticks: ticks.into(), unit, is_utc };
        }
        Self::Times { ticks: ticks.iter().map(|tick| tick / per_day).collect(), unit: day, is_utc }
    }
}

pub struct Column<'a> {
    pub items: Items<'a>,
    /// Whether each item is missing. The items past its end are all there.
    pub missing: Cow<'a, [bool]>,
    /// Whether a NaN is a missing item too, as it is in a data frame.
    pub nan_is_missing: bool,
    pub dictionary: Dictionary,
    /// The binary digits that the column's reals had in their source: 24 for `float32`.
    pub precision: u32,
    /// The zone that the source showed the column's times in, if it had one and that is known.
    pub zone: Option<Zone>,
}

impl Default for Column<'_> {
    fn default() -> Self {
        Self::of(Items::Integers(vec![].into()))
    }
}

impl<'a> Column<'a> {
    /// A column with nothing missing.
    pub fn of(items: Items<'a>) -> Self {
        let (dictionary, precision) = (Dictionary::default(), f64::MANTISSA_DIGITS);
        Self {
            items,
            missing: vec![].into(),
            nan_is_missing: false,
            dictionary,
            precision,
            zone: None,
        }
    }

    pub(crate) fn len(&self) -> usize {
        match &self.items {
            Items::Integers(items) | Items::Times { ticks: items, .. } | Items::Texts(items) => {
                items.len()
            }
            Items::Reals(items) | Items::Durations(items) => items.len(),
            Items::Mixed(items) => items.len(),
        }
    }

    #[inline(always)]
    fn is_missing(&self, row: usize) -> bool {
        self.missing.get(row) == Some(&true)
    }

    /// The number of an item's text in the dictionary, if the item is text.
    #[inline(always)]
    pub(crate) fn code(&self, row: usize) -> Option<usize> {
        match &self.items {
            Items::Texts(codes) if !self.is_missing(row) => Some(codes[row] as usize),
            _ => None,
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, row: usize) -> Field<'_> {
        match &self.items {
            _ if self.is_missing(row) => Field::Missing,
            Items::Integers(items) => Field::Integer(items[row]),
            Items::Reals(items) if self.nan_is_missing && items[row].is_nan() => Field::Missing,
            Items::Reals(items) => Field::Real(items[row]),
            Items::Times { ticks, unit, is_utc } => Moment::of_ticks(ticks[row], *unit, *is_utc)
                .map_or(Field::Unreadable(b"lies beyond the year 9999"), Field::Time),
            Items::Durations(items) => Field::Duration(items[row]),
            Items::Texts(codes) => Field::Text(self.dictionary.get(codes[row] as usize)),
            Items::Mixed(items) => items[row].map_text(|code| self.dictionary.get(code)),
        }
    }

    /// Appends an item. The column keeps the narrowest type that holds all its items.
    #[inline(always)]
    pub(crate) fn push(&mut self, field: Field) -> Result<()> {
        match (&mut self.items, field) {
            (Items::Integers(Cow::Owned(items)), Field::Integer(number)) => {
                memory::push(items, number)
            }
            (Items::Reals(Cow::Owned(items)), Field::Real(number)) => memory::push(items, number),
            (Items::Reals(Cow::Owned(items)), Field::Integer(number)) if is_exact(number) => {
                memory::push(items, number as f64)
            }
            (Items::Texts(Cow::Owned(codes)), Field::Text(text)) => {
                memory::push(codes, self.dictionary.code(text)? as i64)
            }
            _ => self.push_other_type(field),
        }
    }

    #[inline(never)]
    fn push_other_type(&mut self, field: Field) -> Result<()> {
        let len = self.len();
        self.items = match (&mut self.items, field) {
            (Items::Mixed(items), _) => {
                let code = match field {
                    Field::Text(text) | Field::Unreadable(text) | Field::BadRow(text) => {
                        self.dictionary.code(text)?
                    }
                    _ => 0,
                };
                return memory::push(items, field.map_text(|_| code));
            }
            (items, Field::Missing) => {
                let filler =
                    if let Items::Texts(_) = items { Field::Text(b"") } else { Field::Integer(0) };
                self.missing.to_mut().resize(len, false);
                memory::push(self.missing.to_mut(), true)?;
                return self.push(filler);
            }
            (Items::Integers(items), Field::Real(_)) if items.iter().copied().all(is_exact) => {
                Items::Reals(items.iter().map(|&item| item as f64).collect())
            }
            (_, Field::Text(_)) if (0..len).all(|row| self.missing.get(row) == Some(&true)) => {
                Items::Texts(vec![0; len].into())
            }
            _ => {
                let item = |row| self.get(row).map_text(|_| self.code(row).unwrap_or(0));
                Items::Mixed((0..len).map(item).collect())
            }
        };
        self.push(field)
    }
}

/// Whether an `f64` holds an integer, and all its neighbours.
#[inline(always)]
pub(crate) fn is_exact(number: i64) -> bool {
    number.unsigned_abs() < MOST_EXACT
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_gives_back_what_was_pushed_in_any_mix_of_types() {
        let fields = [
            Field::Missing,
            Field::Integer(3),
            Field::Integer(i64::MAX),
            Field::Real(0.5),
            Field::Text(b"a"),
            Field::Text(b"b\n"),
            Field::Unreadable(b"a"),
            Field::Duration(60.0),
        ];
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let pushed: Vec<_> = (0..rng.usize(..6)).map(|_| fields[rng.usize(..8)]).collect();
            let mut column = Column::default();
            pushed.iter().for_each(|&field| column.push(field).unwrap());
            for (row, &field) in pushed.iter().enumerate() {
                let found = column.get(row);
                assert!(found == field || (found, field) == (Field::Real(3.0), Field::Integer(3)));
            }
        }
    }
}
