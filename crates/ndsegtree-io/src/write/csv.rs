//! CSV: a row for each cell.

use std::io::Write;

use anyhow::Result;
use ndsegtree_any::Saved;
use ndsegtree_axes::Axis;

use super::digits::push_value;
use super::rows;
use crate::axes::names::title;
use crate::text::quoting::{push_field, push_quoted};

/// The fields of so many cells on the last axis are made only once.
const KEPT_FIELDS: usize = 1 << 16;

/// The titles of the axes, or their numbers where two would be the same, and then the title of the values.
pub fn titles(axes: &[Axis]) -> Vec<String> {
    let titles: Vec<_> = axes.iter().map(title).chain(["value".into()]).collect();
    let unique = |(index, own): (usize, &String)| {
        let is_unique = !own.is_empty() && titles.iter().filter(|other| *other == own).count() == 1;
        if is_unique || index == axes.len() { own.clone() } else { format!("axis{index}") }
    };
    titles.iter().enumerate().map(unique).collect()
}

fn header(axes: &[Axis]) -> Vec<u8> {
    let mut line = Vec::new();
    for (index, title) in titles(axes).iter().enumerate() {
        push_field(&mut line, title.as_bytes(), b',');
        line.push(if index < axes.len() { b',' } else { b'\n' });
    }
    line
}

/// What names a cell on an axis, and a comma.
fn field(axis: &Axis, cell: usize) -> Vec<u8> {
    let (name, mut field) = (axis.label_of_cell(cell), Vec::new());
    match axis.has_labels() {
        true => push_quoted(&mut field, name.as_bytes()),
        false => field.extend_from_slice(name.as_bytes()),
    }
    field.push(b',');
    field
}

pub(super) fn write(saved: &Saved, axes: &[Axis], zeros: bool, out: &mut impl Write) -> Result<()> {
    let zeros = rows::lists_every_cell(saved, zeros);
    rows::check_size(saved, zeros)?;
    out.write_all(&header(axes))?;
    let (last, outer) = axes.split_last().expect("a grid has an axis");
    let kept: Vec<_> =
        (0..last.cell_count().min(KEPT_FIELDS)).map(|cell| field(last, cell)).collect();
    // The cell on the outer axes, and the fields that it gives each row.
    let (mut line_cell, mut line_start, mut line_end) = (None, Vec::new(), Vec::new());
    rows::for_each_run(saved, zeros, &mut |run| {
        let (mut cell, first) = (run.cell, run.cell[outer.len()]);
        cell[outer.len()] = 0;
        if line_cell.replace(cell) != Some(cell) {
            line_start =
                outer.iter().zip(cell).flat_map(|(axis, cell)| field(axis, cell)).collect();
        }
        line_end.clear();
        push_value(&mut line_end, run.value, saved.spec.dtype);
        line_end.push(b'\n');
        for cell in first..first + run.len {
            out.write_all(&line_start)?;
            match kept.get(cell) {
                Some(own) => out.write_all(own)?,
                None => out.write_all(&field(last, cell))?,
            }
            out.write_all(&line_end)?;
        }
        Ok(())
    })
}
