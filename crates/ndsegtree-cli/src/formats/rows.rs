//! Rows on their way to being comma-separated text.

use anyhow::Result;

use crate::batch::reserve;

#[derive(Default)]
pub struct Rows {
    text: Vec<u8>,
    /// Where each ends, and how many fields it has.
    rows: Vec<(usize, usize)>,
}

impl Rows {
    /// A row stays on one line, so that the two have the same number. With no fields, it is an empty line.
    pub fn push(&mut self, fields: &[impl AsRef<str>]) -> Result<()> {
        for (index, field) in fields.iter().map(AsRef::as_ref).enumerate() {
            reserve(&mut self.text, 2 * field.len() + 3)?;
            self.text.extend((index > 0).then_some(b','));
            let is_special = |byte: u8| byte == b',' || byte == b'"' || byte < b' ';
            let is_lone_blank = fields.len() == 1 && field.is_empty();
            if field.bytes().any(is_special) || is_lone_blank {
                let quoted = field.replace('"', "\"\"").replace(['\n', '\r', '\0'], " ");
                self.text.extend([b"\"", quoted.as_bytes(), b"\""].into_iter().flatten());
            } else {
                self.text.extend_from_slice(field.as_bytes());
            }
        }
        reserve(&mut self.rows, 1)?;
        self.rows.push((self.text.len(), fields.len()));
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The bytes of the text so far, if its rows are to be so wide.
    pub fn size(&self, width: usize) -> usize {
        self.text.len() + self.rows.len() * width
    }

    /// The text, in which a short row is padded to a width.
    pub fn into_text(self, width: usize) -> Result<Vec<u8>> {
        let (mut text, mut start) = (Vec::new(), 0);
        for (end, fields) in self.rows {
            let padding = if fields == 0 { 0 } else { width.saturating_sub(fields) };
            reserve(&mut text, end - start + padding + 1)?;
            text.extend_from_slice(&self.text[start..end]);
            text.extend(std::iter::repeat_n(b',', padding));
            text.push(b'\n');
            start = end;
        }
        Ok(text)
    }
}
