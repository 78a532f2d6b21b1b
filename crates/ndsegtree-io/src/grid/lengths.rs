//! Grids in which each label's line has its own length, as a genome's chromosomes do. The cells past the end of a
//! line are blank.
//!
//! The user may give the lengths. Otherwise they are *inferred*: each line ends with its own last box, and a query
//! that runs past that end finds blank cells there.

use std::collections::HashMap;
use std::ops::Range;

use anyhow::{Result, ensure};
use ndsegtree_any::{Array, DType, Saved, Scalar, StoredValues};
use ndsegtree_axes::{Axis, AxisInfo, End, MAX_LEN, Scale, normalised};

use super::batch::CellBoxes;
use super::counted::CountedGrid;
use crate::front_end::Front;
use crate::memory;
use crate::options::{CLIP, FORMAT, LENGTHS, Lengths};
use crate::text::folded;

/// Whether a grid on some axes has lengths that its boxes decided.
pub fn are_inferred(axes: &[Axis]) -> bool {
    matches!(axes, [labels, positions] if !labels.lengths.is_empty() && positions.auto_ends.is_some_and(|ends| ends[1]))
}

/// Whether some axes are chromosomes and positions. `is_bed` says that their boxes come from a BED file.
pub fn is_genome(axes: &[Axis], is_bed: bool) -> bool {
    const NAMES: [&str; 7] =
        ["chrom", "chr", "chromosome", "contig", "seqid", "seqname", "seqnames"];
    let [labels, positions] = axes else { return false };
    let is_named_so = NAMES.contains(&&*folded(&labels.name));
    let says_so =
        || is_bed || is_named_so || labels.labels().iter().all(|label| label.starts_with("chr"));
    labels.has_labels() && positions.scale == Scale::Index && !positions.wraps() && says_so()
}

/// Lengthens the lines of a genome's axes so that they hold some boxes.
pub fn extend_over(axes: &mut [Axis], lo: &[i64], hi: &[i64]) {
    let mut lengths = axes[0].lengths.to_vec();
    lengths.resize(axes[0].cell_count(), 0);
    for (&[first, _], &[last, end]) in lo.as_chunks().0.iter().zip(hi.as_chunks().0) {
        for length in &mut lengths[first as usize..last as usize] {
            *length = (end as u64).max(*length);
        }
    }
    axes[0].lengths = lengths.into();
}

/// Makes a genome's inferred lengths hold its contents, which Python may have changed. A genome from a release that
/// inferred none gets them, if its longest line shows that its boxes decided its end.
pub fn infer(saved: &mut Saved) {
    let is_given = |axes: &[AxisInfo]| match axes[1].auto_ends {
        Some([_, is_auto]) => !is_auto,
        None => !axes[0].lengths.is_empty(),
    };
    if !saved.spec.can_have_lengths() || is_given(&saved.spec.axes) {
        return;
    }
    let mut axes = saved.spec.coordinate_axes();
    if !are_inferred(&axes) && !is_genome(&axes, false) {
        return;
    }
    match &saved.boxes {
        Some((lo, hi)) => extend_over(&mut axes, lo, hi),
        None => {
            // A grid of means that is held apart from its counts has NaN past the ends of its lines.
            let skips_nan = are_inferred(&axes);
            let end = |label: usize| end_of_touched(saved, label, 0, skips_nan).unwrap_or(0) as i64;
            let lo = Vec::from_iter((0..axes[0].cell_count() as i64).flat_map(|label| [label, 0]));
            let hi = Vec::from_iter(
                (0..axes[0].cell_count()).flat_map(|label| [label as i64 + 1, end(label)]),
            );
            extend_over(&mut axes, &lo, &hi);
        }
    }
    if axes[0].lengths.contains(&(axes[1].cell_count() as u64)) {
        axes[1].auto_ends = Some([false, true]);
    }
    if are_inferred(&axes) {
        saved.spec.set_axes(&axes);
    }
}

/// The lengths that the user has given a grid on some axes, if any.
pub fn given(axes: &[Axis]) -> Option<Lengths> {
    let entries =
        Vec::from_iter(axes[0].labels().iter().cloned().zip(axes[0].lengths.iter().copied()));
    (!entries.is_empty() && !are_inferred(axes))
        .then(|| Lengths { name: format!("the grid's list of {LENGTHS}"), entries })
}

