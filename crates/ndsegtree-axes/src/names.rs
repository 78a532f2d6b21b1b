//! Axes by the columns that give them, such as `south:north` or `x+width`.

use ndsegtree_core::error::Error;

use crate::definition::Axis;

/// How an axis's columns give its range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// One column: a single cell.
    Cell,
    /// `LO:HI`.
    End,
    /// `LO+SIZE`.
    Size,
    /// `CENTRE~SIZE`.
    Centre,
}

const MARKS: [(char, Form); 3] = [(':', Form::End), ('+', Form::Size), ('~', Form::Centre)];

impl Form {
    /// What stands between its two columns.
    pub fn mark(self) -> Option<char> {
        MARKS.iter().find(|known| known.1 == self).map(|known| known.0)
    }
}

/// The form of an axis that is written as its columns, and the one or two names in it.
///
/// ```
/// use ndsegtree_axes::{Form, columns_of};
/// assert_eq!(columns_of("xc ~ w"), (Form::Centre, vec!["xc", "w"]));
/// ```
pub fn columns_of(axis: &str) -> (Form, Vec<&str>) {
    let split = |&(mark, form): &(char, Form)| {
        axis.split_once(mark).map(|(first, second)| (form, vec![first.trim(), second.trim()]))
    };
    MARKS.iter().find_map(split).unwrap_or_else(|| (Form::Cell, vec![axis.trim()]))
}

/// A user's text as a message shows it: in quotes if it could be taken for an option, or has to be escaped.
pub fn in_message(text: &str) -> String {
    let is_plain = !text.contains("--") && !text.contains(|c: char| c == '"' || c.is_control());
    if is_plain { text.into() } else { format!("{text:?}") }
}

/// Finds an axis by its name, by one of its columns, or by its number from 0.
///
/// The case of letters does not matter.
pub fn find_axis(text: &str, axes: &[Axis]) -> Result<usize, Error> {
    let text = text.trim();
    let names = Vec::from_iter(axes.iter().map(|axis| axis.name.clone()));
    let is_named = |name: &String| {
        let mut columns = columns_of(name).1.into_iter().chain([name.as_str()]);
        columns.any(|column| column.eq_ignore_ascii_case(text))
    };
    let found = text.parse().ok().or_else(|| names.iter().position(is_named));
    found.filter(|&axis| axis < names.len()).ok_or_else(|| {
        let describe =
            |(axis, name): (_, &String)| format!("{axis} {}", in_message(name)).trim().to_owned();
        let known: Vec<_> = names.iter().enumerate().map(describe).collect();
        Error::Invalid(format!("there is no axis {text:?}: the axes are {}", known.join(", ")))
    })
}
