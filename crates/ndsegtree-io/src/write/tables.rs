//! A grid as a table of text: a CSV has a row for each cell, and a bedGraph has one for each run of equal cells.

use std::io::Write;

use anyhow::{Result, ensure};
use ndsegtree_any::{DType, Saved, Scalar};
use ndsegtree_axes::{Axis, Scale};

use super::rows;
use crate::axes::names::title;
use crate::options::{FORMAT, LABELS};
use crate::text::quoting::{push_field, push_quoted};

#[inline]
pub fn push_integer(line: &mut Vec<u8>, number: impl itoa::Integer) {
    line.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

/// Appends a cell, in the fewest digits that its type reads back. One with no data is `nan`.
#[inline]
pub fn push_value(line: &mut Vec<u8>, value: Option<Scalar>, dtype: DType) {
    let Some(value) = value else { return line.extend_from_slice(b"nan") };
    let written = match value {
        Scalar::Int(value) if let Ok(narrow) = i64::try_from(value) => {
            return push_integer(line, narrow);
        }
        Scalar::Float(value) if dtype == DType::F32 => write!(line, "{}", value as f32),
        _ => write!(line, "{}", value.compact()),
    };
    written.expect("writing to memory does not fail");
}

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

pub(super) fn write_csv(
    saved: &Saved,
    axes: &[Axis],
    zeros: bool,
    out: &mut impl Write,
) -> Result<()> {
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

/// The first position of an axis, and the bases in a cell, if both are whole.
fn bins(axis: &Axis) -> Option<[usize; 2]> {
    let is_whole = |number: f64| number >= 0.0 && number.fract() == 0.0;
    match axis.scale {
        Scale::Index => Some([0, 1]),
        Scale::Extent { lo, hi } if hi < (1u64 << f64::MANTISSA_DIGITS) as f64 => {
            let bins = [lo, (hi - lo) / axis.cell_count() as f64];
            bins.into_iter().all(is_whole).then(|| bins.map(|number| number as usize))
        }
        _ => None,
    }
}

pub fn check_bedgraph_axes(axes: &[Axis]) -> Result<()> {
    ensure!(
        matches!(axes, [chromosomes, positions] if chromosomes.has_labels() && bins(positions).is_some()),
        "a bedGraph needs an axis of chromosomes as labels, and then one of whole positions: build it with {}, or {}",
        FORMAT.with("bed"),
        LABELS.with(0)
    );
    Ok(())
}

pub fn write_bedgraph(
    saved: &Saved,
    axes: &[Axis],
    zeros: bool,
    out: &mut impl Write,
) -> Result<()> {
    let (labels, [origin, width]) =
        (axes[0].labels(), bins(&axes[1]).expect("the axes were checked"));
    let unfit = labels.iter().find(|label| label.contains(['\t', '\n', '\r']));
    ensure!(
        unfit.is_none(),
        "the label {:?} cannot be a bedGraph's chromosome",
        unfit.map_or("", |label| label)
    );
    let mut line = Vec::new();
    rows::for_each_run(saved, zeros, &mut |run| {
        let [label, start, ..] = run.cell;
        line.clear();
        line.extend_from_slice(labels[label].as_bytes());
        let length = axes[0].lengths.get(label).map_or(usize::MAX, |&length| length as usize);
        for edge in [start, start + run.len] {
            line.push(b'\t');
            push_integer(&mut line, length.min(origin + edge * width));
        }
        line.push(b'\t');
        push_value(&mut line, run.value, saved.spec.dtype);
        line.push(b'\n');
        Ok(out.write_all(&line)?)
    })
}
