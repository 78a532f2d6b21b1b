//! The columns that the user asked for, and finding them in a header.

use anyhow::{Result, bail, ensure};
use ndsegtree_axes::{Axis, Form, Scale, in_message, time};

use super::conditions::{self, Limit, Test, Wanted};
use super::record::Record;
use crate::options::{AxisColumns, BOX, Filter, TableOptions};
use crate::text::geometry::is_whole_shape;
use crate::text::number::{NumberFault, NumberParser};
use crate::text::{amount, duration, folded, text};

/// What a column is read for.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Number,
    Time,
    Label,
    Geometry,
    /// A filter tests it for equality.
    Match,
}

/// The columns that are read. Its other members refer to columns by their places in `names`.
#[derive(Clone, Default)]
pub struct ColumnSelection {
    /// Each column as the user named it. Those of the box's numbers and times come first, then the value,
    /// then labels and shapes, and then those of filters.
    pub names: Vec<String>,
    pub roles: Vec<Role>,
    /// How many columns come before the labels.
    pub(crate) numeric: usize,
    /// How many columns come before the filters'.
    pub(crate) needed: usize,
    pub(crate) dates: time::Reader,
    open_ends: bool,
    open_starts: bool,
    pub(super) inclusive: bool,
    /// The seconds in a cell of each axis that holds times.
    steps: Vec<Option<i64>>,
    /// The column of a BED12 row's block sizes, if they are wanted. That of their starts comes next.
    pub(crate) blocks: Option<usize>,
    /// Each axis's form and first column. Its second column, if it has one, comes next.
    pub(crate) axes: Vec<(Form, usize)>,
    /// The axis of the shapes' y, if the rows have shapes. It shares its column with that of their x.
    pub(crate) geometry: Option<usize>,
    pub(crate) value: Option<usize>,
    /// Each filter's column, and the test that the column must pass.
    pub(crate) filters: Vec<(usize, Test)>,
}

/// Refuses a `--box` that no grid or table could suit.
pub fn check_box(axes: &[AxisColumns]) -> Result<()> {
    let (rank, most) = (axes.len(), ndsegtree_core::MAX_RANK);
    ensure!(rank <= most, "{BOX} has {rank} axes, and the limit is {most}");
    ensure!(
        axes.iter().filter(|axis| axis.is_geometry).count() <= 2,
        "{BOX} can have only one column of geometry"
    );
    ensure!(
        axes.iter().flat_map(|axis| &axis.columns).all(|name| !name.is_empty()),
        "{BOX} needs LO:HI, LO+SIZE or one column for each axis, such as ymin:ymax,xmin:xmax"
    );
    Ok(())
}

fn step_of(axis: &Axis) -> Option<i64> {
    if let Scale::Time { step, .. } = axis.scale { Some(step) } else { None }
}

impl ColumnSelection {
    /// `has_title` says whether the table has a column, which tells a name with an operator in it from
    /// the operator.
    pub fn new(
        options: &TableOptions,
        axes: &[Axis],
        has_title: &dyn Fn(&str) -> bool,
    ) -> Result<Self> {
        let (rank, given) = (axes.len(), options.axes.len());
        let geometry = options.geometry_axis();
        let counted = if geometry.is_some() { ", with two for its geometry" } else { "" };
        ensure!(rank == given, "the grid has {rank} axes, but {BOX} has {given}{counted}");
        let mut selection = Self {
            dates: options.dates.reader(),
            open_ends: options.open_ends,
            open_starts: options.open_starts,
            inclusive: options.has_inclusive_ends(),
            steps: axes.iter().map(step_of).collect(),
            axes: vec![(Form::Cell, 0); rank],
            geometry,
            ..Self::default()
        };
        let of_boxes = (0..rank).filter(|&at| !options.axes[at].is_geometry);
        let (labelled, others): (Vec<_>, _) = of_boxes.partition(|&at| axes[at].has_labels());
        for index in others {
            selection.add_axis(index, &axes[index], &options.axes[index], has_title)?;
        }
        selection.value = options.value.as_ref().map(|name| selection.add(name, Role::Number));
        selection.numeric = selection.names.len();
        for index in labelled {
            selection.add_axis(index, &axes[index], &options.axes[index], has_title)?;
        }
        if let Some(y) = geometry {
            let column = selection.add(&options.axes[y].columns[0], Role::Geometry);
            selection.axes[y..y + 2].fill((Form::Cell, column));
        }
        selection.needed = selection.names.len();
        for filter in &options.filters {
            let (name, test) = match filter {
                Filter::Written(entry) => conditions::parse(entry, &selection.dates, has_title)?,
                Filter::OneOf { column, values } => {
                    let wanted = values.iter().map(|value| Wanted::new(value, &selection.dates));
                    (&**column, Test::OneOf(wanted.collect()))
                }
            };
            selection.add_filter(name, test);
        }
        Ok(selection)
    }

