//! The two axes of a new grid that shapes lie on.

use anyhow::{Context, Result, ensure};
use ndsegtree_axes::shapes::Rectangle;
use ndsegtree_axes::{Axis, Scale};

use crate::axes::map;
use crate::axes::shape_map::ShapeMap;
use crate::front_end::Front;
use crate::options::{CRS, EXTENT, GridOptions, LIKE, TableOptions, WRAP};

/// The cells on the longer side of a grid that spans its shapes, if no shape is given.
const USUAL_SIDE: f64 = 1000.0;

/// Puts the items for the two axes of some shapes among blanks for all of a table's axes, if they are all there is.
pub fn among_all_axes<T: Clone>(items: &mut Vec<T>, blank: T, table: &TableOptions) {
    if let Some(y) = table.geometry_axis().filter(|_| items.len() == 2) {
        items.splice(..0, vec![blank.clone(); y]);
        items.resize(table.axes.len(), blank);
    }
}

/// The options with a shape and an extent for every axis, where they were given for the map alone.
pub fn for_all_axes(mut options: GridOptions, table: &TableOptions) -> GridOptions {
    options.shape.iter_mut().for_each(|shape| among_all_axes(&mut shape.0, None, table));
    options.extent.iter_mut().for_each(|extent| among_all_axes(&mut extent.0, None, table));
    options
}

/// Two axes that are to span the shapes, with north up, once those have all been read.
pub struct SpanningAxes {
    first: usize,
    /// The rows and the columns, as far as they were given.
    lens: [Option<usize>; 2],
}

impl SpanningAxes {
    /// `None` if the table has no shapes, or their axes have extents. Otherwise they get some to be going on with.
    pub fn of(axes: &mut [Axis], table: &TableOptions) -> Result<Option<Self>> {
        let Some(first) = table.geometry_axis() else { return Ok(None) };
        let both = &mut axes[first..first + 2];
        if both.iter().all(|axis| axis.scale != Scale::Index) {
            return Ok(None);
        }
        ensure!(
            both.iter().all(|axis| axis.scale == Scale::Index),
            "shapes need an {EXTENT} for both y and x, or for neither"
        );
        ensure!(
            !both.iter().any(Axis::wraps),
            "{WRAP} needs the length of its circle: give an {EXTENT}"
        );
        let lens = [both[0].len, both[1].len];
        for axis in both {
            axis.len.get_or_insert(1);
            axis.set_extent(0.0, 1.0)?;
        }
        Ok(Some(Self { first, lens }))
    }

    /// A side that was given no length gets cells that are about square.
    pub fn fit(&self, axes: &mut [Axis], bounds: Option<Rectangle>) -> Result<()> {
        let bounds = bounds.with_context(|| {
            format!("there are no shapes to tell where the grid lies: give an {EXTENT}, or {LIKE}")
        })?;
        let Rectangle { least: [west, south], most: [east, north] } = bounds;
        let ends = [[north, south], [west, east]];
        let sizes = ends.map(|[lo, hi]| (hi - lo).abs());
        let given_cell = |side: usize| {
            self.lens[side].map(|len| sizes[side] / len as f64).filter(|&cell| cell > 0.0)
        };
        let usual_cell = Some(sizes[0].max(sizes[1]) / USUAL_SIDE).filter(|&cell| cell > 0.0);
        let cell = given_cell(0).or(given_cell(1)).or(usual_cell).unwrap_or(1.0);
        for (side, axis) in axes[self.first..][..2].iter_mut().enumerate() {
            let [lo, hi] = ends[side];
            let half_cell = if sizes[side] > 0.0 { 0.0 } else { [-cell / 2.0, cell / 2.0][side] };
            axis.len = self.lens[side].or(Some((sizes[side] / cell).round().max(1.0) as usize));
            let (cover, auto_ends) = (axis.cover, Some([true; 2]));
            axis.scale = Scale::Index;
            axis.set_extent(lo - half_cell, hi + half_cell).context("the shapes' bounds")?;
            (axis.cover, axis.auto_ends) = (cover, auto_ends);
        }
        map::check_degrees(axes)
    }
}

/// Gives a new grid the coordinate system of its shapes, if it has none of its own.
pub fn take_crs(
    axes: &mut [Axis],
    table: &TableOptions,
    shapes: Option<&ShapeMap>,
    front: Front,
) -> Result<()> {
    let (Some(y), Some(stated)) = (table.geometry_axis(), shapes.and_then(ShapeMap::shapes_crs))
    else {
        return Ok(());
    };
    let mut both = axes[y..y + 2].to_vec();
    if both.iter().any(|axis| axis.crs.is_some() || axis.geo_keys.is_some() || axis.downward) {
        return Ok(());
    }
    match stated.code.map(|code| map::set_crs(code, &mut both)) {
        Some(Ok(())) => axes[y..y + 2].clone_from_slice(&both),
        Some(Err(error)) if !stated.is_assumed => return Err(error),
        Some(Err(_)) => {}
        None => note!(
            front,
            "the shapes are in {stated}, for which they give no EPSG code: name it with {CRS}, for the grid to keep"
        ),
    }
    Ok(())
}
