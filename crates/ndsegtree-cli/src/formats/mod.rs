//! Opening a table of any kind. Each is turned into delimited text, so that one reader serves them all.

mod bed;
mod coco;
mod detections;
mod json;
mod rows;
mod source;
mod unpacked;
mod workbook;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

pub use self::bed::is_heading as is_bed_heading;
pub use self::source::{Dialect, Frame, Request, Source};
use crate::args::{Answer, Format};
use crate::delimiter::Delimiter;
use crate::foreign;
use crate::input::{Input, peek};
use crate::number::Decimal;

/// So much of a text tells what it is.
const START: u64 = 1 << 16;

impl Format {
    /// The `--box` that it stands for.
    pub fn columns(self) -> &'static str {
        if self == Self::Bed { bed::BOX } else { "y+height,x+width" }
    }

    pub fn has_images(self) -> bool {
        self != Self::Bed
    }

    /// The files that a path stands for. A folder of YOLO's labels is its text files.
    pub fn files_at(self, path: &Path) -> Result<Vec<PathBuf>> {
        if self != Self::Yolo || !path.is_dir() {
            return Ok(vec![path.into()]);
        }
        let entries = path.read_dir().with_context(|| path.display().to_string())?;
        let mut files = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
        files.retain(|file| {
            file.extension().is_some_and(|end| end == "txt") && !file.ends_with("classes.txt")
        });
        ensure!(!files.is_empty(), "{}: the folder has no .txt files", path.display());
        files.sort();
        Ok(files)
    }
}

/// Settles what a user would otherwise be asked about text that was written here.
fn settle_dialect(source: &mut Source) {
    let options = &mut source.options;
    match source.dialect {
        Dialect::Text => return,
        Dialect::Bed => {
            options.quotes.get_or_insert(Answer::No);
            options.comments.get_or_insert(Answer::Yes);
            options.totals.get_or_insert(Answer::No);
        }
        Dialect::Sheet => (options.delimiter, options.quotes) = (Some(Delimiter::Comma), None),
        Dialect::Records { .. } => {
            (options.delimiter, options.quotes) = (Some(Delimiter::Comma), None);
            options.decimal = Some(Decimal::Point);
            (options.comments, options.totals) = (Some(Answer::No), Some(Answer::No));
        }
    }
    options.ragged = true;
}

fn convert<'a>(input: Input<'a>, request: &Request) -> Result<Source<'a>> {
    let (table, name) = (request.table, input.name.clone());
    let (start, reader) = peek(input.reader, 4).context(name.clone())?;
    let input = Input { reader, ..input };
    if start == foreign::ZIP && table.format.is_none() {
        return workbook::read(input, request).context(name);
    }
    if table.sheet.is_some() {
        note!("warning: --sheet has no effect on {name}, which is not a workbook");
    }
    let input = input.decoded(table.encoding)?;
    let (start, reader) = peek(input.reader, START)
        .context("the input is truncated or cannot be read")
        .context(name.clone())?;
    let input = Input { reader, ..input };
    let source = match (table.format, foreign::is_json(&start)) {
        (None, false) => Ok(Source::new(input, Dialect::Text, request)),
        (None, true) => json::read(input, request),
        (Some(Format::Coco), true) => coco::read(input, request),
        (Some(Format::Coco), false) => {
            Err(anyhow::anyhow!("--format coco reads JSON, and this is not"))
        }
        (Some(_), true) => Err(anyhow::anyhow!("this is JSON: use --format coco, or no --format")),
        (Some(Format::Yolo), _) => detections::read_yolo(input, request),
        (Some(Format::Mot), _) => detections::read_mot(input, request),
        (Some(Format::Bed), _) => Ok(bed::read(input, &start, request)),
    };
    source.context(name)
}

pub fn open<'a>(input: Input<'a>, request: &Request) -> Result<Source<'a>> {
    let mut source = convert(input, request)?;
    settle_dialect(&mut source);
    Ok(source)
}
