//! NumPy's `.npy` format, for plain numbers.
//!
//! The header is read by a few lines here, where a general Python parser would recurse and allocate
//! as far as a damaged file told it to.

use std::io::{self, Read, Write};

use ndsegtree_core::algebra::{Arithmetic, Number, Scalar};
use ndsegtree_core::any_tree::kinds::DType;
use ndsegtree_core::any_tree::values::Array;
use ndsegtree_core::region::{MAX_RANK, cell_count, unravel};
use ndsegtree_core::support::memory;
use ndsegtree_core::{each_item, with_element};

use super::file_error::FileError;
use super::values::StoredValues;

/// The most characters in a string array.
pub(super) const LONGEST_TEXT: usize = 1 << 26;

const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER: usize = 1 << 16;
/// The bytes that are read or written at a time. A checksum then finds them in the cache.
const PART_BYTES: usize = 1 << 18;
/// NumPy has no 128-bit integer, so one is stored as a record of its two halves.
const HALVES: &str = "[('lo', '<u8'), ('hi', '<i8')]";
const CODES: [(DType, &str); 11] = [
    (DType::Bool, "b1"),
    (DType::I8, "i1"),
    (DType::I16, "i2"),
    (DType::I32, "i4"),
    (DType::I64, "i8"),
    (DType::U8, "u1"),
    (DType::U16, "u2"),
    (DType::U32, "u4"),
    (DType::U64, "u8"),
    (DType::F32, "f4"),
    (DType::F64, "f8"),
];

/// The contents of a `.npy` file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Npy {
    /// The type in the file.
    pub dtype: DType,
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// The values in row order.
    pub values: StoredValues<'static>,
}

struct NpyHeader {
    /// Without quotes or spaces.
    descr: String,
    fortran: bool,
    shape: Vec<usize>,
}

fn corrupt(reason: impl Into<String>) -> FileError {
    FileError::Corrupt(reason.into())
}

fn bare(text: &str) -> String {
    text.chars().filter(|c| !c.is_whitespace() && !matches!(c, '\'' | '"')).collect()
}

fn read_header(reader: &mut dyn Read) -> Result<NpyHeader, FileError> {
    let mut start = [0; 8];
    reader.read_exact(&mut start)?;
    if !start.starts_with(MAGIC) {
        return Err(FileError::Unsupported("it is not a NumPy .npy array".into()));
    }
    let mut len = [0; 4];
    reader.read_exact(&mut len[..if start[6] == 1 { 2 } else { 4 }])?;
    let len = u32::from_le_bytes(len) as usize;
    if len > MAX_HEADER {
        return Err(corrupt("an array's header is too long"));
    }
    let mut text = vec![0; len];
    reader.read_exact(&mut text)?;
    let text = bare(&String::from_utf8_lossy(&text));
    let parse = || {
        let after = |key: &str| Some(text.split_once(key)?.1);
        let descr = after("descr:")?;
        let end =
            if descr.starts_with('[') { descr.find(']')? + 1 } else { descr.find([',', '}'])? };
        let lens = after("shape:(")?.split_once(')')?.0.split_terminator(',');
        let shape =
            lens.map(|len| len.trim_end_matches('L').parse().ok()).collect::<Option<_>>()?;
        Some(NpyHeader {
            descr: descr[..end].into(),
            fortran: after("fortran_order:")?.starts_with("True"),
            shape,
        })
    };
    parse().ok_or_else(|| corrupt("an array's header cannot be read"))
}

fn write_header(out: &mut dyn Write, descr: &str, shape: &[usize]) -> io::Result<()> {
    let shape: String = shape.iter().map(|len| format!("{len},")).collect();
    let text = format!("{{'descr': {descr}, 'fortran_order': False, 'shape': ({shape}), }}");
    // With the ten bytes before it and a line end, the header fills whole blocks of 64.
    let width = (text.len() + 11).next_multiple_of(64) - 11;
    out.write_all(&[MAGIC, &[1, 0], &(width as u16 + 1).to_le_bytes()].concat())?;
    writeln!(out, "{text:width$}")
}

/// Reads the items of an array, in row order.
fn read_items<T: Number>(reader: &mut dyn Read, header: &NpyHeader) -> Result<Vec<T>, FileError> {
    let NpyHeader { descr, fortran, shape } = header;
    let mut items = memory::zeroed::<T>(cell_count(shape))?;
    let bytes = bytemuck::cast_slice_mut::<T, u8>(&mut items);
    for part in bytes.chunks_mut(PART_BYTES) {
        reader.read_exact(part)?;
        if descr.starts_with('>') != cfg!(target_endian = "big") {
            part.chunks_exact_mut(size_of::<T>()).for_each(<[u8]>::reverse);
        }
    }
    if !fortran {
        return Ok(items);
    }
    Ok(memory::collect(
        (0..items.len()).map(|position| items[position_in_columns(position, shape)]),
    )?)
}

/// Where the item at a position in row order lies in Fortran's order.
fn position_in_columns(position: usize, shape: &[usize]) -> usize {
    let index = unravel(position, shape);
    shape.iter().zip(index).rev().fold(0, |stored, (len, at)| stored * len + at)
}

