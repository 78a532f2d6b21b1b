//! Writing a table's rows back out, with their answers as more columns.

use std::io::{self, Write};

use anyhow::Result;

use crate::memory;
use crate::table::reader::{Outline, Table};
use crate::table::record::Record;
use crate::text::number::Decimal;
use crate::text::quoting;

const MOST_BYTES: usize = 32 << 20;

/// Appends a field, given the delimiter.
type PushField = fn(&mut Vec<u8>, &[u8], u8);

/// Rows that wait for their answers.
pub struct HeldRows {
    outline: Outline,
    push_field: PushField,
    bytes: Vec<u8>,
    /// For each row: where its answer goes in `bytes`, and where the row ends.
    rows: Vec<(usize, usize)>,
}

impl HeldRows {
    /// Writes the header, if the table has one, with the new columns' names. A file for spreadsheets gets quotes and
    /// apostrophes where it needs them, but a `verbatim` one does not.
    pub fn start(
        table: &Table,
        names: &[String],
        verbatim: bool,
        out: &mut dyn Write,
    ) -> Result<Self> {
        let mut outline = table.reader.outline();
        // The rows keep their bytes, so the header keeps its own if it can.
        let header = outline.header.take().or(outline.titles.as_ref().map(Record::of_fields));
        let push_field: PushField = if verbatim {
            |out, field, _| out.extend_from_slice(field)
        } else {
            quoting::push_field
        };
        let mut held = Self { outline, push_field, bytes: vec![], rows: vec![] };
        if let Some(header) = header {
            held.hold(&header)?;
            held.write(0, names, None, out)?;
            held.clear();
        }
        Ok(held)
    }

    /// Goes on to another table. Returns false if its rows cannot follow those of the first.
    pub fn continue_with(&mut self, table: &Table) -> bool {
        let Outline { delimiter, titles, width, .. } = table.reader.outline();
        self.outline.width = width;
        self.outline.titles == titles && self.outline.delimiter == delimiter
    }

    /// The answer goes after the table's own columns: a short row is padded, and a long one has the rest after.
    pub fn hold(&mut self, record: &Record) -> Result<()> {
        let (&Outline { delimiter, width, .. }, mut fields) = (&self.outline, record.fields());
        // Escaping may double a field, and give it quotes and an apostrophe.
        memory::reserve(&mut self.bytes, 2 * record.bytes.len() + 4 * width.max(record.len()) + 1)?;
        for _ in 0..width {
            (self.push_field)(&mut self.bytes, fields.next().unwrap_or_default(), delimiter);
            self.bytes.push(delimiter);
        }
        let gap = self.bytes.len();
        for field in fields {
            self.bytes.push(delimiter);
            (self.push_field)(&mut self.bytes, field, delimiter);
        }
        self.bytes.push(b'\n');
        memory::push(&mut self.rows, (gap, self.bytes.len()))
    }

    pub fn is_full(&self) -> bool {
        self.bytes.len() > MOST_BYTES
    }

    /// Writes a row with its answers, which take the table's decimal mark.
    pub fn write(
        &self,
        row: usize,
        answers: &[String],
        decimal: Option<Decimal>,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let (start, (gap, end)) =
            (row.checked_sub(1).map_or(0, |before| self.rows[before].1), self.rows[row]);
        let mut fields = Vec::new();
        for (at, answer) in answers.iter().enumerate() {
            let takes_comma = decimal == Some(Decimal::Comma) && !answer.contains(',');
            let answer = if takes_comma { &answer.replace('.', ",") } else { answer };
            fields.extend((at > 0).then_some(self.outline.delimiter));
            (self.push_field)(&mut fields, answer.as_bytes(), self.outline.delimiter);
        }
        [&self.bytes[start..gap], &fields, &self.bytes[gap..end]]
            .iter()
            .try_for_each(|part| out.write_all(part))
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.rows.clear();
    }
}
