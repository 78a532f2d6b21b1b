//! The table of a shapefile's attributes, which is in dBase's format.
//!
//! The `dbase` crate rounds whole numbers to floats, and passes over a deleted row without saying so, which would
//! pair the later rows with the wrong shapes. So the fields are read here, as the text that they are.

use std::borrow::Cow;
use std::ops::Range;

use anyhow::{Context, Result, ensure};
use encoding_rs::Encoding;

use crate::text::text;

/// The bytes in the file's header, and in that of each column.
const HEAD_BYTES: usize = 32;
/// The place in the file's header of the byte that names its code page, and the commonest of those.
const LANGUAGE_PLACE: usize = 29;
const LANGUAGES: [(&[u8], &str); 8] = [
    (&[0x03, 0x57, 0x58, 0x59], "windows-1252"),
    (&[0xc8], "windows-1250"),
    (&[0xc9], "windows-1251"),
    (&[0x26, 0x65], "ibm866"),
    (&[0x13, 0x7b], "shift_jis"),
    (&[0x4d, 0x7a], "gbk"),
    (&[0x4e, 0x79], "euc-kr"),
    (&[0x4f, 0x78], "big5"),
];

/// The encoding that a `.cpg` file names, as `UTF-8`, `1252`, `ANSI 1251` or `88591`.
pub fn named_encoding(cpg: &[u8]) -> Option<&'static Encoding> {
    let name = text(cpg);
    let page = name.trim_start_matches("ANSI").trim_start_matches("OEM").trim();
    let label = match page {
        "65001" => "utf-8".into(),
        "932" => "shift_jis".into(),
        "936" => "gbk".into(),
        "949" => "euc-kr".into(),
        "950" => "big5".into(),
        "874" => "windows-874".into(),
        _ if page.starts_with("8859") => format!("iso{}", page.replace('-', "")),
        _ if page.starts_with(|c: char| c.is_ascii_digit()) => format!("cp{page}"),
        _ => page.into(),
    };
    Encoding::for_label_no_replacement(label.as_bytes())
}

pub struct Attributes<'a> {
    pub titles: Vec<String>,
    /// Each column's letter for its type, and where it lies in a row.
    columns: Vec<(u8, Range<usize>)>,
    rows: &'a [u8],
    row_bytes: usize,
    encoding: Option<&'static Encoding>,
}

/// Text as UTF-8. With no encoding, or with that one, the bytes pass as they are.
fn decoded<'a>(bytes: &'a [u8], encoding: Option<&'static Encoding>) -> Cow<'a, [u8]> {
    match encoding.filter(|&encoding| encoding != encoding_rs::UTF_8) {
        Some(encoding) if !bytes.is_ascii() => {
            encoding.decode_without_bom_handling(bytes).0.into_owned().into_bytes().into()
        }
        _ => bytes.into(),
    }
}

/// A number without the zeros that pad its fraction.
fn short_number(number: &[u8]) -> &[u8] {
    let has_plain_fraction = number.contains(&b'.') && !number.iter().any(u8::is_ascii_alphabetic);
    let last = number.iter().rposition(|&digit| digit != b'0' || !has_plain_fraction).unwrap_or(0);
    match &number[..=last] {
        b"." | b"-." => b"0",
        short => short.strip_suffix(b".").unwrap_or(short),
    }
}

impl<'a> Attributes<'a> {
    /// The file's own byte for its code page counts only if no `encoding` is given.
    pub fn read(bytes: &'a [u8], encoding: Option<&'static Encoding>) -> Result<Self> {
        let (head, rest) = bytes.split_first_chunk::<HEAD_BYTES>().context("it is cut short")?;
        let language = LANGUAGES.iter().find(|(codes, _)| codes.contains(&head[LANGUAGE_PLACE]));
        let encoding =
            encoding.or(language.and_then(|(_, label)| Encoding::for_label(label.as_bytes())));
        let row_count = u32::from_le_bytes([head[4], head[5], head[6], head[7]]) as usize;
        let [first_row, row_bytes] =
            [8, 10].map(|at| usize::from(u16::from_le_bytes([head[at], head[at + 1]])));

        // A row starts with the byte that says whether it has been deleted.
        let (mut titles, mut columns, mut end) = (Vec::new(), Vec::new(), 1);
        let heads = rest
            .as_chunks::<HEAD_BYTES>()
            .0
            .iter()
            .take((first_row / HEAD_BYTES).saturating_sub(1));
        for head in heads.take_while(|head| head[0] != b'\r') {
            let name = head[..11].split(|&byte| byte == 0).next().unwrap_or_default();
            titles.push(text(&decoded(name, encoding)).into_owned());
            columns.push((head[11], end..end + usize::from(head[16])));
            end += usize::from(head[16]);
        }
        ensure!(end <= row_bytes, "its columns are wider than its rows");
        let rows =
            bytes.get(first_row..).and_then(|rows| rows.get(..row_count.checked_mul(row_bytes)?));
        Ok(Self { titles, columns, rows: rows.context("it is cut short")?, row_bytes, encoding })
    }

    pub fn row_count(&self) -> usize {
        self.rows.len() / self.row_bytes
    }

    /// The text of a row's fields, or `None` if it has been deleted. A date is in ISO form.
    pub fn row(&self, index: usize) -> Option<Vec<Cow<'a, [u8]>>> {
        let row = &self.rows[index * self.row_bytes..][..self.row_bytes];
        let field = |(kind, place): &(u8, Range<usize>)| {
            let field =
                row[place.clone()].split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii();
            match (kind, field) {
                (_, []) | (b'N' | b'F', [b'*', ..]) | (b'D', b"00000000" | b"0") | (b'L', b"?") => {
                    Cow::default()
                }
                (b'N' | b'F', _) => short_number(field).into(),
                (b'D', _) if field.len() == 8 => {
                    [&field[..4], &field[4..6], &field[6..]].join(&b'-').into()
                }
                (b'L', [b'T' | b't' | b'Y' | b'y']) => b"true".into(),
                (b'L', _) => b"false".into(),
                _ => decoded(field, self.encoding),
            }
        };
        (row[0] != b'*').then(|| self.columns.iter().map(field).collect())
    }
}
