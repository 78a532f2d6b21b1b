//! The plain rows of a large text table, read into columns without splitting them into fields first.
//!
//! A row is plain if it has no quotes, and each field that is wanted as a number is a short one. Any other
//! row is left, untouched, to be split into a `Record`.

use anyhow::Result;

use super::digits::{Numeral, read_row, span};
use super::layout::Layout;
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
    pub fn new(layout: &Layout, roles: &[Role]) -> Option<Self> {
        let Layout { fields, width, .. } = layout;
        if *width > MOST_FIELDS || fields.iter().any(|field| field >= width) {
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