/// The number of cells in each label's line. It is empty if the grid has no lengths.
pub fn line_ends(axes: &[Axis]) -> Vec<usize> {
    let [labels, positions] = axes else { return vec![] };
    let end = |&length: &u64| {
        let point = positions.point(Scalar::Int(length.into()), 0).ok();
        let cells = point.and_then(|point| positions.cells(None, Some(End::Before(point))).ok());
        cells.map_or(0, |cells| cells.end.clamp(0, positions.cell_count() as i128) as usize)
    };
    labels.lengths.iter().map(end).collect()
}

/// Calls `visit` on each part of a box that lies within the lines, and on the whole box if they have no `ends`.
#[inline]
pub fn for_each_part(
    ends: &[usize],
    ranges: &[Range<usize>],
    mut visit: impl FnMut(&[Range<usize>]) -> Result<()>,
) -> Result<()> {
    let ([labels, positions], [_, ..]) = (ranges, ends) else { return visit(ranges) };
    labels.clone().try_for_each(|label| {
        visit(&[label..label + 1, positions.start.min(ends[label])..positions.end.min(ends[label])])
    })
}

/// Cuts a box to the longest of its lines.
pub fn cut_to_longest(axes: &[Axis], ranges: &mut [Range<usize>]) {
    let ends = line_ends(axes);
    if let Some(&end) = ends.get(ranges[0].clone()).and_then(|own| own.iter().max()) {
        ranges[1] = ranges[1].start.min(end)..ranges[1].end.min(end);
    }
}

/// A genome's axes with the labels and the positions that some lengths add. A label that has no length is an
/// error, unless it is to be cut away.
fn axes_with(mut axes: Vec<Axis>, lengths: &Lengths, cuts: bool) -> Result<Vec<Axis>> {
    let (Lengths { name, entries }, mut by_label) = (lengths, HashMap::new());
    for (label, length) in entries {
        ensure!(*length < MAX_LEN, "{name}: the length of {label:.60?} is over 2^62");
        let first = *by_label.entry(normalised(label)).or_insert(*length);
        ensure!(first == *length, "{name}: {label:.60?} has two lengths, {first} and {length}");
        axes[0].add_label(label);
    }
    axes[0].close_labels()?;
    let length_of = |label: &String| {
        let length = by_label.get(&normalised(label)).copied();
        ensure!(
            length.is_some() || cuts,
            "{name} has no length for {label:.60?}: add one, or build with {CLIP} to leave that label's boxes out"
        );
        Ok(length.unwrap_or(0))
    };
    axes[0].lengths = axes[0].labels().iter().map(length_of).collect::<Result<_>>()?;
    axes[1].auto_ends = None;
    if axes[1].scale == Scale::Index {
        axes[1].len = axes[1].len.max(by_label.into_values().max().map(|most| most as usize));
    }
    Ok(axes)
}

/// Gives a grid some lengths. With `cuts`, whatever lies past them is lost, and otherwise that is an error.
pub fn set(mut saved: Saved, lengths: &Lengths, cuts: bool, front: Front) -> Result<Saved> {
    ensure!(
        saved.spec.can_have_lengths(),
        "{LENGTHS} needs an axis of labels, and then one of indices or a rising extent, as {} gives",
        FORMAT.with("bed")
    );
    let axes = axes_with(saved.spec.coordinate_axes(), lengths, cuts)?;
    if saved.boxes.is_some() {
        saved.grow(&axes, &[0, 0])?;
    } else {
        let mut grid = CountedGrid::load(saved, None)?;
        grid.grow(&axes, &[0, 0], 0)?;
        saved = grid.into_saved(front)?;
    }
    keep_within(&mut saved, cuts, front).map(|()| saved)
}

/// Makes sure that a grid is blank past the end of each line. With `cuts` it makes it so.
pub fn keep_within(saved: &mut Saved, cuts: bool, front: Front) -> Result<()> {
    let axes = saved.spec.coordinate_axes();
    let ends = line_ends(&axes);
    let Some((label, end)) = first_overrun(saved, &ends) else { return Ok(()) };
    let overrun = format!(
        "{:.60?} has a length of {}, but a box on it reaches {}",
        axes[0].labels()[label],
        axes[0].lengths[label],
        axes[1].label(end as f64)
    );
    ensure!(cuts, "{overrun}: check the {LENGTHS}, or build with {CLIP} to cut such boxes");
    inform!(front, "clipped the boxes to the {LENGTHS}: {overrun}");
    if saved.boxes.is_some() { cut_boxes(saved, &ends) } else { cut_cells(saved) }
}

