//! Writing a table's rows back out, with one more column.

use std::io::{self, Write};

use super::state::Table;
use crate::number::Decimal;
use crate::quoting::push_field;

/// Rows that wait for their answers.
pub struct Echo {
    delimiter: u8,
    header: Option<Vec<String>>,
    bytes: Vec<u8>,
    /// For each row: where its answer goes in `bytes`, and where the row ends.
    rows: Vec<(usize, usize)>,
}

impl Echo {
    /// Writes the header, if the table has one, with the new column's name.
    pub fn start(table: &Table, name: &str, out: &mut impl Write) -> io::Result<Self> {
        let mut echo = Self {
            delimiter: table.layout.syntax.delimiter.byte().unwrap_or(b'\t'),
            header: table.layout.header.clone(),
            bytes: vec![],
            rows: vec![],
        };
        if let Some(header) = &table.layout.header {
            // The rows keep their bytes, so the header keeps its own if it can.
            match table.record.len() == header.len() {
                true => echo.hold(table),
                false => echo.push(header.iter().map(String::as_bytes), header.len()),
            }
            echo.write(0, name, out)?;
            echo.clear();
        }
        Ok(echo)
    }

    /// Whether another file's rows can follow.
    pub fn suits(&self, table: &Table) -> bool {
        self.header == table.layout.header
            && self.delimiter == table.layout.syntax.delimiter.byte().unwrap_or(b'\t')
    }

    /// The answer goes after `width` fields: a short row is padded, and a long one has the rest after.
    fn push<'a>(&mut self, mut fields: impl Iterator<Item = &'a [u8]>, width: usize) {
        for _ in 0..width {
            push_field(&mut self.bytes, fields.next().unwrap_or_default(), self.delimiter);
            self.bytes.push(self.delimiter);
        }
        let gap = self.bytes.len();
        for field in fields {
            self.bytes.push(self.delimiter);
            push_field(&mut self.bytes, field, self.delimiter);
        }
        self.bytes.push(b'\n');
        self.rows.push((gap, self.bytes.len()));
    }

    /// Keeps the table's current row.
    pub fn hold(&mut self, table: &Table) {
        self.push(table.record.fields(), table.layout.width);
    }

    pub fn is_full(&self) -> bool {
        self.bytes.len() > 32 << 20
    }

    /// An answer with the table's own decimal mark.
    pub fn localise(table: &Table, answer: String) -> String {
        if table.layout.numbers.decimal == Some(Decimal::Comma) && !answer.contains(',') {
            answer.replace('.', ",")
        } else {
            answer
        }
    }

    pub fn write(&self, row: usize, answer: &str, out: &mut impl Write) -> io::Result<()> {
        let (start, (gap, end)) =
            (row.checked_sub(1).map_or(0, |before| self.rows[before].1), self.rows[row]);
        let mut field = Vec::new();
        push_field(&mut field, answer.as_bytes(), self.delimiter);
        [&self.bytes[start..gap], &field, &self.bytes[gap..end]]
            .iter()
            .try_for_each(|part| out.write_all(part))
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.rows.clear();
    }
}
