//! bedGraph: a line for each run of equal cells along a chromosome.

use std::io::Write;

use anyhow::{Result, ensure};
use ndsegtree_any::Saved;
use ndsegtree_axes::{Axis, Scale};

use super::digits::{push_integer, push_value};
use super::rows;
use crate::options::{FORMAT, LABELS};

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

pub fn check_axes(axes: &[Axis]) -> Result<()> {
    ensure!(
        matches!(axes, [chromosomes, positions] if chromosomes.has_labels() && bins(positions).is_some()),
        "a bedGraph needs an axis of chromosomes as labels, and then one of whole positions: build it with {}, or {}",
        FORMAT.with("bed"),
        LABELS.with(0)
    );
    Ok(())
}

pub fn write(saved: &Saved, axes: &[Axis], zeros: bool, out: &mut impl Write) -> Result<()> {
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
