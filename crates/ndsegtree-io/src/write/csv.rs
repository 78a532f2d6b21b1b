//! CSV: a row for each cell that is not the identity.

use std::io::Write;

use anyhow::{Result, ensure};
use ndsegtree::any::{Corners, Saved};
use ndsegtree::axis::Axis;

use super::digits::push_value;
use crate::axes::names::title;
use crate::text::quoting::{push_field, push_quoted};

const MOST_ROWS: f64 = (1u64 << 31) as f64;
/// The fields of so many cells on the last axis are made only once.
const KEPT_FIELDS: usize = 1 << 16;

/// A few sparse boxes could otherwise fill any disk.
fn check_size(saved: &Saved) -> Result<()> {
    let Some((lo, hi)) = &saved.boxes else { return Ok(()) };
    let check = |rows: f64| {
        ensure!(
            rows <= MOST_ROWS,
            "the boxes cover more than 2^31 cells, which is the limit for a CSV: use .bedgraph or .npz"
        );
        Ok(())
    };
    let volumes = || Corners::new(lo, hi).volumes(saved.spec.shape.len());
    if volumes().sum::<f64>() <= MOST_ROWS {
        return Ok(());
    }
    check(volumes().fold(0.0, f64::max))?;
    let mut rows = 0.0;
    saved.for_each_run(|run| {
        rows += run.len as f64;
        check(rows)
    })
}

/// The axes' titles, or their numbers where two would be the same.
fn header(axes: &[Axis]) -> Vec<u8> {
    let titles: Vec<_> = axes.iter().map(title).chain(["value".into()]).collect();
    let mut line = Vec::new();
    for (index, own) in titles[..axes.len()].iter().enumerate() {
        let is_unique = !own.is_empty() && titles.iter().filter(|other| *other == own).count() == 1;
        let name = if is_unique { own.clone() } else { format!("axis{index}") };
        push_field(&mut line, name.as_bytes(), b',');
        line.push(b',');
    }
    line.extend_from_slice(b"value\n");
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

pub fn write(saved: &Saved, axes: &[Axis], out: &mut impl Write) -> Result<()> {
    check_size(saved)?;
    out.write_all(&header(axes))?;
    let (last, outer) = axes.split_last().expect("a grid has an axis");
    let kept: Vec<_> =
        (0..last.cell_count().min(KEPT_FIELDS)).map(|cell| field(last, cell)).collect();
    // The cell on the outer axes, and the fields that it gives each row.
    let (mut line_cell, mut line_start, mut line_end) = (None, Vec::new(), Vec::new());
    saved.for_each_run(|run| {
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
