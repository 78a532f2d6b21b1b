//! The plain rows of a large text table, read into columns without splitting them into fields first.
//!
//! A row is plain if it has no quotes, and each field that is wanted as a number is a short one. Any other
//! row is left, untouched, to be split into a `Record`.

use std::ops::Range;

use anyhow::Result;

use super::layout::TableLayout;
use super::records::{ONES, equal_bytes};
use crate::table::column::{Column, Field, Items};
use crate::table::selection::Role;
use crate::text::number::Decimal;

const MOST_FIELDS: usize = u64::BITS as usize;
/// The most fields that are read at once, so that they stay in the cache until they have been placed. With a
/// power of two, the columns would crowd into a few sets of the cache.
const CHUNK_FIELDS: usize = 8000;

/// Reads the plain rows of one table.
pub struct PlainRows {
    delimiter: u8,
    width: usize,
    /// A bit for each field that is wanted as a number.
    numbers: u64,
    /// The field of each selected column.
    fields: Vec<usize>,
    /// The last rows that were read, and where each starts and the last ends.
    text: Vec<u8>,
    starts: Vec<usize>,
}

impl PlainRows {
    /// `None` if no row of the table can be plain.
    pub fn new(layout: &TableLayout, roles: &[Role]) -> Option<Self> {
        let TableLayout { fields, width, .. } = layout;
        if *width > MOST_FIELDS
            || roles.contains(&Role::Geometry)
            || fields.iter().any(|field| field >= width)
        {
            return None;
        }
        let bits = |are_numbers: bool| {
            let columns = fields.iter().zip(roles);
            let columns = columns.filter(|(_, role)| (**role == Role::Number) == are_numbers);
            columns.fold(0u64, |bits, (field, _)| bits | 1 << field)
        };
        // Only a number shows that a line is a row, and is no header or title.
        let numbers =
            Some(bits(true)).filter(|&numbers| numbers != 0 && numbers & bits(false) == 0)?;
        let delimiter = layout.syntax.delimiter.byte()?;
        Some(Self {
            delimiter,
            width: *width,
            numbers,
            fields: fields.clone(),
            text: vec![],
            starts: vec![],
        })
    }

    /// Whether a row has a field that is not a number, which could label it as a total.
    pub fn has_text(&self) -> bool {
        (self.numbers.count_ones() as usize) < self.width
    }

    /// One of the last rows that were read, without its line end.
    pub fn line(&self, row: usize) -> &[u8] {
        let line = &self.text[self.starts[row]..self.starts[row + 1] - 1];
        line.strip_suffix(b"\r").unwrap_or(line)
    }

    /// Reads at most so many plain rows from the start of some text. Returns their columns, their number, and
    /// the bytes that they take.
    pub fn read(
        &mut self,
        text: &[u8],
        most: usize,
        decimal: Option<Decimal>,
    ) -> Result<(Vec<Column<'static>>, usize, usize)> {
        let columns = match decimal {
            Some(Decimal::Point) => self.read_as(text, most, |reals| Items::Reals(reals.into())),
            _ => self.read_as(text, most, |integers| Items::Integers(integers.into())),
        };
        Ok((columns?, self.starts.len() - 1, self.text.len()))
    }

    fn read_as<T: Numeral>(
        &mut self,
        text: &[u8],
        most: usize,
        items_of: fn(Vec<T>) -> Items<'static>,
    ) -> Result<Vec<Column<'static>>> {
        let Self { delimiter, width, numbers, .. } = *self;
        let room = most.min(CHUNK_FIELDS / width);
        let mut columns = vec![T::default(); width * room];
        self.starts.resize(room + 1, 0);
        let (mut count, mut end) = (0, 0);
        for next_start in &mut self.starts[1..] {
            let store = |field: usize, number| columns[field * room + count] = number;
            let Some(len) = read_row(&text[end..], (delimiter, width), numbers, store) else {
                break;
            };
            (count, end) = (count + 1, end + len);
            *next_start = end;
        }
        self.starts.truncate(count + 1);
        self.text.clear();
        self.text.extend_from_slice(&text[..end]);

        let column = |&field: &usize| {
            let items = &columns[field * room..][..count];
            if numbers >> field & 1 == 1 {
                return Ok(Column::of(items_of(items.to_vec())));
            }
            let mut column = Column::default();
            for (&item, &start) in items.iter().zip(&self.starts) {
                column.push(Field::Text(&text[start..][span(item)]))?;
            }
            Ok(column)
        };
        self.fields.iter().map(column).collect()
    }
}

/// The bits of a position in a row. Two positions fit the digits of an `f64`.
const SPAN_BITS: usize = 26;
const POWERS: [i64; 8] = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000];

/// The number that a word starts with, and how many digits it has: from 1 to `MOST`.
#[inline(always)]
fn leading_number<const MOST: usize>(word: u64) -> Option<(i64, usize)> {
    let digits = word ^ (ONES * u64::from(b'0'));
    let len =
        ((digits | digits.wrapping_add(ONES * 6)) & (ONES * 0xf0)).trailing_zeros() as usize / 8;
    if !(1..=MOST).contains(&len) {
        return None;
    }
    let digits = digits << (64 - 8 * len);
    let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    Some((((fours & 0xffff) * 10_000 + (fours >> 32)) as i64, len))
}