    /// Appends a column, and returns its place.
    fn add(&mut self, name: &str, role: Role) -> usize {
        self.names.push(name.into());
        self.roles.push(role);
        self.names.len() - 1
    }

    fn add_axis(
        &mut self,
        index: usize,
        axis: &Axis,
        given: &AxisColumns,
        has_title: &dyn Fn(&str) -> bool,
    ) -> Result<()> {
        let written = given.written();
        let is_one_title = given.form == Form::Centre && has_title(&written);
        let form = if is_one_title { Form::Cell } else { given.form };
        ensure!(
            form == Form::Cell || !axis.has_labels(),
            "axis {index} has labels, so it takes one column and not {written}"
        );
        let role = match axis {
            _ if axis.has_labels() => Role::Label,
            _ if axis.is_time() => Role::Time,
            _ => Role::Number,
        };
        let first = self.add(if is_one_title { &written } else { &given.columns[0] }, role);
        self.axes[index] = (form, first);
        if form != Form::Cell {
            self.add(&given.columns[1], if form == Form::End { role } else { Role::Number });
        }
        Ok(())
    }

    /// Appends the columns of a BED12 row's blocks, given the field of their sizes.
    pub(crate) fn add_blocks(&mut self, field: usize) {
        self.blocks = Some(self.add(&(field + 1).to_string(), Role::Label));
        self.add(&(field + 2).to_string(), Role::Label);
    }

    /// Tests for equality on one column are alternatives, so they join into one filter.
    fn add_filter(&mut self, name: &str, test: Test) {
        let is_alternative = |(column, earlier): &&mut (usize, Test)| {
            matches!(earlier, Test::OneOf(_)) && folded(&self.names[*column]) == folded(name)
        };
        match (self.filters.iter_mut().find(is_alternative), test) {
            (Some((_, Test::OneOf(allowed))), Test::OneOf(more)) => allowed.extend(more),
            (_, test) => {
                let role = match test {
                    Test::Order { limit: Limit::Number(_), .. } => Role::Number,
                    Test::Order { limit: Limit::Time(_), .. } => Role::Time,
                    Test::OneOf(_) | Test::Not(_) => Role::Match,
                };
                let column = self.add(name, role);
                self.filters.push((column, test));
            }
        }
    }

    /// Gives the columns that have one of a format's own names by their numbers.
    pub(crate) fn number_by(&mut self, titles: &[String]) {
        for name in &mut self.names {
            if let Some(field) = titles.iter().position(|title| folded(title) == folded(name)) {
                *name = (field + 1).to_string();
            }
        }
    }

    /// The column of the shapes, if the rows have any.
    pub(crate) fn geometry_column(&self) -> Option<usize> {
        self.geometry.map(|axis| self.axes[axis].1)
    }

    /// The axis that a column belongs to, and its form.
    pub(crate) fn axis_of(&self, column: usize) -> Option<(usize, Form)> {
        let has_it = |&(form, first): &(Form, usize)| {
            column == first || form != Form::Cell && column == first + 1
        };
        self.axes.iter().position(has_it).map(|axis| (axis, self.axes[axis].0))
    }

    /// The form, the first column and the seconds in a cell of each axis that holds times.
    pub(super) fn time_axes(&self) -> impl Iterator<Item = (Form, usize, i64)> {
        self.axes
            .iter()
            .zip(&self.steps)
            .filter_map(|(&(form, first), step)| Some((form, first, (*step)?)))
    }

    /// Whether some text in a column says that a range has no start or no end, whichever that column gives.
    pub(crate) fn says_open(&self, column: usize, text: &str) -> bool {
        let size = if self.is_end(column) {
            Some(text.trim_start_matches('+'))
        } else {
            text.strip_prefix('-')
        };
        let is_infinite =
            |size: &str| ["inf", "infinity"].iter().any(|word| size.eq_ignore_ascii_case(word));
        time::is_open_end(text) || size.is_some_and(is_infinite)
    }

