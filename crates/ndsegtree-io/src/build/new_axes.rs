//! From the options that describe a new grid to its axes.

use anyhow::{Context, Result, ensure};
use ndsegtree_axes::{Axis, Scale, time};
use ndsegtree_core::MAX_RANK;

use crate::axes::typed::moment;
use crate::options::{
    Dates, EXTENT, Extents, GridOptions, LABELS, LIKE, SHAPE, TIME, TimeCells, WRAP,
};

/// What the input tells of the axes.
#[derive(Default)]
pub struct Known<'a> {
    /// The axes' names. It is empty if only `--shape` tells their number.
    pub names: &'a [String],
    /// The shape of an array to start from.
    pub shape: Option<&'a [usize]>,
    /// The axes of that array, if it is a map, an image or another grid, or else those of the grid that this is to be like.
    pub map: &'a [Axis],
    /// Whether those axes keep their own names. Shapes need them, to tell which is x.
    pub keeps_names: bool,
}

/// Axes of indices, with the names and lengths that are known.
fn plain_axes(options: &GridOptions, input: &Known) -> Result<Vec<Axis>> {
    let rank = input.shape.map_or(input.names.len().max(input.map.len()), <[usize]>::len);
    let mut lens = options.shape.clone().map_or(vec![None; rank], |shape| shape.0);
    ensure!(!lens.is_empty(), "a grid needs a table of boxes, an array or a {SHAPE}");
    ensure!(lens.len() <= MAX_RANK, "{SHAPE} has {} axes, and the limit is {MAX_RANK}", lens.len());
    ensure!(
        rank == 0 || rank == lens.len(),
        "{SHAPE} has {} axes, but the input has {rank}",
        lens.len()
    );
    for (len, &own) in lens.iter_mut().zip(input.shape.unwrap_or_default()) {
        let shape = input.shape.unwrap_or_default();
        ensure!(*len.get_or_insert(own) == own, "{SHAPE} differs from the array's shape {shape:?}");
    }
    let mut axes: Vec<_> = lens.into_iter().map(|len| Axis::new(Scale::Index, len)).collect();
    axes.iter_mut().zip(input.names).for_each(|(axis, name)| axis.name = name.clone());
    Ok(axes)
}

/// `map` has the axes of a raster. They keep their direction, so that north stays up.
fn set_extents(axes: &mut [Axis], Extents(extents): &Extents, map: &[Axis]) -> Result<()> {
    ensure!(
        extents.len() == axes.len(),
        "{EXTENT} has {} axes, but the grid has {}",
        extents.len(),
        axes.len()
    );
    for (index, (axis, extent)) in axes.iter_mut().zip(extents).enumerate() {
        let Some([mut lo, mut hi]) = *extent else { continue };
        let option = EXTENT.with(format!("{lo}:{hi}"));
        ensure!(
            axis.cell_count() > 0,
            "an axis with an {EXTENT} needs at least one cell in {SHAPE}"
        );
        if map.get(index).is_some_and(|own| (own.scale.falls() || own.downward) != (lo > hi)) {
            (lo, hi) = (hi, lo);
        }
        axis.scale = Scale::Index;
        axis.set_extent(lo, hi).context(option)?;
    }
    Ok(())
}

fn set_times(axes: &mut [Axis], options: &GridOptions, dates: &Dates) -> Result<()> {
    for TimeCells { entry, width, start } in &options.time {
        let mut set = || {
            let start = start.as_ref().map(|start| moment(start, &dates.reader())).transpose()?;
            anyhow::Ok(axes[entry.axis.find(axes)?].set_time(*width, start, dates.zone.clone())?)
        };
        set().with_context(|| TIME.with(entry))?;
    }
    Ok(())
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

    for (axis, own) in axes.iter_mut().zip(input.map) {
        let is_renamed = !(axis.name.is_empty() || input.keeps_names && !own.name.is_empty());
        let (name, len) =
            (if is_renamed { &axis.name } else { &own.name }.clone(), own.len.or(axis.len));
        ensure!(axis.len.or(len) == len, "{SHAPE} differs from the shape of {LIKE}");
        *axis = own.clone();
        (axis.name, axis.len) = (name, len);
    }
    if let Some(extent) = &options.extent {
        set_extents(&mut axes, extent, input.map)?;
    }
    // An image's rows that have no place on a map are plain indices.
    axes.iter_mut()
        .for_each(|axis| axis.downward &= options.extent.is_none() && axis.is_continuous());
    set_times(&mut axes, options, dates)?;
    for name in &options.labels {
        let index = name.find(&axes).with_context(|| LABELS.with(name))?;
        axes[index].set_labels().with_context(|| LABELS.with(name))?;
    }
    for name in &options.circles {
        let index = name.find(&axes).with_context(|| WRAP.with(name))?;
        set_wrap(&mut axes[index]).with_context(|| WRAP.with(name))?;
    }
    Ok(axes)
}

/// Puts the time axes that the options describe in another zone.
pub fn set_zone(axes: &mut [Axis], options: &GridOptions, dates: &Dates) -> Result<()> {
    axes.iter_mut().filter(|axis| axis.is_time()).for_each(|axis| axis.scale = Scale::Index);
    set_times(axes, options, dates)
}