/// A test of whether a dense grid's cell, by its place in row order, lies past the end of its line.
pub fn cells_past(saved: &Saved) -> impl Fn(usize) -> bool + use<> {
    let ends =
        if saved.boxes.is_none() { line_ends(&saved.spec.coordinate_axes()) } else { vec![] };
    let len = saved.spec.shape[saved.spec.shape.len() - 1];
    move |at| !ends.is_empty() && at % len >= ends[at / len]
}

/// One past the last cell of a dense grid's line that a box has touched, if that cell is at `start` or later.
fn end_of_touched(saved: &Saved, label: usize, start: usize, skips_nan: bool) -> Option<usize> {
    let len = saved.spec.shape[1];
    let (items, blank) = match &saved.counts {
        Some(counts) => (counts, 0.0),
        None => (&saved.values, saved.spec.identity().to_f64()),
    };
    let is_touched = |at: usize| {
        let item = items.get(at).to_f64();
        item != blank && !(skips_nan && item.is_nan())
    };
    (start..len).rfind(|at| is_touched(label * len + at)).map(|at| at + 1)
}

/// A label that has a box past the end of its line, and where that box ends.
fn first_overrun(saved: &Saved, ends: &[usize]) -> Option<(usize, usize)> {
    let Some((lo, hi)) = saved.boxes.as_ref().filter(|_| !ends.is_empty()) else {
        let overrun = |(label, &end)| Some((label, end_of_touched(saved, label, end, false)?));
        return ends.iter().enumerate().find_map(overrun);
    };
    let boxes = lo.as_chunks().0.iter().zip(hi.as_chunks().0);
    boxes.filter(|([_, start], [_, end])| start < end).find_map(|(&[first, _], &[last, end])| {
        let label = (first as usize..last as usize).find(|&label| ends[label] < end as usize)?;
        Some((label, end as usize))
    })
}

/// The arrays that have an item for each of a grid's cells or boxes.
fn arrays_of(saved: &mut Saved) -> impl Iterator<Item = &mut StoredValues<'static>> {
    saved.counts.iter_mut().chain(&mut saved.sums).chain([&mut saved.values])
}

fn cut_cells(saved: &mut Saved) -> Result<()> {
    let is_past = memory::collect((0..saved.values.len()).map(cells_past(saved)))?;
    for array in saved.counts.iter_mut().chain(&mut saved.sums) {
        let kept = |(item, &is_past): (Scalar, &bool)| if is_past { 0.into() } else { item };
        *array = Array::collect(array.dtype(), array.iter().zip(&is_past).map(kept))?.into();
    }
    Ok(saved.blank_cells(&is_past)?)
}

fn cut_boxes(saved: &mut Saved, ends: &[usize]) -> Result<()> {
    let (lo, hi) = saved.boxes.take().expect("the grid is sparse");
    let (old, mut new, mut sources) = (CellBoxes { lo, hi }, CellBoxes::default(), Vec::new());
    for index in 0..saved.values.len() {
        for_each_part(ends, &old.ranges(2, index), |part| {
            if !part[1].is_empty() {
                new.push_ranges(part)?;
                memory::push(&mut sources, index)?;
            }
            Ok(())
        })?;
    }
    saved.boxes = Some((new.lo, new.hi));
    for array in arrays_of(saved) {
        *array =
            Array::collect(array.dtype(), sources.iter().map(|&index| array.get(index)))?.into();
    }
    Ok(())
}

/// The type in which cells of some type can stand beside a NaN.
pub fn type_with_nan(dtype: DType) -> DType {
    if dtype == DType::F32 { dtype } else { DType::F64 }
}

/// Puts NaN in the cells of each line from its end on.
pub fn put_nan_past(saved: &mut Saved, ends: &[usize]) -> Result<()> {
    let len = saved.spec.shape[1];
    saved.retype(type_with_nan(saved.spec.dtype))?;
    let is_past = match &mut saved.boxes {
        None => memory::collect((0..saved.values.len()).map(|at| at % len >= ends[at / len]))?,
        Some((lo, hi)) => {
            for (label, &end) in (0..).zip(ends) {
                memory::extend(lo, [label, end as i64].into_iter())?;
                memory::extend(hi, [label + 1, len as i64].into_iter())?;
            }
            memory::collect((0..lo.len() / 2).map(|index| index >= saved.values.len()))?
        }
    };
    for array in arrays_of(saved) {
        let item = |(at, &is_past): (usize, &bool)| match is_past {
            true => f64::NAN,
            false => array.get(at).to_f64(),
        };
        *array = memory::collect(is_past.iter().enumerate().map(item))?.into();
    }
    Ok(())
}
