//! Opening text: files or standard input, gzipped or not, in any common encoding.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result, bail};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use same_file::Handle;

use super::bytes::{Bytes, peek};
use super::paths::regular_size;
use super::{gzip, signatures};
use crate::front_end::Front;

pub struct Input<'a> {
    /// What messages call the input.
    pub name: String,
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
        Self { name, reader, size, position }
    }

    /// The bytes of a file as they are. `-` is standard input.
    pub fn open(path: &Path, front: Front<'a>) -> Result<Self> {
        let (name, reader, size): (_, Bytes, _) = if path == Path::new("-") {
            let size = Handle::stdin().ok().and_then(|handle| regular_size(handle.as_file()));
            ("standard input".into(), Box::new(io::stdin()), size)
        } else {
            let file = File::open(path).with_context(|| path.display().to_string())?;
            let size = regular_size(&file);
            (path.display().to_string(), Box::new(file), size)
        };
        Ok(Self::new(name, reader, size, front))
    }

    /// The text in the bytes.
    pub fn decoded(self, encoding: Option<&'static Encoding>, front: Front<'a>) -> Result<Self> {
        let reader = gzip::unpacked(self.reader, &self.name, front)?;
        Ok(Self { reader: decode(reader, encoding, front)?, ..self })
    }
}

fn warn_if_overruled(given: Option<&'static Encoding>, found: &'static Encoding, front: Front) {
    // The name `utf-16` stands for either order of bytes.
    let agrees = |given| given == found || given == UTF_16LE && found == UTF_16BE;
    if !given.is_none_or(agrees) {
        warning!(front, "--encoding has no effect, since the first bytes show {}", found.name());
    }
}

/// Transcodes as the first bytes direct. Without an `encoding`, text that is not UTF-16
/// passes as bytes: digits and delimiters are the same in UTF-8 and every legacy code page.
fn decode<'a>(
    reader: Bytes<'a>,
    encoding: Option<&'static Encoding>,
    front: Front,
) -> Result<Bytes<'a>> {
    let (start, mut reader) = peek(reader, 4)?;
    signatures::refuse_binary(&start)?;
    let found = match start[..] {
        [_, _, 0, 0] | [0, 0, ..] => bail!("this is binary data or UTF-32: save it as UTF-8 text"),
        [0xef, 0xbb, 0xbf, ..] => {
            warn_if_overruled(encoding, UTF_8, front);
            reader.read_exact(&mut [0; 3])?;
            return Ok(reader);
        }
        [0xff, 0xfe, ..] | [_, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, ..] => Some(UTF_16BE),
        _ => encoding,
    };
    found.inspect(|found| warn_if_overruled(encoding, found, front));
    Ok(match found {
        None => reader,
        _ => {
            Box::new(DecodeReaderBytesBuilder::new().encoding(found).strip_bom(true).build(reader))
        }
    })
}
