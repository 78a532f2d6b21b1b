//! The columns that the user asked for, and finding them in a header.

use anyhow::{Context, Result, bail, ensure};

use super::records::Record;
use crate::args::{TableOptions, ValueOptions};
use crate::text::text;

/// How an axis's second column, if it has one, gives the end.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Cell,
    End,
    Size,
}

/// Everything here refers to columns by their position in `names`.
pub struct Columns {
    /// Each column as it was typed. Those of boxes and values come first, then those of filters.
    pub names: Vec<String>,
    /// How many of them hold numbers or dates.
    pub numeric: usize,
    /// Each axis's form and first column. A second column comes next.
    pub axes: Vec<(Form, usize)>,
    pub value: Option<usize>,
    /// A column, and the values that it may have.
    pub filters: Vec<(usize, Vec<String>)>,
}

fn folded(name: &str) -> String {
    name.replace('_', " ").split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

impl Columns {
    pub fn new(table: &TableOptions, values: &ValueOptions) -> Result<Self> {
        let (mut names, mut axes) = (Vec::<String>::new(), Vec::new());
        for entry in table.columns.as_deref().unwrap_or_default().split(',') {
            let forms = [(':', Form::End), ('+', Form::Size)];
            let (mark, form) = forms
                .into_iter()
                .find(|&(mark, _)| entry.contains(mark))
                .unwrap_or((',', Form::Cell));
            axes.push((form, names.len()));
            names.extend(entry.splitn(2, mark).map(|name| name.trim().to_owned()));
        }
        ensure!(
            axes.len() <= ndsegtree::MAX_RANK,
            "--box has {} axes, and the limit is {}",
            axes.len(),
            ndsegtree::MAX_RANK
        );
        ensure!(
            names.iter().all(|name| !name.is_empty()),
            "--box needs LO:HI, LO+SIZE or one column for each axis, such as ymin:ymax,xmin:xmax"
        );
        let value = values.value.as_ref().map(|_| names.len());
        names.extend(values.value.iter().map(|name| name.trim().to_owned()));
        let (numeric, mut filters) = (names.len(), Vec::<(usize, Vec<String>)>::new());
        for filter in &table.filters {
            let (name, wanted) = filter
                .split_once('=')
                .with_context(|| format!("--where {filter:?} is not COL=VALUE"))?;
            match filters.iter_mut().find(|(column, _)| folded(&names[*column]) == folded(name)) {
                Some((_, allowed)) => allowed.push(wanted.trim().into()),
                None => {
                    filters.push((names.len(), vec![wanted.trim().into()]));
                    names.push(name.trim().into());
                }
            }
        }
        ensure!(
            names.iter().all(|name| name != "0"),
            "columns are numbered from 1, so there is no column 0"
        );
        Ok(Self { names, numeric, axes, value, filters })
    }

    /// A name for each axis: its part of `--box`, unless that is only numbers.
    pub fn axis_names(&self) -> Vec<String> {
        let name = |&(form, first): &(Form, usize)| match form {
            _ if number(&self.names[first]).is_some() => String::new(),
            Form::Cell => self.names[first].clone(),
            Form::End => self.names[first..first + 2].join(":"),
            Form::Size => self.names[first..first + 2].join("+"),
        };
        self.axes.iter().map(name).collect()
    }

    /// The fields that the columns are, if they are all given by number.
    pub fn by_number(&self) -> Option<Vec<usize>> {
        self.names.iter().map(|name| number(name)).collect()
    }

    /// How many of the columns a header has by name.
    pub fn named_in(&self, header: &[String]) -> usize {
        self.names
            .iter()
            .filter(|name| {
                number(name).is_none() && header.iter().any(|title| folded(title) == folded(name))
            })
            .count()
    }

    /// The field that each column is.
    pub fn find(&self, header: &[String]) -> Result<Vec<usize>> {
        let find = |name: &String| {
            let matching = |same: &dyn Fn(&String) -> bool| {
                (0..header.len()).filter(|&at| same(&header[at])).collect::<Vec<_>>()
            };
            let exact = matching(&|title| title == name);
            let found = if exact.is_empty() {
                matching(&|title| folded(title) == folded(name))
            } else {
                exact
            };
            match (number(name), &found[..]) {
                // A number past the last column may be a name, such as a year.
                (Some(field), _) if field < header.len() || found.is_empty() => Ok(field),
                (_, &[field]) => Ok(field),
                (_, []) => bail!("there is no column {name:?}: the columns are {}", listed(header)),
                (_, fields) => bail!(
                    "columns {} and {} are both named {name:?}: give its number instead",
                    fields[0] + 1,
                    fields[1] + 1
                ),
            }
        };
        self.names.iter().map(find).collect()
    }
}

fn number(name: &str) -> Option<usize> {
    name.parse::<usize>().ok()?.checked_sub(1)
}

fn listed(header: &[String]) -> String {
    let shown: Vec<_> = header
        .iter()
        .take(100)
        .map(|title| format!("{:.60}", title.escape_debug().to_string()))
        .collect();
    shown.join(", ") + if header.len() > shown.len() { ", ..." } else { "" }
}

/// A record's fields as column names, without the `#` that a header may start with.
pub fn titles(record: &Record, by_blanks: bool) -> Vec<String> {
    let mut titles: Vec<_> = record.fields().map(|field| text(field).into_owned()).collect();
    if record.commented {
        let bare = titles[0].trim_start_matches('#').trim().trim_matches('"').to_owned();
        // Between delimiters, a lone `#` names a column of its own.
        match bare.is_empty() {
            true if by_blanks => drop(titles.remove(0)),
            true => {}
            false => titles[0] = bare,
        }
    }
    titles
}
