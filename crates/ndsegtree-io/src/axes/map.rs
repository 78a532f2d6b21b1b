//! The two axes of a map, and their coordinate system.

use anyhow::{Result, ensure};
use ndsegtree_axes::{Axis, Scale};

use super::crs::Crs;
use super::names::is_transposed;
use crate::options::{BOX, CRS, EXTENT, TableOptions};

/// The most degrees by which cells that are centred on a pole may pass it.
const MOST_OVERHANG: f64 = 5.0;

fn is_on_map(axis: &Axis) -> bool {
    matches!(axis.scale, Scale::Extent { .. }) && !axis.downward
}

/// Fails if a map's coordinate system is in degrees, and its extents cannot be.
pub fn check_degrees(axes: &[Axis]) -> Result<()> {
    let [first, second] = Vec::from_iter(axes.iter().filter(|axis| is_on_map(axis)))[..] else {
        return Ok(());
    };
    let crs = first.crs.as_ref().and_then(|crs| crs.parse::<Crs>().ok());
    let Some(crs) = crs.filter(|crs| crs.is_geographic) else { return Ok(()) };
    let [y, x] = if is_transposed(first, second) { [second, first] } else { [first, second] };
    for (axis, name, limit) in [(y, "latitude", 90.0), (x, "longitude", 360.0)] {
        // A map's outer cells may be centred on the poles, and the last of a reduced one may be short.
        let inner_edges = [1, axis.cell_count() - 1].map(|edge| axis.coordinate(edge as f64).abs());
        let outer_edges = [0, axis.cell_count()].map(|edge| axis.coordinate(edge as f64).abs());
        let fits = |end: usize| {
            let middle = outer_edges[end].midpoint(inner_edges[end]);
            outer_edges[end] <= limit
                || middle <= limit * (1.0 + 1e-9) && outer_edges[end] <= limit + MOST_OVERHANG
                || axis.reduced && inner_edges[end] < limit
        };
        ensure!(
            fits(0) && fits(1),
            "{crs} is in degrees, but the {name}s run from {} to {}: give y before x in {BOX} and {EXTENT}, or name another {CRS}",
            axis.label(0.0),
            axis.label(axis.cell_count() as f64)
        );
    }
    Ok(())
}

/// Marks a grid's extents as being in a coordinate system.
pub fn set_crs(crs: Crs, axes: &mut [Axis]) -> Result<()> {
    let on_map = Vec::from_iter(axes.iter_mut().filter(|axis| is_on_map(axis)));
    ensure!(on_map.len() >= 2, "{CRS} needs a map: a grid with an {EXTENT} on two axes");
    for axis in on_map {
        (axis.crs, axis.geo_keys) = (Some(crs.to_string()), None);
    }
    check_degrees(axes)
}

/// Readies the axes of a grid for any shapes that a table has. On plain indices, x counts columns and y counts rows.
pub fn suit_shapes(axes: &mut [Axis], table: &TableOptions) -> Result<()> {
    let Some(both) = table.geometry_axis().and_then(|y| axes.get_mut(y..y + 2)) else {
        return Ok(());
    };
    for (side, axis) in both.iter_mut().enumerate().filter(|(_, axis)| axis.scale == Scale::Index) {
        axis.set_extent(0.0, axis.cell_count() as f64)?;
        axis.downward = side == 0;
    }
    Ok(())
}
