//! Opening text: files or standard input, gzipped or not, in any common encoding.

use std::fs::File;
use std::io::{self, Cursor, IsTerminal, Read};
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use crate::foreign;

pub type Reader<'a> = Box<dyn Read + 'a>;

pub struct Input<'a> {
    /// For messages.
    pub name: String,
    pub reader: Reader<'a>,
    /// Whether all of it is there already, so that no program waits on an answer to write more.
    pub is_file: bool,
    pub progress: ProgressBar,
}

/// Moves a progress bar, which appears once the work has lasted long enough to need one.
struct Watched<R> {
    inner: R,
    bar: ProgressBar,
    show_at: Option<Instant>,
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.show_at.take_if(|time| *time < Instant::now()).is_some() {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.inner.read(buffer).inspect(|&count| self.bar.inc(count as u64))
    }
}

impl Input<'static> {
    /// The bytes as they are. `answers` says that the command prints while it reads, which a bar must
    /// not garble.
    pub fn open(path: &Path, answers: bool) -> Result<Self> {
        let (name, reader, metadata): (_, Reader, _) = if path == Path::new("-") {
            ("standard input".into(), Box::new(io::stdin()), std::fs::metadata("/dev/stdin"))
        } else {
            let file = File::open(path).with_context(|| path.display().to_string())?;
            let metadata = file.metadata();
            (path.display().to_string(), Box::new(file), metadata)
        };
        let size =
            metadata.ok().filter(|metadata| metadata.is_file()).map(|metadata| metadata.len());
        let template = if size.is_some() {
            "{wide_bar} {bytes}/{total_bytes}, {eta} left"
        } else {
            "{spinner} {bytes} read"
        };
        let progress = ProgressBar::with_draw_target(size, ProgressDrawTarget::hidden())
            .with_style(ProgressStyle::with_template(template)?)
            .with_finish(ProgressFinish::AndClear);
        let typed = size.is_none() && path == Path::new("-") && io::stdin().is_terminal();
        let shown =
            io::stderr().is_terminal() && !typed && !(answers && io::stdout().is_terminal());
        let show_at = shown.then(|| Instant::now() + Duration::from_millis(300));
        let reader = Box::new(Watched { inner: reader, bar: progress.clone(), show_at });
        Ok(Self { name, reader, is_file: size.is_some(), progress })
    }
}

impl Input<'_> {
    /// The text in the bytes.
    pub fn decoded(self, encoding: Option<&'static Encoding>) -> Result<Self> {
        let reader = decode(self.reader, encoding).with_context(|| self.name.clone())?;
        Ok(Self { reader, ..self })
    }
}

/// The first bytes, and a reader that starts with them again.
pub fn peek(mut reader: Reader<'_>, count: u64) -> io::Result<(Vec<u8>, Reader<'_>)> {
    let mut start = Vec::new();
    reader.by_ref().take(count).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(reader))))
}

fn warn_if_overruled(given: Option<&'static Encoding>, found: &'static Encoding) {
    // The name `utf-16` stands for either order of bytes.
    let agrees = |given| given == found || given == UTF_16LE && found == UTF_16BE;
    if !given.is_none_or(agrees) {
        note!("warning: --encoding has no effect, since the first bytes show {}", found.name());
    }
}

/// Unpacks and transcodes as the first bytes direct. Without an `encoding`, text that is not UTF-16
/// passes as bytes: digits and delimiters are the same in UTF-8 and every legacy code page.
fn decode<'a>(reader: Reader<'a>, encoding: Option<&'static Encoding>) -> Result<Reader<'a>> {
    let (mut start, mut reader) = peek(reader, 4)?;
    if start.starts_with(b"\x1f\x8b") {
        (start, reader) =
            peek(Box::new(MultiGzDecoder::new(reader)), 4).context("the gzip data is damaged")?;
    }
    foreign::refuse_binary(&start)?;
    let found = match start[..] {
        [_, _, 0, 0] | [0, 0, ..] => bail!("this is binary data or UTF-32: save it as UTF-8 text"),
        [0xef, 0xbb, 0xbf, ..] => {
            warn_if_overruled(encoding, UTF_8);
            reader.read_exact(&mut [0; 3])?;
            return Ok(reader);
        }
        [0xff, 0xfe, ..] | [_, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, ..] => Some(UTF_16BE),
        _ => encoding,
    };
    found.inspect(|found| warn_if_overruled(encoding, found));
    Ok(match found {
        None => reader,
        _ => {
            Box::new(DecodeReaderBytesBuilder::new().encoding(found).strip_bom(true).build(reader))
        }
    })
}
