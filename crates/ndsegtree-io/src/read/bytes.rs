//! A stream of bytes from anywhere, and a look at its start.

use std::io::{self, Cursor, Read};

pub type Bytes<'a> = Box<dyn Read + 'a>;

/// The first bytes, and a reader that starts with them again.
pub fn peek(mut reader: Bytes<'_>, count: u64) -> io::Result<(Vec<u8>, Bytes<'_>)> {
    let mut start = Vec::new();
    reader.by_ref().take(count).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(reader))))
}
