//! The columns that the user asked for, and finding them in a header.

use std::rc::Rc;

use anyhow::{Result, bail, ensure};
use ndsegtree::axis::{Axis, Form, columns_of, time};

use super::amount;
use super::conditions::{self, Test};
use super::records::Record;
use crate::args::{TableOptions, ValueOptions};
use crate::axis_names::folded;
use crate::number::{Fault, Numbers};
use crate::text::text;

/// Everything here refers to columns by their position in `names`.
#[derive(Clone)]
pub struct Columns {
    /// Each column as it was typed. Those of numbers and dates come first, then those of labels, and
    /// then those of filters.
    pub names: Vec<String>,
    /// How many of them hold numbers or dates, and how many hold those or labels.
    pub numeric: usize,
    pub needed: usize,
    pub dates: time::Reader,
    open_ends: bool,
    /// Each axis's form and first column. A second column comes next.
    pub axes: Vec<(Form, usize)>,
    pub value: Option<usize>,
    /// A column, and what it must pass.
    pub filters: Rc<Vec<(usize, Test)>>,
}

impl Columns {
    /// `has_title` tells a name that has an operator in it from the operator.
    pub fn new(
        table: &TableOptions,
        values: &ValueOptions,
        has_title: &dyn Fn(&str) -> bool,
    ) -> Result<Self> {
        let (mut names, mut axes) = (Vec::<String>::new(), Vec::new());
        for entry in table.columns.as_deref().unwrap_or_default().split(',') {
            let (form, columns) = match columns_of(entry) {
                (Form::Centre, _) if has_title(entry) => (Form::Cell, vec![entry.trim()]),
                split => split,
            };
            axes.push((form, names.len()));
            names.extend(columns.into_iter().map(str::to_owned));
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
        let (numeric, dates, mut filters) = (names.len(), table.dates.reader(), Vec::new());
        for entry in &table.filters {
            let (name, test) = conditions::parse(entry, &dates, has_title)?;
            let is_alternative = |(column, earlier): &&mut (usize, Test)| {
                matches!(earlier, Test::OneOf(_)) && folded(&names[*column]) == folded(name)
            };
            match (filters.iter_mut().find(is_alternative), test) {
                (Some((_, Test::OneOf(allowed))), Test::OneOf(more)) => allowed.extend(more),
                (_, test) => {
                    filters.push((names.len(), test));
                    names.push(name.into());
                }
            }
        }
        ensure!(
            names.iter().all(|name| name != "0"),
            "columns are numbered from 1, so there is no column 0"
        );
        let (filters, open_ends) = (Rc::new(filters), table.open_ends);
        Ok(Self { names, numeric, needed: numeric, dates, open_ends, axes, value, filters })
    }

    /// Moves the columns of label axes behind those of numbers.
    pub fn set_labels_apart(&mut self, axes: &[Axis]) -> Result<()> {
        for index in (0..axes.len()).filter(|&index| axes[index].has_labels()) {
            let (form, column) = self.axes[index];
            ensure!(
                form == Form::Cell,
                "axis {index} has labels, so it takes one column and not {}",
                self.written((form, column))
            );
            self.names[column..self.numeric].rotate_left(1);
            let firsts = self.axes.iter_mut().map(|(_, first)| first).chain(&mut self.value);
            firsts.filter(|first| (column..self.numeric).contains(first)).for_each(|first| {
                *first = if *first == column { self.numeric - 1 } else { *first - 1 };
            });
            self.numeric -= 1;
        }
        Ok(())
    }

    /// Gives the columns that have one of a format's own names by their numbers.
    pub fn number_by(&mut self, titles: &[String]) {
        for name in &mut self.names {
            if let Some(field) = titles.iter().position(|title| folded(title) == folded(name)) {
                *name = (field + 1).to_string();
            }
        }
    }

    /// The axis that a column belongs to, and its form.
    pub fn axis_of(&self, column: usize) -> Option<(usize, Form)> {
        let has_it = |&(form, first): &(Form, usize)| {
            column == first || form != Form::Cell && column == first + 1
        };
        self.axes.iter().position(has_it).map(|axis| (axis, self.axes[axis].0))
    }

    /// Whether a column is the second of `LO:HI` or of `LO+SIZE`.
    pub fn is_end(&self, column: usize) -> bool {
        self.axes
            .iter()
            .any(|&(form, first)| matches!(form, Form::End | Form::Size) && column == first + 1)
    }

    /// An axis's part of `--box`.
    pub fn written(&self, (form, first): (Form, usize)) -> String {
        let second = form.mark().map(|mark| format!("{mark}{}", self.names[first + 1]));
        self.names[first].clone() + &second.unwrap_or_default()
    }

    /// All of `--box`, with two axes changing places.
    pub fn swapped(&self, a: usize, b: usize) -> String {
        let mut parts: Vec<_> = self.axes.iter().map(|&axis| self.written(axis)).collect();
        parts.swap(a, b);
        parts.join(",")
    }

    /// A name for each axis: its part of `--box`, unless that is only numbers.
    pub fn axis_names(&self) -> Vec<String> {
        let name = |&(form, first): &(Form, usize)| match number(&self.names[first]) {
            Some(_) => String::new(),
            None => self.written((form, first)),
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

    /// How many of the columns that need a value have one in a record, if they are these fields.
    pub fn values_in(&self, record: &Record, fields: &[usize]) -> usize {
        let has_value = |&column: &usize| match record.get(fields[column]) {
            Some(field) if Some(column) == self.value => is_amount_or_value(field),
            Some(field) if is_value(field) || self.dates.read_typed(&text(field)).is_ok() => true,
            Some(field) => self.open_ends && self.is_end(column) && time::is_open_end(&text(field)),
            None => false,
        };
        (0..self.numeric).filter(has_value).count()
    }

    pub fn are_all_in(&self, record: &Record, fields: &[usize]) -> bool {
        let has_labels =
            fields[self.numeric..self.needed].iter().all(|&field| field < record.len());
        has_labels && self.values_in(record, fields) == self.numeric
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

pub fn listed(header: &[String]) -> String {
    let shown: Vec<_> = header
        .iter()
        .take(100)
        .map(|title| format!("{:.60}", title.escape_debug().to_string()))
        .collect();
    shown.join(", ") + if header.len() > shown.len() { ", ..." } else { "" }
}

/// Whether a field holds a number or a day. A month is left out, since it often titles a column.
pub fn is_value(field: &[u8]) -> bool {
    let is_day = || match time::parse(&text(field), None) {
        Ok(moment) => moment.days <= 1,
        Err(fault) => fault != time::Fault::NotADate,
    };
    matches!(Numbers::default().read(field), Ok(_) | Err(Fault::Ambiguous | Fault::TooLarge))
        || is_day()
}

pub fn is_amount_or_value(field: &[u8]) -> bool {
    is_value(field) || amount::read(field).is_some_and(|amount| is_value(amount.number.as_bytes()))
}

/// Whether a field is empty, or has what programs write in place of a value.
pub fn is_missing(field: &[u8]) -> bool {
    const MARKS: [&str; 9] = ["", "na", "n/a", "<na>", "nat", "null", "none", "\\n", "?"];
    let field = text(field);
    field.starts_with('#') && field.len() > 1
        || MARKS.iter().any(|mark| field.eq_ignore_ascii_case(mark))
}
