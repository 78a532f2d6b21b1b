//! All the fields of one row, as text.

/// One row's fields, with their quotes removed.
#[derive(Clone, Default)]
pub struct Record {
    /// The fields, each followed by at least one byte.
    pub bytes: Vec<u8>,
    /// Where each field ends in `bytes`.
    pub ends: Vec<u32>,
    /// The line that the row starts on.
    pub line: usize,
    /// How many empty rows come just before it.
    pub empty_before: usize,
    /// Whether its line starts with `#`.
    pub commented: bool,
    /// A bit for each of the first fields that is in quotes.
    pub quoted: u64,
    /// Whether a field goes on after its closing quote.
    pub has_stray_quote: bool,
    /// The row's lines as they were written, if a quote holds a line end. Otherwise empty.
    pub quoted_lines: Vec<u8>,
}

impl Record {
    pub fn of_fields(fields: impl IntoIterator<Item: AsRef<[u8]>>) -> Self {
        let mut record = Self::default();
        fields.into_iter().for_each(|field| record.push(field.as_ref()));
        record
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<&[u8]> {
        let end = *self.ends.get(index)? as usize;
        Some(
            &self.bytes
                [index.checked_sub(1).map_or(0, |before| self.ends[before] as usize + 1)..end],
        )
    }

    pub fn fields(&self) -> impl Iterator<Item = &[u8]> + Clone {
        (0..self.len()).filter_map(|index| self.get(index))
    }

    pub fn is_quoted(&self, index: usize) -> bool {
        index < u64::BITS as usize && self.quoted >> index & 1 == 1
    }

    /// Whether the row has nothing but delimiters, blanks and an old end-of-file mark.
    #[inline]
    pub fn is_blank(&self) -> bool {
        !self.get(0).is_some_and(|first| first.first().is_some_and(u8::is_ascii_alphanumeric))
            && self.fields().all(|field| matches!(&*crate::text::text(field), "" | "\x1a"))
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
        self.quoted_lines.clear();
        self.quoted = 0;
        self.has_stray_quote = false;
    }

    pub fn end_field(&mut self) {
        self.ends.push(self.bytes.len() as u32);
        self.bytes.push(b',');
    }

    pub fn push(&mut self, field: &[u8]) {
        self.bytes.extend_from_slice(field);
        self.end_field();
    }
}
