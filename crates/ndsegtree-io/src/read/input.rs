//! Opening text: files or standard input, gzipped or not, in UTF-8 or an encoding that is named.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result};
use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytesBuilder;
use same_file::Handle;

use super::bytes::{Bytes, peek};
use super::paths::{name_of, regular_size};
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
            let file = File::open(path).with_context(|| name_of(path))?;
            let size = regular_size(&file);
            (name_of(path), Box::new(file), size)
        };
        Ok(Self::new(name, reader, size, front))
    }

    /// The text in the bytes, as UTF-8. A byte-order mark tells their encoding, or else `encoding` does. With neither,
    /// they pass as they are: digits and delimiters are the same in UTF-8 and in the legacy code pages.
    pub fn decoded(self, encoding: Option<&'static Encoding>) -> Result<Self> {
        let (start, bytes) = peek(gzip::unpacked(self.reader)?, 4)?;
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
