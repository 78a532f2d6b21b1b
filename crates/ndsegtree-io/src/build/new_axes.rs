//! From the options that describe a new grid to its axes.

use anyhow::{Context, Result, ensure};
use ndsegtree_axes::{Axis, Scale, find_axis, time};
use ndsegtree_core::MAX_RANK;

use crate::axes::typed::{lengths, moment, pair};
use crate::options::{Dates, GridOptions};

/// What the input tells of the axes.
#[derive(Default)]
pub struct Known<'a> {
    /// The axes' names. It is empty if only `--shape` tells their number.
    pub names: &'a [String],
    /// The shape of an array to start from.
    pub shape: Option<&'a [usize]>,
    /// The axes of that array, if it is a map, an image or another grid.
    pub map: &'a [Axis],
}

/// Axes of indices, with the names and lengths that are known.
fn plain_axes(options: &GridOptions, input: &Known) -> Result<Vec<Axis>> {
    let rank = input.shape.map_or(input.names.len(), <[usize]>::len);
    let mut lens =
        options.shape.as_deref().map_or(Ok(vec![None; rank]), lengths).context("--shape")?;
    ensure!(!lens.is_empty(), "a grid needs a table of boxes, an array or a --shape");
    ensure!(lens.len() <= MAX_RANK, "--shape has {} axes, and the limit is {MAX_RANK}", lens.len());
    ensure!(
        rank == 0 || rank == lens.len(),
        "--shape has {} axes, but the input has {rank}",
        lens.len()
    );
    for (len, &own) in lens.iter_mut().zip(input.shape.unwrap_or_default()) {
        let shape = input.shape.unwrap_or_default();
        ensure!(*len.get_or_insert(own) == own, "--shape differs from the array's shape {shape:?}");
    }
    let mut axes: Vec<_> = lens.into_iter().map(|len| Axis::new(Scale::Index, len)).collect();
    axes.iter_mut().zip(input.names).for_each(|(axis, name)| axis.name = name.clone());
    Ok(axes)
}

/// `map` has the axes of a raster. They keep their direction, so that north stays up.
fn set_extents(axes: &mut [Axis], extent: &str, map: &[Axis]) -> Result<()> {
    let count = extent.split(',').count();
    ensure!(count == axes.len(), "--extent has {count} axes, but the grid has {}", axes.len());
    for (index, part) in extent.split(',').enumerate().filter(|(_, part)| !part.trim().is_empty()) {
        let (axis, (mut lo, mut hi)) = (&mut axes[index], pair(part).context("--extent")?);
        ensure!(
            axis.cell_count() > 0,
            "an axis with an --extent needs at least one cell in --shape"
        );
        if map.get(index).is_some_and(|own| (own.scale.falls() || own.downward) != (lo > hi)) {
            (lo, hi) = (hi, lo);
        }
        axis.scale = Scale::Index;
        axis.set_extent(lo, hi).with_context(|| format!("--extent {}", part.trim()))?;
    }
    Ok(())
}

fn set_time(axes: &mut [Axis], names: &[String], entry: &str, dates: &Dates) -> Result<()> {
    let (name, cells) = entry.rsplit_once('=').context("write it as AXIS=WIDTH, such as 1=day")?;
    let (width, start) =
        cells.split_once('@').map_or((cells, None), |(width, start)| (width, Some(start)));
    let start = start.map(|start| moment(start, &dates.reader())).transpose()?;
    Ok(axes[find_axis(name, names)?].set_time(time::width(width)?, start, dates.zone.clone())?)
}

/// Makes an axis a circle. Times of day need no length and no start for that: their circle is the day.
fn set_wrap(axis: &mut Axis) -> Result<(), ndsegtree_core::Error> {
    if let Scale::Time { start, step } = axis.scale
        && (axis.time_of_day || axis.floating && axis.zone().is_none())
        && time::DAY % step == 0
    {
        axis.scale = Scale::Time { start: if axis.floating { 0 } else { start }, step };
        (axis.floating, axis.time_of_day) = (false, true);
        axis.len.get_or_insert((time::DAY / step) as usize);
    }
    axis.set_wrap()
}

/// The axes as far as the options decide them.
pub fn axes(options: &GridOptions, input: &Known, dates: &Dates) -> Result<Vec<Axis>> {
    let mut axes = plain_axes(options, input)?;
    let names: Vec<_> = axes.iter().map(|axis| axis.name.clone()).collect();
    for (axis, own) in axes.iter_mut().zip(input.map) {
        let name = if axis.name.is_empty() { &own.name } else { &axis.name }.clone();
        *axis = own.clone();
        axis.name = name;
    }
    if let Some(extent) = &options.extent {
        set_extents(&mut axes, extent, input.map)?;
    }
    // An image's rows that have no place on a map are plain indices.
    axes.iter_mut()
        .for_each(|axis| axis.downward &= options.extent.is_none() && axis.is_continuous());
    for entry in &options.time {
        set_time(&mut axes, &names, entry, dates).with_context(|| format!("--time {entry}"))?;
    }
    type Step = fn(&mut Axis) -> Result<(), ndsegtree_core::Error>;
    let steps: [(_, &[String], Step); 2] =
        [("--labels", &options.labels, Axis::set_labels), ("--wrap", &options.circles, set_wrap)];
    for (option, entries, step) in steps {
        for name in entries {
            let found = find_axis(name, &names);
            found
                .and_then(|index| step(&mut axes[index]))
                .with_context(|| format!("{option} {name}"))?;
        }
    }
    Ok(axes)
}

/// Puts the time axes that the options describe in another zone.
pub fn set_zone(axes: &mut [Axis], options: &GridOptions, dates: &Dates) -> Result<()> {
    let names: Vec<_> = axes.iter().map(|axis| axis.name.clone()).collect();
    axes.iter_mut().filter(|axis| axis.is_time()).for_each(|axis| axis.scale = Scale::Index);
    for entry in &options.time {
        set_time(axes, &names, entry, dates).with_context(|| format!("--time {entry}"))?;
    }
    Ok(())
}
