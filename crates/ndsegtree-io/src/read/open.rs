//! Opening a table of any kind, which is told from its first bytes.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use ndsegtree_any::final_path;

use super::grids::has_extension;
use super::images::ImageSizes;
use super::input::{Input, peek};
use super::loose::reader::TextStart;
use super::loose::sample;
use super::paths::name_of;
use super::request::Request;
use super::{bed, coco, detections, json, shapefile, signatures, workbook, yolo};
use crate::front_end::Front;
use crate::options::{FORMAT, KnownFormat, SHEET, TableOptions};
use crate::table::in_memory::GEOMETRY;
use crate::table::reader::Table;
use crate::table::selection::ColumnSelection;

/// The bytes at the start of a text that are enough to tell whether it is JSON.
const START: u64 = 1 << 16;

impl KnownFormat {
    /// The `--box` that the format stands for.
    pub fn columns(self) -> &'static str {
        if self == Self::Bed { bed::COLUMNS } else { "y+height,x+width" }
    }

    /// The column that has the format's shapes, if it has any.
    pub fn geometry_column(self) -> Option<&'static str> {
        match self {
            Self::Coco => Some(coco::SEGMENTATION),
            Self::Yolo => Some(GEOMETRY),
            Self::Mot | Self::Bed => None,
        }
    }

    pub fn has_images(self) -> bool {
        self != Self::Bed
    }

    /// The files that a path stands for. A folder of YOLO's labels is its text files, and those of its folders.
    pub fn files_at(self, path: &Path) -> Result<Vec<PathBuf>> {
        if self != Self::Yolo || !path.is_dir() {
            return Ok(vec![path.into()]);
        }
        let mut files = Vec::new();
        add_text_files(path, &mut HashSet::new(), &mut files).with_context(|| name_of(path))?;
        ensure!(!files.is_empty(), "{}: the folder has no .txt files", name_of(path));
        files.sort();
        Ok(files)
    }
}

/// Appends the `.txt` files in and below a folder. `seen` has the folders so far, to which a link may lead back.
fn add_text_files(
    folder: &Path,
    seen: &mut HashSet<PathBuf>,
    files: &mut Vec<PathBuf>,
) -> Result<()> {
    if !seen.insert(final_path(folder)?) {
        return Ok(());
    }
    for entry in folder.read_dir()? {
        let path = entry?.path();
        // Editors keep copies in hidden folders, and macOS keeps attributes in files that start with `._`.
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if path.is_dir() && !name.starts_with('.') {
            add_text_files(&path, seen, files)?;
        } else if has_extension(&path, "txt") && !name.starts_with("._") {
            files.push(path);
        }
    }
    Ok(())
}

/// The way that a file is written.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Container {
    Text,
    Json,
    Workbook,
    Shapefile,
}

/// Tells how an input is written. Unless it is a workbook or a shapefile, it comes back unpacked and decoded.
pub(super) fn identify<'a>(
    input: Input<'a>,
    options: &TableOptions,
    front: Front<'a>,
) -> Result<(Container, Input<'a>)> {
    let (start, reader) = peek(input.reader, 4)?;
    let input = Input { reader, ..input };
    if shapefile::is_shapefile(&input, &start) && options.format.is_none() {
        return Ok((Container::Shapefile, input));
    }
    if start == signatures::ZIP && options.format.is_none() {
        return Ok((Container::Workbook, input));
    }
    if options.sheet.is_some() {
        warning!(front, "{SHEET} has no effect on {}, which is not a workbook", input.name);
    }
    let input = input.decoded(options.dialect.encoding)?;
    let (start, reader) =
        peek(input.reader, START).context("the input is truncated or cannot be read")?;
    let below_first_line = start.splitn(2, |&byte| byte == b'\n').nth(1).unwrap_or_default();
    let is_remark = start.starts_with(b"```") || start.starts_with(b"//");
    if is_remark && !below_first_line.is_empty() && json::starts_as_json(below_first_line) {
        bail!(
            "this is JSON under a comment or a code fence, which JSON does not allow: remove that line"
        );
    }
    let container = if json::starts_as_json(&start) { Container::Json } else { Container::Text };
    Ok((container, Input { reader, ..input }))
}

fn read_text<'a>(input: Input<'a>, request: &Request) -> Result<Table<'a>> {
    let start = TextStart::read(input)?;
    let has_title = |title: &str| sample::has_title(start.lines(), title);
    let selection = ColumnSelection::new(request.options, request.axes, &has_title)?;
    start.open(selection, request.options.dialect, None)
}

/// The table in an input, and the sizes of its images if its boxes lie on images.
pub fn open<'a>(
    input: Input<'a>,
    request: &Request<'_, 'a>,
) -> Result<(Table<'a>, Option<ImageSizes>)> {
    let name = input.name.clone();
    let read = || {
        let (container, input) = identify(input, request.options, request.front)?;
        let (table, sizes) = match (request.options.format, container) {
            (None, Container::Text) => return Ok((read_text(input, request)?, None)),
            (None, Container::Json) => return Ok((json::read(input, request)?, None)),
            (_, Container::Shapefile) => return Ok((shapefile::read(input, request)?, None)),
            (_, Container::Workbook) => return Ok((workbook::read(input, request)?, None)),
            (Some(KnownFormat::Coco), Container::Json) => coco::read(input, request)?,
            (Some(KnownFormat::Coco), _) => {
                bail!("{} reads JSON, and this is not", FORMAT.with("coco"))
            }
            (Some(_), Container::Json) => {
                bail!("this is JSON: use {}, or no {FORMAT}", FORMAT.with("coco"))
            }
            (Some(KnownFormat::Yolo), _) => yolo::read(input, request)?,
            (Some(KnownFormat::Mot), _) => detections::read_mot(input, request)?,
            (Some(KnownFormat::Bed), _) => {
                return Ok((bed::read(TextStart::read(input)?, &name, request)?, None));
            }
        };
        Ok((table, Some(sizes)))
    };
    read().context(name.clone())
}
