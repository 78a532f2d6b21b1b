//! The error for a table whose columns have not been named. It suggests columns, or a well-known format.

use anyhow::{Context, Error, Result, anyhow};

use super::input::Input;
use super::loose::header;
use super::loose::layout::Sample;
use super::loose::reader::TextStart;
use super::open::{Container, identify};
use super::{bed, json, workbook};
use crate::axes::names::{Direction, direction};
use crate::front_end::Front;
use crate::options::{BOX, FORMAT, TableOptions};
use crate::table::record::Record;
use crate::table::selection::{is_value, listed};
use crate::text::geometry::is_whole_shape;
use crate::text::text;

/// A part of the name of an axis's first column, that part in its second, and what joins them.
const PAIRS: [(&str, &str, char); 18] = [
    ("min", "max", ':'),
    ("start", "end", ':'),
    ("start", "stop", ':'),
    ("begin", "end", ':'),
    ("from", "to", ':'),
    ("lo", "hi", ':'),
    ("south", "north", ':'),
    ("west", "east", ':'),
    ("top", "bottom", ':'),
    ("left", "right", ':'),
    ("x0", "x1", ':'),
    ("y0", "y1", ':'),
    ("x1", "x2", ':'),
    ("y1", "y2", ':'),
    ("x", "w", '+'),
    ("y", "h", '+'),
    ("arrive", "leave", ':'),
    ("in", "out", ':'),
];

/// The first row with values in it, and the titles above it if there are any.
struct TableStart {
    row: Record,
    titles: Option<Vec<String>>,
}

impl TableStart {
    fn of((syntax, records): Sample) -> Option<Self> {
        let has_values = |record: &Record| {
            !record.commented
                && record.fields().any(|field| is_value(field) || is_whole_shape(field))
        };
        let at = records.iter().position(has_values)?;
        let titles = at.checked_sub(1).map(|above| header::titles_at(&records, above, syntax));
        let titles = titles.filter(|titles| titles.len().abs_diff(records[at].len()) <= 1);
        Some(Self { row: records[at].clone(), titles })
    }

    fn numeric(&self) -> Vec<String> {
        self.columns_with(is_value)
    }

    /// The names of the columns whose fields pass a test, or their numbers where a name would not do.
    fn columns_with(&self, test: fn(&[u8]) -> bool) -> Vec<String> {
        let titles = self.titles.as_deref().filter(|titles| titles.len() == self.row.len());
        let name = |at: usize| match titles.map(|titles| &titles[at]) {
            Some(title) if title.is_empty() => None,
            Some(title) if title.chars().all(|c| c.is_alphanumeric() || "_-.[]".contains(c)) => {
                Some(title.clone())
            }
            _ => Some((at + 1).to_string()),
        };
        let fields = self.row.fields().enumerate();
        fields.filter(|(_, field)| test(field)).filter_map(|(at, _)| name(at)).collect()
    }
}

/// A likely `--box` for columns with these names.
fn example(names: &[String]) -> String {
    let axis_from = |first: &String| {
        let lower = first.to_lowercase();
        PAIRS.iter().filter(|(part, ..)| lower.contains(part)).find_map(|&(part, other, join)| {
            let wanted = lower.replacen(part, other, 1);
            let is_second = |name: &&String| {
                let name = name.to_lowercase();
                name == wanted || name.replace("width", "w").replace("height", "h") == wanted
            };
            Some(format!("{first}{join}{}", names.iter().find(is_second)?))
        })
    };
    let mut axes: Vec<_> = names.iter().filter_map(axis_from).collect();
    axes.sort_by_key(|axis| direction(axis) == Some(Direction::Across));
    if axes.is_empty() { names[..names.len().min(2)].join(":") } else { axes.join(",") }
}

