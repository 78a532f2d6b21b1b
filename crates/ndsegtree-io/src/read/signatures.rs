//! Files that are not text tables, known by how they start.

use anyhow::{Result, bail, ensure};

use crate::options::{ENCODING, FROM};

pub const ZIP: &[u8] = b"PK\x03\x04";

const AS_CSV: &str = "export its boxes as CSV";
const BY_PYTHON: &str = "the Python package's build and query read it, or export its boxes as CSV";

const UNPACK: &str =
    "only one layer of gzip is unpacked: unpack this file into a pipe, and name it as -";

/// How a raster starts, and what it is.
const RASTERS: [(&[u8], &str); 3] =
    [(b"II*\0", "a TIFF picture"), (b"MM\0*", "a TIFF picture"), (b"\x93NUM", "a NumPy array")];

/// How a file starts, what it is, and what to do.
const BINARY: [(&[u8], &str, &str); 13] = [
    (ZIP, "a zip archive, a workbook or a saved grid", "export it as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel 97 workbook, or one with a password", "save it as .xlsx"),
    (b"PAR1", "a Parquet file", BY_PYTHON),
    (b"ARROW1\0", "an Arrow or Feather file", BY_PYTHON),
    (b"Obj\x01", "an Avro file", AS_CSV),
    (
        b"SQLite format 3\0",
        "an SQLite database or a GeoPackage",
        "export its boxes as CSV, or its shapes as GeoJSON, as ogr2ogr does",
    ),
    (b"\x89HDF", "an HDF5 file", AS_CSV),
    (b"%PDF-", "a PDF document", AS_CSV),
    (b"\x89PNG", "a PNG picture", AS_CSV),
    (b"\xff\xd8\xff", "a JPEG picture", AS_CSV),
    (b"\x28\xb5\x2f\xfd", "packed by zstd", UNPACK),
    (b"\xfd7zX", "packed by xz", UNPACK),
    (b"\x1f\x8b", "packed twice", UNPACK),
];

/// Fails, with the format's name, if a file starts as a known binary one does.
pub fn refuse_binary(start: &[u8]) -> Result<()> {
    if let Some((_, format)) = RASTERS.iter().find(|(magic, _)| start.starts_with(magic)) {
        bail!("this is {format}, not a text table: build takes one with {FROM}");
    }
    let (format, advice) = match BINARY.iter().find(|(magic, ..)| start.starts_with(magic)) {
        Some(&(_, format, advice)) => (format, advice),
        None if matches!(start, [b'B', b'Z', b'h', b'1'..=b'9', ..]) => ("packed by bzip2", UNPACK),
        None => return Ok(()),
    };
    bail!("this is {format}, not a text table: {advice}")
}

/// Fails, with the format's name, if a file starts as XML or a known binary one does.
pub fn refuse(start: &[u8]) -> Result<()> {
    refuse_binary(start)?;
    ensure!(
        !start.contains(&0),
        "this is binary data, or text in UTF-32 or UTF-16: save it as UTF-8, or name its {ENCODING}, such as utf-16le"
    );
    let start = start.trim_ascii_start();
    let has_end_tag = || start.windows(2).any(|pair| pair == b"</" || pair == b"/>");
    if matches!(start, [b'<', b'?' | b'!', ..]) || start.starts_with(b"<") && has_end_tag() {
        bail!("this is XML or HTML, not a text table: {AS_CSV}");
    }
    Ok(())
}