#[inline(always)]
fn word_at(bytes: &[u8], at: usize) -> Option<u64> {
    Some(u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// A kind of number that a field can hold.
pub trait Numeral: Copy + Default {
    /// The number that starts at a place, and the place after it.
    fn read(bytes: &[u8], at: usize) -> Option<(Self, usize)>;
    fn of_integer(number: i64) -> Self;
    fn to_integer(self) -> i64;
}

/// The up to 15 digits that start at a place, and the place after them.
#[inline(always)]
fn digits(bytes: &[u8], at: usize) -> Option<(i64, usize)> {
    let word = word_at(bytes, at)?;
    if let Some((number, len)) = leading_number::<7>(word) {
        return Some((number, at + len));
    }
    // Any digits past the fifteenth stand where the delimiter should.
    let (first, _) = leading_number::<8>(word)?;
    let (rest, len) = leading_number::<7>(word_at(bytes, at + 8)?).unwrap_or((0, 0));
    Some((first * POWERS[len] + rest, at + 8 + len))
}

/// Perhaps a minus sign, and up to 15 digits.
impl Numeral for i64 {
    #[inline(always)]
    fn read(bytes: &[u8], at: usize) -> Option<(Self, usize)> {
        digits(bytes, at).or_else(|| {
            let (size, end) = digits(bytes, at + 1).filter(|_| bytes[at] == b'-')?;
            Some((-size, end))
        })
    }

    #[inline(always)]
    fn of_integer(number: i64) -> Self {
        number
    }

    #[inline(always)]
    fn to_integer(self) -> i64 {
        self
    }
}

/// Perhaps a minus sign, a few digits, and perhaps a decimal point with more.
impl Numeral for f64 {
    #[inline(always)]
    fn read(bytes: &[u8], start: usize) -> Option<(Self, usize)> {
        let is_negative = *bytes.get(start)? == b'-';
        let sign = if is_negative { -1 } else { 1 };
        let (whole, point) = digits(bytes, start + usize::from(is_negative))?;
        if bytes[point] != b'.' {
            return Some(((sign * whole) as f64, point));
        }
        let fraction = leading_number::<7>(word_at(bytes, point + 1)?);
        let Some((fraction, len)) = fraction.filter(|_| whole < POWERS[7]) else {
            return long_decimal(bytes, start, point);
        };
        // Both are whole floats, so the division is the only rounding.
        let digits = sign * (whole * POWERS[len] + fraction);
        Some((digits as f64 / POWERS[len] as f64, point + 1 + len))
    }

    #[inline(always)]
    fn of_integer(number: i64) -> Self {
        number as f64
    }

    #[inline(always)]
    fn to_integer(self) -> i64 {
        self as i64
    }
}

#[inline(never)]
fn long_decimal(bytes: &[u8], start: usize, point: usize) -> Option<(f64, usize)> {
    let end = point + 1 + bytes[point + 1..].iter().position(|byte| !byte.is_ascii_digit())?;
    let number: f64 = str::from_utf8(&bytes[start..end]).ok()?.parse().ok()?;
    // Adding zero drops the sign of a negative zero, as reading it as an integer would.
    Some((number + 0.0, end))
}

/// Where a field that is not a number lies in its row, from what `read_row` wrote in its place.
#[inline(always)]
pub fn span(packed: impl Numeral) -> Range<usize> {
    let packed = packed.to_integer() as usize;
    packed >> SPAN_BITS..packed & ((1 << SPAN_BITS) - 1)
}

/// Calls `store(field, number)` on each of a row's `width` fields. Those whose bits are set in `wanted` are
/// read as numbers, and each other's number holds its `span`. Returns the length of the row with its line end.
#[inline(always)]
pub fn read_row<T: Numeral>(
    bytes: &[u8],
    (delimiter, width): (u8, usize),
    wanted: u64,
    mut store: impl FnMut(usize, T),
) -> Option<usize> {
    let (mut at, last) = (0, width - 1);
    // The bytes up to `#` include every byte that can start a comment or a quote.
    if *bytes.first()? <= b'#' {
        return None;
    }
    for field in 0..width {
        if wanted >> field & 1 == 1 {
            let (number, end) = T::read(bytes, at)?;
            store(field, number);
            at = end;
        } else {
            let start = at;
            loop {
                let word = word_at(bytes, at)?;
                let stops = [delimiter, b'\n', b'\r', b'"']
                    .into_iter()
                    .fold(0, |stops, byte| stops | equal_bytes(word, byte));
                at += stops.trailing_zeros() as usize / 8;
                if stops != 0 {
                    break;
                }
            }
            store(field, T::of_integer((start << SPAN_BITS | at) as i64));
        }
        if field < last && bytes[at] != delimiter {
            return None;
        }
        at += 1;
    }
    match bytes[at - 1..] {
        [b'\n', ..] => Some(at),
        [b'\r', b'\n', ..] => Some(at + 1),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<T: Numeral + std::str::FromStr + PartialEq + std::fmt::Debug>(alphabet: &[u8]) {
        let (mut rng, mut taken) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..200_000 {
            let byte = |_| {
                if rng.u8(..30) == 0 { rng.u8(..) } else { alphabet[rng.usize(..alphabet.len())] }
            };
            let bytes: Vec<_> = (0..60).map(byte).collect();
            let mut numbers = [T::default(); 3];
            let store = |field: usize, number| numbers[field] = number;
            if let Some(len) = read_row(&bytes, (b',', 3), 0b101, store) {
                let line = String::from_utf8_lossy(&bytes[..len]);
                let fields: Vec<_> = line.lines().flat_map(|line| line.split(',')).collect();
                assert_eq!(
                    (fields.len(), fields[0].parse().ok(), fields[2].parse().ok()),
                    (3, Some(numbers[0]), Some(numbers[2]))
                );
                taken += 1;
            }
        }
        assert!(taken > 1000);
    }

    #[test]
    fn a_row_that_is_taken_is_read_as_plain_code_would_read_it() {
        check::<i64>(b"0123456789-,,,\n");
        check::<f64>(b"01234567890123456789..-,,,\n\n");
    }
}
