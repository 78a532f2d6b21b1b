//! Lines that end in LF, CRLF or CR, with a limit on their length.

use std::io::{ErrorKind, Read};

use anyhow::{Context, Result, ensure};

use crate::memory::check_room;

/// The longest line, and the longest row with line ends inside its quotes.
pub const MAX_LINE: usize = 16 << 20;

/// About the most memory that the records of a line take, for each of its bytes.
const BYTES_PER_LINE_BYTE: usize = 8;

pub struct Lines<R> {
    reader: R,
    buffer: Vec<u8>,
    /// The part of the buffer that is read but not yet returned.
    start: usize,
    end: usize,
    /// Whether the last line ended in CR, so that an LF may still belong to it.
    after_cr: bool,
    finished: bool,
    /// The number of the last line returned, from 1.
    pub number: usize,
}

impl<R: Read> Lines<R> {
    pub fn new(reader: R) -> Self {
        Self {
            reader,
            buffer: vec![0; 1 << 10],
            start: 0,
            end: 0,
            after_cr: false,
            finished: false,
            number: 0,
        }
    }

    /// Whether `next` would have to read, and so perhaps wait.
    pub fn is_drained(&mut self) -> bool {
        memchr::memchr2(b'\n', b'\r', self.buffered()).is_none()
    }

    /// What has been read but not yet returned, from the start of a line.
    pub fn buffered(&mut self) -> &[u8] {
        if self.start < self.end
            && std::mem::take(&mut self.after_cr)
            && self.buffer[self.start] == b'\n'
        {
            self.start += 1;
        }
        &self.buffer[self.start..self.end]
    }

    /// Passes over whole lines at the start of `buffered`.
    pub fn skip(&mut self, bytes: usize, lines: usize) {
        (self.start, self.number) = (self.start + bytes, self.number + lines);
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<&[u8]>> {
        let mut searched = 0;
        loop {
            self.buffered();
            let (start, rest) = (self.start, &self.buffer[self.start..self.end]);
            let len = match memchr::memchr2(b'\n', b'\r', &rest[searched..]) {
                Some(at) => {
                    self.after_cr = rest[searched + at] == b'\r';
                    searched + at
                }
                None if self.finished && rest.is_empty() => return Ok(None),
                None if self.finished => rest.len(),
                None => {
                    searched = rest.len();
                    self.refill().with_context(|| format!("line {}", self.number + 1))?;
                    continue;
                }
            };
            (self.start, self.number) = (self.end.min(start + len + 1), self.number + 1);
            return Ok(Some(&self.buffer[start..start + len]));
        }
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        // The buffer grows for a long line, and up to a point for an input that keeps filling it.
        let grow = self.end == self.buffer.len() && (self.start == 0 || self.end < 1 << 16);
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        if grow {
            let len = self.buffer.len();
            ensure!(len < MAX_LINE, "the line is longer than the limit of {} MiB", MAX_LINE >> 20);
            check_room(BYTES_PER_LINE_BYTE * 2 * len).context("a line is very long")?;
            self.buffer.resize(2 * len, 0);
        }
        match self.reader.read(&mut self.buffer[self.end..]) {
            Ok(count) => (self.end, self.finished) = (self.end + count, count == 0),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error).context("the input is truncated or cannot be read"),
        }
        Ok(())
    }
}
