//! The error for a table that comes without `--box`.

use anyhow::{Context, Error, Result, anyhow};
use clap::ValueEnum;

use super::columns::{is_value, listed};
use super::records::{Record, Syntax};
use super::{guess, header, sample};
use crate::axis_names::{Bearing, bearing};
use crate::delimiter::Delimiter;
use crate::formats::Source;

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
struct Start {
    row: Record,
    titles: Option<Vec<String>>,
}

impl Start {
    fn under(syntax: Syntax, sample: &[u8]) -> Option<Self> {
        let records = sample::records(sample, syntax);
        let has_values = |record: &Record| !record.commented && record.fields().any(is_value);
        let at = records.iter().position(has_values)?;
        let titles = at.checked_sub(1).map(|above| header::titles_at(&records, above, syntax));
        let titles = titles.filter(|titles| titles.len().abs_diff(records[at].len()) <= 1);
        Some(Self { row: records[at].clone(), titles })
    }

    /// The names of the columns that hold values, or their numbers where a name would not do.
    fn numeric(&self) -> Vec<String> {
        let titles = self.titles.as_deref().filter(|titles| titles.len() == self.row.len());
        let name = |at: usize| match titles.map(|titles| &titles[at]) {
            Some(title) if title.is_empty() => None,
            Some(title) if title.chars().all(|c| c.is_alphanumeric() || "_-.[]".contains(c)) => {
                Some(title.clone())
            }
            _ => Some((at + 1).to_string()),
        };
        let fields = self.row.fields().enumerate();
        fields.filter(|(_, field)| is_value(field)).filter_map(|(at, _)| name(at)).collect()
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
    axes.sort_by_key(|axis| bearing(axis) == Some(Bearing::Across));
    if axes.is_empty() { names[..names.len().min(2)].join(":") } else { axes.join(",") }
}

fn describe(source: Source) -> Result<Option<String>> {
    let Source { mut input, dialect, options, titles, .. } = source;
    let (bytes, whole) = sample::read(&mut input.reader).context(input.name.clone())?;
    let sample = &bytes[..whole];
    let format = guess::format(&input.name, titles.as_deref().unwrap_or_default(), sample);
    let hint =
        format.map(|format| format!("This file looks as if it needs only --format {format}. "));
    let delimiters = Delimiter::value_variants().iter().rev();
    let delimiters =
        delimiters.filter(|&&tried| options.delimiter.is_none_or(|given| given == tried));
    let starts = delimiters
        .filter_map(|&delimiter| Start::under(Syntax::new(delimiter, &options, dialect), sample));
    let Some(mut start) = starts.max_by_key(|start| start.numeric().len()) else { return Ok(None) };
    start.titles = titles.or(start.titles);
    let columns = match &start.titles {
        Some(titles) => format!("The columns are {}", listed(titles)),
        None => format!("With no header, the columns are the numbers 1 to {}", start.row.len()),
    };
    Ok(Some(format!(
        "{}{columns}. For example: --box {}",
        hint.unwrap_or_default(),
        example(&start.numeric())
    )))
}

/// Lists a table's columns, and shows a `--box` that could be meant.
pub fn ask_for_columns(source: Result<Source>) -> Error {
    const NEED: &str = "--box is needed, with LO:HI, LO+SIZE or one column for each axis";
    match source.and_then(describe) {
        Ok(Some(columns)) => anyhow!("{NEED}. {columns}"),
        Ok(None) => anyhow!("{NEED}. For example: --box ymin:ymax,xmin:xmax"),
        Err(error) => error.context(NEED),
    }
}
