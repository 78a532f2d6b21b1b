//! Unpacking gzip, and the form of it in blocks that `bgzip` writes.

use std::io::{self, Read};

use anyhow::{Context, Result};
use flate2::read::MultiGzDecoder;

use super::bytes::{Bytes, peek};

const MAGIC: &[u8] = b"\x1f\x8b";
/// The flag of a header that has extra fields, and the start of the first of those in a block of BGZF.
const HAS_EXTRA: u8 = 4;
const BGZF_FIELD: &[u8] = b"BC\x02\x00";
/// The empty block with which a whole BGZF file ends, from its extra field on.
const BGZF_END: &[u8; 16] = b"BC\x02\x00\x1b\x00\x03\x00\0\0\0\0\0\0\0\0";

/// Fails at the end of a BGZF file that lacks its last block. Cut between two blocks, it is still sound gzip.
struct EndCheck<'a> {
    inner: Bytes<'a>,
    last_bytes: Vec<u8>,
}

impl Read for EndCheck<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.last_bytes.extend(&buffer[count.saturating_sub(BGZF_END.len())..count]);
        self.last_bytes.drain(..self.last_bytes.len().saturating_sub(BGZF_END.len()));
        if count == 0 && !buffer.is_empty() && self.last_bytes != BGZF_END {
            return Err(io::Error::other(
                "it lacks the end-of-file block that bgzip writes: fetch it again, or if it is whole, unpack it into a pipe and name it as -",
            ));
        }
        Ok(count)
    }
}

/// The bytes of an input, unpacked if they are gzip.
pub fn unpacked(reader: Bytes<'_>) -> Result<Bytes<'_>> {
    let (start, reader) = peek(reader, 4)?;
    if !start.starts_with(MAGIC) {
        return Ok(reader);
    }
    let (header, mut reader) = peek(reader, 16)?;
    if header.len() == 16 && header[3] & HAS_EXTRA != 0 && header.ends_with(BGZF_FIELD) {
        reader = Box::new(EndCheck { inner: reader, last_bytes: vec![] });
    }
    let (_, reader) =
        peek(Box::new(MultiGzDecoder::new(reader)), 4).context("the gzip data is damaged")?;
    Ok(reader)
}
