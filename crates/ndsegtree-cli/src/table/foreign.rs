//! Files that are not text tables, known by how they start.

use anyhow::{Result, bail};
use serde_json::{Deserializer, Value};

const BINARY: [(&[u8], &str); 9] = [
    (b"\xd0\xcf\x11\xe0", "an Excel 97 workbook"),
    (b"ARROW1\0", "an Arrow or Feather file"),
    (b"Obj\x01", "an Avro file"),
    (b"SQLite format 3\0", "an SQLite database or a GeoPackage"),
    (b"\x89HDF", "an HDF5 file"),
    (b"%PDF-", "a PDF document"),
    (b"\x89PNG", "a PNG picture"),
    (b"II*\0", "a TIFF picture"),
    (b"\xff\xd8\xff", "a JPEG picture"),
];

/// The text may stop anywhere.
fn is_json(start: &[u8]) -> bool {
    let mut values = Deserializer::from_slice(start).into_iter::<Value>();
    matches!(start, [b'{' | b'[', ..])
        && values.find_map(Result::err).is_none_or(|end| end.is_eof())
}

fn is_markup(start: &[u8]) -> bool {
    let has_end_tag = || start.windows(2).any(|pair| pair == b"</" || pair == b"/>");
    matches!(start, [b'<', b'?' | b'!', ..]) || start.starts_with(b"<") && has_end_tag()
}

/// Fails, with the format's name, if a file starts as one of these does.
pub fn refuse(start: &[u8]) -> Result<()> {
    let format = match BINARY.iter().find(|(magic, _)| start.starts_with(magic)) {
        Some((_, format)) => format,
        None if is_json(start.trim_ascii_start()) => "JSON",
        None if is_markup(start.trim_ascii_start()) => "XML or HTML",
        None => return Ok(()),
    };
    bail!("this is {format}, not a text table: export its boxes as CSV, or use the Python package")
}
