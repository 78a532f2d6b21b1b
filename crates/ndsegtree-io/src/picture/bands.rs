//! The least and the greatest cell in each bin of a chart.

use anyhow::Result;
use ndsegtree_any::{AnyGrid, Array, Storage};

use super::drawable::Drawable;
use super::side::Side;
use super::window::Window;
use crate::grid::batch::Boxes;
use crate::memory;

/// The cells that are read at once.
const STRETCH: usize = 1 << 18;

/// The cells of a line at which a bin or one of a sparse grid's boxes starts, or such a box has ended. Every other
/// cell equals the one before it.
fn changes(grid: &AnyGrid, axis: usize, side: &Side) -> Result<Vec<usize>> {
    let ((lo, hi, _), rank) = (grid.boxes()?, grid.spec().shape.len());
    let mut cells = memory::collect((0..side.bins).map(|bin| side.cells.start + side.edge(bin)))?;
    memory::reserve(&mut cells, 2 * lo.len() / rank)?;
    let ends = [lo, hi].into_iter().flat_map(|ends| ends.into_iter().skip(axis).step_by(rank));
    cells.extend(ends.map(|end| end as usize).filter(|end| side.cells.contains(end)));
    cells.sort_unstable();
    cells.dedup();
    Ok(cells)
}

/// The chart's values at some of its cells.
fn values_at(
    grid: &AnyGrid,
    window: &Window,
    axis: usize,
    cells: &[usize],
) -> Result<Array<'static>> {
    let mut ends: Vec<_> =
        window.cells.iter().map(|range| [range.start as i64, range.end as i64]).collect();
    let mut boxes = Boxes::default();
    for &cell in cells {
        ends[axis] = [cell as i64, cell as i64 + 1];
        boxes.push(&ends)?;
    }
    Ok(grid.aggregate_many(boxes.corners(), grid.spec().op)?)
}

/// The least and the greatest value in each bin of a chart along an axis. Both are NaN if it has none.
pub fn of_bins(
    drawable: &Drawable,
    window: &Window,
    axis: usize,
    side: &Side,
) -> Result<Vec<[f64; 2]>> {
    let Drawable { grid, data_marks, is_mean } = drawable;
    let (mut bands, untouched) = (vec![[f64::NAN; 2]; side.bins], grid.spec().untouched());
    let (mut bin, mut bin_end) = (0, side.cells.start + side.edge(1));
    let mut include = |cells: &[usize], read: &dyn Fn(&AnyGrid) -> Result<Array<'static>>| {
        let (values, data_counts) = (read(grid)?, data_marks.as_ref().map(read).transpose()?);
        for (at, (&cell, value)) in cells.iter().zip(values.iter()).enumerate() {
            while cell >= bin_end {
                bin += 1;
                bin_end = side.cells.start + side.edge(bin + 1);
            }
            let count = data_counts.as_ref().map_or(1.0, |counts| counts.get(at).to_f64());
            if Some(value) != untouched && count > 0.0 {
                let ([least, most], shown) =
                    (bands[bin], value.to_f64() / if *is_mean { count } else { 1.0 });
                bands[bin] = [least.min(shown), most.max(shown)];
            }
        }
        anyhow::Ok(())
    };
    if grid.spec().storage == Storage::Sparse {
        // The marks have every box of a grid with no data, even those whose value is the identity.
        for cells in changes(data_marks.as_ref().unwrap_or(grid), axis, side)?.chunks(STRETCH) {
            include(cells, &|grid| values_at(grid, window, axis, cells))?;
        }
        return Ok(bands);
    }
    let mut stretch = window.cells.clone();
    let mut bins: Vec<_> = stretch.iter().map(|range| range.len().min(1)).collect();
    for start in side.cells.clone().step_by(STRETCH) {
        stretch[axis] = start..side.cells.end.min(start + STRETCH);
        bins[axis] = stretch[axis].len();
        let cells = Vec::from_iter(stretch[axis].clone());
        include(&cells, &|grid| Ok(grid.pool(&stretch, &bins, grid.spec().op)?))?;
    }
    Ok(bands)
}
