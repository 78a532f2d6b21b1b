//! A writer that fails only once.

use std::io::{self, ErrorKind, Seek, SeekFrom, Write};

/// Reports the first failure, and after it only pretends to write. A zip writer that is dropped tries
/// to finish its file, and would print a second failure to standard error.
pub struct FailOnce<W> {
    /// `None` once it has failed.
    inner: Option<W>,
    position: u64,
    end: u64,
}

impl<W> FailOnce<W> {
    pub fn new(inner: W) -> Self {
        Self { inner: Some(inner), position: 0, end: 0 }
    }

    /// Makes a call, or gives the result that it would have had.
    fn call<T>(
        &mut self,
        pretence: T,
        call: impl FnOnce(&mut W) -> io::Result<T>,
    ) -> io::Result<T> {
        let result = self.inner.as_mut().map_or(Ok(pretence), call);
        if result.as_ref().is_err_and(|error| error.kind() != ErrorKind::Interrupted) {
            self.inner = None;
        }
        result
    }
}

impl<W: Write> Write for FailOnce<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.call(bytes.len(), |inner| inner.write_all(bytes).map(|()| bytes.len()))?;
        self.position += count as u64;
        self.end = self.end.max(self.position);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.call((), W::flush)
    }
}

impl<W: Seek> Seek for FailOnce<W> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let expected = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(step) => self.position.saturating_add_signed(step),
            SeekFrom::End(step) => self.end.saturating_add_signed(step),
        };
        self.position = self.call(expected, |inner| inner.seek(to))?;
        Ok(self.position)
    }
}
