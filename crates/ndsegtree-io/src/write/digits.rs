//! Numbers in lines of text.

use std::io::Write;

use ndsegtree_any::{DType, Scalar};

#[inline]
pub fn push_integer(line: &mut Vec<u8>, number: impl itoa::Integer) {
    line.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

/// Appends a cell, in the fewest digits that its type reads back. One with no data is `nan`.
#[inline]
pub fn push_value(line: &mut Vec<u8>, value: Option<Scalar>, dtype: DType) {
    let Some(value) = value else { return line.extend_from_slice(b"nan") };
    let written = match value {
        Scalar::Int(value) if let Ok(narrow) = i64::try_from(value) => {
            return push_integer(line, narrow);
        }
        Scalar::Float(value) if dtype == DType::F32 => write!(line, "{}", value as f32),
        _ => write!(line, "{}", value.compact()),
    };
    written.expect("writing to memory does not fail");
}