/// Reads an array of bools, integers or floats, in either byte order and either axis order.
///
/// `size` is the most bytes that the reader can supply. An array that claims more is refused before
/// anything is allocated for it.
pub fn read_npy(reader: &mut dyn Read, size: u64) -> Result<Npy, FileError> {
    let header = read_header(reader)?;
    let NpyHeader { descr, shape, .. } = &header;
    let code = descr.trim_start_matches(['<', '>', '|', '=']);
    let dtype = CODES.iter().find(|known| known.1 == code).map(|known| known.0);
    let Some(dtype) = dtype.or((*descr == bare(HALVES)).then_some(DType::I128)) else {
        return Err(FileError::Unsupported(format!(
            "its dtype {descr:.40} is not a bool, an integer, float32 or float64"
        )));
    };
    if shape.len() > MAX_RANK {
        return Err(ndsegtree_core::error::Error::UnsupportedRank { rank: shape.len() }.into());
    }
    if cell_count(shape) as u128 * dtype.size() as u128 > u128::from(size) {
        return Err(corrupt(format!("it claims shape {shape:?}, but holds at most {size} bytes")));
    }
    let values = match dtype {
        DType::I64 => read_items::<i64>(reader, &header)?.into(),
        DType::U64 => read_items::<u64>(reader, &header)?.into(),
        DType::F64 => read_items::<f64>(reader, &header)?.into(),
        DType::I128 => read_items::<i128>(reader, &header)?.into(),
        DType::Bool => {
            let mut bytes = read_items::<u8>(reader, &header)?;
            bytes.iter_mut().for_each(|byte| *byte = u8::from(*byte != 0));
            StoredValues::shared(dtype, bytes)
        }
        _ => {
            with_element!(dtype, Cell => StoredValues::shared(dtype, read_items::<Cell>(reader, &header)?))
        }
    };
    Ok(Npy { dtype, shape: header.shape, values })
}

/// Writes values, in row order, as an array of a type that holds them.
///
/// 128-bit integers are written as `int64` if they all fit it, and otherwise as records with the
/// fields `lo` and `hi`.
pub fn write_npy(
    out: &mut dyn Write,
    dtype: DType,
    shape: &[usize],
    values: &StoredValues,
) -> io::Result<()> {
    let fits = |item: Scalar| item.cast(DType::I64).is_ok();
    let shrinks = dtype == DType::I128 && values.iter().all(fits);
    let dtype = if shrinks { DType::I64 } else { dtype };
    let code = CODES.iter().find(|known| known.0 == dtype);
    write_header(out, &code.map_or(HALVES.into(), |known| format!("'<{}'", known.1)), shape)?;
    if dtype == values.own_dtype() && cfg!(target_endian = "little") {
        // Lent cells may change at any time, and a checksum must see the same bytes as the file.
        return values
            .bytes()
            .chunks(PART_BYTES)
            .try_for_each(|part| out.write_all(&Vec::from(part)));
    }
    fn write<const N: usize, T: Number>(
        out: &mut dyn Write,
        values: &StoredValues,
        encode: impl Fn(T) -> [u8; N],
    ) -> io::Result<()> {
        let written = values.for_each_part(&mut |_, part| {
            let bytes = each_item!(part, items => {
                memory::collect(items.iter().map(|item| encode(item.convert())))
            })?;
            out.write_all(bytes.as_flattened()).map_err(FileError::Io)
        });
        written.map_err(|error| match error {
            FileError::Io(error) => error,
            other => io::Error::other(other),
        })
    }
    match (dtype, dtype.size()) {
        (DType::F32, _) => write(out, values, f32::to_le_bytes),
        (DType::F64, _) => write(out, values, f64::to_le_bytes),
        (_, 1) => write(out, values, u8::to_le_bytes),
        (_, 2) => write(out, values, u16::to_le_bytes),
        (_, 4) => write(out, values, u32::to_le_bytes),
        (_, 8) => write(out, values, u64::to_le_bytes),
        _ => write(out, values, i128::to_le_bytes),
    }
}

/// Writes a string as NumPy holds one: an array without axes, in UTF-32.
pub(super) fn write_text(out: &mut dyn Write, text: &str) -> io::Result<()> {
    write_header(out, &format!("'<U{}'", text.chars().count()), &[])?;
    out.write_all(&text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect::<Vec<_>>())
}

pub(super) fn read_text(reader: &mut dyn Read) -> Result<String, FileError> {
    let (header, mut bytes) = (read_header(reader)?, vec![]);
    reader.take(4 * LONGEST_TEXT as u64).read_to_end(&mut bytes)?;
    let text = bytes
        .as_chunks()
        .0
        .iter()
        .map(|&unit| char::from_u32(u32::from_le_bytes(unit)))
        .collect::<Option<_>>();
    text.filter(|_| header.descr.starts_with("<U"))
        .ok_or_else(|| corrupt("its metadata is not text"))
}
