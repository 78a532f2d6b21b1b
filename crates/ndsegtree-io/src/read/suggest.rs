//! The error for a table that comes without `--box`.

use anyhow::{Context, Error, Result, anyhow};

use super::input::Input;
use super::loose::header;
use super::loose::layout::Sample;
use super::loose::reader::TextStart;
use super::open::{Container, identify};
use super::{bed, guess, json, workbook};
use crate::axes::names::{Direction, direction};
use crate::front_end::Front;
use crate::options::{BOX, FORMAT, TableOptions};
use crate::table::record::Record;
use crate::table::selection::{is_value, listed};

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
    fn of((syntax, records): Sample) -> Option<Self> {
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
                text.samples(&options.dialect, None).into_iter().rev().filter_map(Start::of);
            (starts.max_by_key(|start| start.numeric().len()), guess::of_text(&name, text.lines()))
        }
        (Container::Json, input) => {
            let (titles, row) = json::sample(input)?;
            let format = guess::of_records(&titles);
            (
                row.fields()
                    .any(is_value)
                    .then(|| Start { row: row.clone(), titles: Some(titles) }),
                format,
            )
        }
        (Container::Workbook, input) => (Start::of(workbook::sample(input, options)?), None),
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
        BOX.with(example(&start.numeric()))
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