    /// Whether a column is the second of `LO:HI` or of `LO+SIZE`.
    pub(crate) fn is_end(&self, column: usize) -> bool {
        self.axes
            .iter()
            .any(|&(form, first)| matches!(form, Form::End | Form::Size) && column == first + 1)
    }

    /// Whether a column is the first of `LO:HI`.
    pub(crate) fn is_start(&self, column: usize) -> bool {
        self.axes.contains(&(Form::End, column))
    }

    /// Whether the options let a column have no value.
    fn may_be_open(&self, column: usize) -> bool {
        self.open_ends && self.is_end(column) || self.open_starts && self.is_start(column)
    }

    /// An axis's part of `--box`.
    pub(crate) fn written(&self, (form, first): (Form, usize)) -> String {
        let second = form.mark().map(|mark| format!("{mark}{}", self.names[first + 1]));
        self.names[first].clone() + &second.unwrap_or_default()
    }

    /// The fields that the columns are, if they are all given by number.
    pub(crate) fn by_number(&self) -> Option<Vec<usize>> {
        self.names.iter().map(|name| number(name)).collect()
    }

    /// How many of the columns a header has by name.
    pub(crate) fn named_in(&self, header: &[String]) -> usize {
        self.names
            .iter()
            .filter(|name| {
                number(name).is_none() && header.iter().any(|title| folded(title) == folded(name))
            })
            .count()
    }

    /// How many of the columns that need a value have one in a record, if they are these fields.
    pub(crate) fn values_in(&self, record: &Record, fields: &[usize]) -> usize {
        let has_value = |&column: &usize| match record.get(fields[column]) {
            Some(field) if Some(column) == self.value => is_amount_or_value(field),
            Some(field) if is_value(field) || self.dates.read_typed(&text(field)).is_ok() => true,
            Some(field) if duration::nanos(&text(field), None).is_ok() && field.contains(&b':') => {
                true
            }
            Some(field) => self.may_be_open(column) && self.says_open(column, &text(field)),
            None => false,
        };
        (0..self.numeric).filter(has_value).count()
    }

    pub(crate) fn are_all_in(&self, record: &Record, fields: &[usize]) -> bool {
        let has_labels =
            fields[self.numeric..self.needed].iter().all(|&field| field < record.len());
        let is_shape = |field: &[u8]| is_whole_shape(field) || is_missing(field);
        let has_shape = self
            .geometry_column()
            .is_none_or(|column| record.get(fields[column]).is_some_and(is_shape));
        has_labels && has_shape && self.values_in(record, fields) == self.numeric
    }

    /// The field that each column is.
    pub(crate) fn find(&self, header: &[String]) -> Result<Vec<usize>> {
        let find = |name: &String| {
            ensure!(name != "0", "columns are numbered from 1, so there is no column 0");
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

pub(crate) fn listed(header: &[String]) -> String {
    let shown: Vec<_> =
        header.iter().take(100).map(|title| in_message(&format!("{title:.60}"))).collect();
    shown.join(", ") + if header.len() > shown.len() { ", ..." } else { "" }
}

/// Whether a field holds a number or a day. A month is left out, since it often titles a column.
pub(crate) fn is_value(field: &[u8]) -> bool {
    let is_day = || match time::parse(&text(field), None) {
        Ok(moment) => moment.days <= 1,
        Err(fault) => fault != time::Fault::NotADate,
    };
    matches!(
        NumberParser::default().read(field),
        Ok(_) | Err(NumberFault::Ambiguous | NumberFault::TooLarge)
    ) || is_day()
}

pub(crate) fn is_amount_or_value(field: &[u8]) -> bool {
    is_value(field) || amount::read(field).is_some_and(|amount| is_value(amount.number.as_bytes()))
}

/// Whether a field is empty, or has what programs write in place of a value.
pub(crate) fn is_missing(field: &[u8]) -> bool {
    const MARKS: [&str; 9] = ["", "na", "n/a", "<na>", "nat", "null", "none", "\\n", "?"];
    let field = text(field);
    field.starts_with('#') && field.len() > 1
        || MARKS.iter().any(|mark| field.eq_ignore_ascii_case(mark))
}
