//! Opening the table that a command is given.

use std::path::Path;

use anyhow::Result;
use ndsegtree::any::Spec;
use ndsegtree::axis::{Axis, Rules};

use crate::args::{Ends, TableOptions, ValueOptions};
use crate::axes::{self, Job};
use crate::axis_names::find_swap;
use crate::input::Input;
use crate::table::{Columns, Purpose, Table, ask_for_columns};

pub fn columns(path: &Path, table: &TableOptions, values: &ValueOptions) -> Result<Columns> {
    match table.columns {
        Some(_) => Columns::new(table, values),
        None => Err(ask_for_columns(path, table)),
    }
}

pub fn rules(table: &TableOptions, spread: bool, axes: &[Axis]) -> Rules {
    let mut rules = axes::rules(table.fit, axes);
    rules.spread = spread;
    rules.base = table.base;
    rules.inclusive = table.ends == Ends::Inclusive;
    rules.open_ends = table.open_ends;
    rules.size_unit = table.size_unit;
    rules
}

/// Warns if a saved grid's axes are named as the columns are, but in another order.
pub fn check_order(columns: &Columns, spec: &Spec) {
    let saved: Vec<_> = spec.axes.iter().map(|axis| axis.name.clone()).collect();
    let given = columns.axis_names();
    if let Some((a, b)) = find_swap(&saved, &given).filter(|_| saved.len() == given.len()) {
        note!(
            "warning: the saved grid's axes are in another order, {}, so these boxes are transposed: use --box {}, or give the columns as numbers if that is meant",
            saved.join(",").escape_debug(),
            columns.swapped(a, b)
        );
    }
}

pub fn open<'a>(
    path: &Path,
    options: &'a TableOptions,
    columns: Columns,
    purpose: Purpose,
) -> Result<Table<'a>> {
    let input = Input::open(path, options.encoding, purpose.job == Job::Query)?;
    Table::new(input, options, columns, purpose)
}
