//! Opening text: files or standard input, gzipped or not, in UTF-8 or an encoding that is named.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Context, Result, ensure};
use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use same_file::Handle;

use super::paths::{name_of, regular_size};
use super::signatures;
use crate::front_end::Front;
use crate::memory::reserve;

pub struct Input<'a> {
    /// What messages call the input.
    pub name: String,
    /// The file, unless it is standard input.
    pub path: Option<PathBuf>,
    pub reader: Bytes<'a>,
    /// The size of a regular file. Anything else may be a pipe, whose writer waits for answers.
    pub size: Option<u64>,
    /// How many bytes have been read, before any unpacking.
    pub position: Rc<Cell<u64>>,
}

/// Counts the bytes that are read, and tells the front end.
struct Counted<'a> {
    inner: Bytes<'a>,
    size: Option<u64>,
    position: Rc<Cell<u64>>,
    front: Front<'a>,
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.position.update(|position| position + count as u64);
        self.front.progress(self.position.get(), self.size);
        Ok(count)
    }
}

impl<'a> Input<'a> {
    pub fn new(name: String, inner: Bytes<'a>, size: Option<u64>, front: Front<'a>) -> Self {
        let position = Rc::new(Cell::new(0));
        let reader = Box::new(Counted { inner, size, position: position.clone(), front });
        Self { name, path: None, reader, size, position }
    }

    /// The bytes of a file as they are. `-` is standard input.
    pub fn open(path: &Path, front: Front<'a>) -> Result<Self> {
        let (name, reader, size): (_, Bytes, _) = if path == Path::new("-") {
            let size = Handle::stdin().ok().and_then(|handle| regular_size(handle.as_file()));
            ("standard input".into(), Box::new(io::stdin()), size)
        } else {
            let file = File::open(path).with_context(|| name_of(path))?;
            let size = regular_size(&file);
            (name_of(path), Box::new(file), size)
        };
        Ok(Self {
            path: (path != "-").then(|| path.into()),
            ..Self::new(name, reader, size, front)
        })
    }

    /// The text in the bytes, as UTF-8. A byte-order mark tells their encoding, or else `encoding` does. With neither,
    /// they pass as they are: digits and delimiters are the same in UTF-8 and in the legacy code pages.
    pub fn decoded(self, encoding: Option<&'static Encoding>) -> Result<Self> {
        let (start, bytes) = peek(gunzipped(self.reader)?, 4)?;
        signatures::refuse_binary(&start)?;
        let text = DecodeReaderBytesBuilder::new()
            .encoding(encoding.filter(|&encoding| encoding != UTF_8))
            .bom_override(true)
            .strip_bom(true)
            .utf8_passthru(true)
            .build(bytes);
        Ok(Self { reader: Box::new(text), ..self })
    }
}

pub type Bytes<'a> = Box<dyn Read + 'a>;

/// The first bytes, and a reader that starts with them again.
pub fn peek(mut reader: Bytes<'_>, count: u64) -> io::Result<(Vec<u8>, Bytes<'_>)> {
    let mut start = Vec::new();
    reader.by_ref().take(count).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(reader))))
}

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
pub fn gunzipped(reader: Bytes<'_>) -> Result<Bytes<'_>> {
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

const ALWAYS_ALLOWED: u64 = 256 << 20;
const MOST_GROWTH: u64 = 100;
const STEP: usize = 1 << 20;

/// The most bytes that a file of so many may unpack to.
pub fn unpacked_limit(packed: u64) -> u64 {
    ALWAYS_ALLOWED.max(packed.saturating_mul(MOST_GROWTH))
}

pub fn check_unpacked_size(unpacked: u64, packed: u64) -> Result<()> {
    ensure!(
        unpacked <= unpacked_limit(packed),
        "it unpacks to more than the limit, which is {} MiB or {MOST_GROWTH} times the file's size: if it is sound, unpack it or save it as CSV",
        ALWAYS_ALLOWED >> 20
    );
    Ok(())
}

pub fn read_all(input: &mut Input) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    loop {
        reserve(&mut bytes, STEP).context("the file is too large to read")?;
        let count = input.reader.by_ref().take(STEP as u64).read_to_end(&mut bytes);
        if count.context("the input is truncated or cannot be read")? < STEP {
            return Ok(bytes);
        }
        check_unpacked_size(bytes.len() as u64, input.position.get())?;
    }
}