fn describe(input: Input, options: &TableOptions, front: Front) -> Result<Option<String>> {
    let name = input.name.clone();
    let (start, format) = match identify(input, options, front)? {
        (Container::Text, input) => {
            let text = TextStart::read(input)?;
            if bed::is_paired(&name, text.lines()) {
                return Err(bed::refuse_pairs());
            }
            let starts =
                text.samples(&options.dialect, None).into_iter().rev().filter_map(TableStart::of);
            (
                starts.max_by_key(|start| {
                    (start.columns_with(is_whole_shape).len(), start.numeric().len())
                }),
                format_of_text(&name, text.lines()),
            )
        }
        (Container::Json, input) => {
            let (titles, row) = json::sample(input)?;
            let format = format_of_records(&titles);
            (
                row.fields()
                    .any(is_value)
                    .then(|| TableStart { row: row.clone(), titles: Some(titles) }),
                format,
            )
        }
        (Container::Shapefile, _) => (None, None),
        (Container::Workbook, input) => (TableStart::of(workbook::sample(input, options)?), None),
    };
    let Some(start) = start else { return Ok(None) };
    let hint = format
        .map(|format| format!("This file looks as if it needs only {}. ", FORMAT.with(format)));
    let columns = match &start.titles {
        Some(titles) => format!("The columns are {}", listed(titles)),
        None => format!("With no header, the columns are the numbers 1 to {}", start.row.len()),
    };
    Ok(Some(format!(
        "{}{columns}. For example: {}",
        hint.unwrap_or_default(),
        BOX.with(
            start.columns_with(is_whole_shape).pop().unwrap_or_else(|| example(&start.numeric()))
        )
    )))
}

/// Lists a table's columns, and shows a `--box` that could be meant.
pub fn ask_for_columns(input: Result<Input>, options: &TableOptions, front: Front) -> Error {
    let need = format!("{BOX} is needed, with LO:HI, LO+SIZE or one column for each axis");
    let describe = |input: Input| {
        let name = input.name.clone();
        describe(input, options, front).context(name)
    };
    match input.and_then(describe) {
        Ok(Some(columns)) => anyhow!("{need}. {columns}"),
        Ok(None) => anyhow!("{need}. For example: {}", BOX.with("ymin:ymax,xmin:xmax")),
        Err(error) => error.context(need),
    }
}

fn is_index(field: &str) -> bool {
    field.parse::<u64>().is_ok()
}

fn is_number(field: &str) -> bool {
    field.parse::<f64>().is_ok()
}

fn is_bed(line: &str) -> bool {
    matches!(line.split('\t').collect::<Vec<_>>()[..], [_, start, end, ..] if is_index(start) && is_index(end))
}

fn is_yolo(line: &str) -> bool {
    let fields: Vec<_> = line.split_whitespace().collect();
    let is_fraction =
        |field: &&str| field.parse().is_ok_and(|number: f64| (0.0..=1.0).contains(&number));
    // A score and a track's id may follow the box, and a polygon has any number of vertices.
    fields.len() >= 5
        && is_index(fields[0])
        && fields[1..5].iter().all(is_fraction)
        && fields[5..].iter().all(|field| is_fraction(field) || is_index(field))
}

fn is_mot(line: &str) -> bool {
    let fields: Vec<_> = line.split(',').map(str::trim).collect();
    matches!(fields.len(), 9 | 10)
        && is_index(fields[0])
        && fields.iter().all(|field| is_number(field))
}

/// The value of `--format` that JSON records with these columns plainly have.
pub fn format_of_records(titles: &[String]) -> Option<&'static str> {
    let has = |wanted: &str| titles.iter().any(|title| title == wanted);
    (has("image_id") && has("bbox[3]")).then_some("coco")
}

/// The value of `--format` that a text file with this name and this start plainly has.
pub fn format_of_text(name: &str, sample: &[u8]) -> Option<&'static str> {
    let sample = text(sample);
    let is_heading = |line: &&str| bed::is_heading(line.as_bytes());
    let lines = sample
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#') && !is_heading(line));
    let rows: Vec<_> = lines.take(20).collect();
    let are_all = |test: fn(&str) -> bool| !rows.is_empty() && rows.iter().all(|row| test(row));
    let has_bed_marks = name.to_lowercase().contains(".bed")
        || sample.lines().any(|line| is_heading(&line))
        || are_all(|row| row.starts_with("chr"));
    let formats = [
        ("bed", has_bed_marks && are_all(is_bed)),
        ("yolo", are_all(is_yolo)),
        ("mot", are_all(is_mot)),
    ];
    formats.into_iter().find_map(|(format, fits)| fits.then_some(format))
}
