//! From the options that describe a new grid to its axes.

use anyhow::{Context, Result, ensure};
use ndsegtree::MAX_RANK;
use ndsegtree::axis::{Axis, Scale, find_axis, time};

use crate::axes::typed::{lengths, moment, pair};
use crate::options::{Dates, GridOptions};

/// What the input tells of the axes.
#[derive(Default)]
pub struct Known<'a> {
    /// The axes' names. It is empty if only `--shape` tells their number.
    pub names: &'a [String],
    /// The shape of an array to start from.
    pub shape: Option<&'a [usize]>,
    /// The axes of that array, if it is a map.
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

fn set_extents(axes: &mut [Axis], extent: &str) -> Result<()> {
    let count = extent.split(',').count();
    ensure!(count == axes.len(), "--extent has {count} axes, but the grid has {}", axes.len());
    for (axis, part) in
        axes.iter_mut().zip(extent.split(',')).filter(|(_, part)| !part.trim().is_empty())
    {
        let (lo, hi) = pair(part).context("--extent")?;
        ensure!(
            axis.cell_count() > 0,
            "an axis with an --extent needs at least one cell in --shape"
        );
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

/// The axes as far as the options decide them.
pub fn axes(options: &GridOptions, input: &Known, dates: &Dates) -> Result<Vec<Axis>> {
    let mut axes = plain_axes(options, input)?;
    let names: Vec<_> = axes.iter().map(|axis| axis.name.clone()).collect();
    if let Some(extent) = &options.extent {
        set_extents(&mut axes, extent)?;
    }
    for (axis, own) in axes.iter_mut().zip(input.map).filter(|_| options.extent.is_none()) {
        let name = if axis.name.is_empty() { &own.name } else { &axis.name }.clone();
        *axis = own.clone();
        axis.name = name;
    }
    for entry in &options.time {
        set_time(&mut axes, &names, entry, dates).with_context(|| format!("--time {entry}"))?;
    }
    type Step = fn(&mut Axis) -> Result<(), ndsegtree::Error>;
    let steps: [(_, &[String], Step); 2] = [
        ("--labels", &options.labels, Axis::set_labels),
        ("--wrap", &options.circles, Axis::set_wrap),
    ];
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
