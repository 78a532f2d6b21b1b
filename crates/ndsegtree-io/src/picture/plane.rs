//! The values that a picture shows, at its resolution.

use anyhow::{Result, bail, ensure};
use ndsegtree_any::{AnyGrid, Array, OpKind, Scalar};
use ndsegtree_axes::{Axis, Scale};

use super::drawable::{Drawable, DrawnGrid};
use super::font::{LINE, shortened};
use super::side::PlotAxis;
use super::window::{ShownBox, title_of};
use crate::front_end::Front;
use crate::grid::batch::CellBoxes;
use crate::memory;
use crate::options::{BARE, Dates, PLOT_SIZE, View, WINDOW};

const MAX_PIXELS: usize = 8192;
/// A chart has up to this many bins, so that each pixel has nearly the same number.
const CHART_BINS: usize = 1 << 19;
/// An axis of indices is drawn from its first box, if at least this many cells before that are blank.
const LEAST_CUT: usize = 32;

pub struct PlotValues {
    /// A chart has no rows.
    pub rows: Option<PlotAxis>,
    pub columns: PlotAxis,
    /// The plot's height in pixels.
    pub height: usize,
    /// What is to be said of the values beside the title.
    pub notes: Vec<String>,
    /// The value of each bin, in row order. NaN where there is no data, or no box has touched a min or max grid.
    pub values: Vec<f64>,
    /// The least and the greatest cell of each bin, if this is a chart whose bins have several.
    pub bands: Vec<[f64; 2]>,
    /// Whether each value is a sum or a mean.
    pub is_sum: bool,
    /// Whether a value of zero means that no box is there, as in a sum that has no other mark for that.
    pub zero_is_untouched: bool,
}

/// Square cells of whole pixels, where that gives a fair picture.
fn square_size(height: usize, width: usize) -> [usize; 2] {
    let longest = height.max(width).max(1) as f64;
    let zoom = if longest > 1600.0 { 1200.0 / longest } else { (640.0 / longest).ceil() };
    [height, width].map(|cells| match (cells as f64 * zoom).round() as usize {
        pixels if pixels >= 160 => pixels,
        _ if cells > 160 => cells.min(400),
        _ => 160usize.next_multiple_of(cells.max(1)),
    })
}

fn default_size(axes: &[Axis], window: &ShownBox) -> [usize; 2] {
    let len = |axis: Option<usize>| axis.map_or(1, |axis| window.cells[axis].len());
    let (height, width) = (len(window.rows), len(window.columns));
    // As near to a length as whole pixels for each cell allow.
    let near = |pixels: usize, cells: usize| {
        if cells > pixels {
            pixels
        } else {
            pixels.next_multiple_of(cells.max(1)).min(pixels * 3 / 2)
        }
    };
    let has_no_shape = |axis: usize| axes[axis].has_labels() || axes[axis].is_time();
    match window.rows.zip(window.columns) {
        None => [320, near(900, width)],
        Some((rows, columns)) if has_no_shape(rows) || has_no_shape(columns) => {
            let fair = |cells: usize, least, most| {
                near(cells.saturating_mul(LINE).clamp(least, most), cells)
            };
            [fair(height, 160, 720), fair(width, 480, 900)]
        }
        Some(_) => square_size(height, width),
    }
}

/// A pixel for each cell.
fn bare_size(window: &ShownBox) -> Result<[usize; 2]> {
    let size =
        [window.rows, window.columns].map(|axis| axis.map_or(1, |axis| window.cells[axis].len()));
    ensure!(
        (1..=MAX_PIXELS.pow(2)).contains(&size[0].saturating_mul(size[1])),
        "{BARE} has a pixel for each cell, and takes from 1 to 2^26 of them: use {WINDOW} or {PLOT_SIZE}"
    );
    Ok(size)
}

fn size(axes: &[Axis], window: &ShownBox, view: &View) -> Result<[usize; 2]> {
    let size = match view.size.as_ref().map(|size| &size.0[..]) {
        None if view.bare => return bare_size(window),
        None => default_size(axes, window),
        Some(&[Some(height), Some(width)]) => [height, width],
        Some(&[Some(side)]) => [side; 2],
        Some(_) => bail!("{PLOT_SIZE} takes HEIGHT,WIDTH"),
    };
    ensure!(
        size.iter().all(|pixels| (1..=MAX_PIXELS).contains(pixels)),
        "{PLOT_SIZE} is from 1 to {MAX_PIXELS} pixels each way"
    );
    Ok(size)
}

fn side(
    axes: &[Axis],
    window: &ShownBox,
    index: Option<usize>,
    pixels: usize,
    title: Option<&String>,
) -> PlotAxis {
    let axis = index.map_or_else(|| Axis::new(Scale::Index, Some(1)), |index| axes[index].clone());
    let cells = index.map_or(0..1, |index| window.cells[index].clone());
    let mut own_title = index.map(|index| title_of(axes, index)).unwrap_or_default();
    own_title.extend(axis.zone().map(|zone| format!(" ({})", zone.name())));
    let bins = cells.len().min(if window.rows.is_some() { pixels } else { CHART_BINS });
    PlotAxis { axis, cells, title: shortened(title.unwrap_or(&own_title), 80), pixels, bins }
}

impl PlotValues {
    pub fn new(grid: &Drawable, view: &View, dates: &Dates, front: Front) -> Result<Self> {
        let axes = grid.grid.spec().coordinate_axes();
        let mut window = ShownBox::new(&axes, view, dates, front)?;
        let mut plane = Self::of(grid, &axes, &window, view)?;
        let cuts = plane.blank_starts();
        if view.window.is_none() && !view.bare && cuts != [0; 2] {
            for (axis, cut) in [window.rows, window.columns].into_iter().zip(cuts) {
                axis.inspect(|&axis| window.cells[axis].start += cut);
            }
            plane = Self::of(grid, &axes, &window, view)?;
        }
        if let (None, Some(axis)) = (window.rows, window.columns)
            && plane.columns.bins < plane.columns.cells.len()
            && !plane.values.is_empty()
        {
            plane.bands = bands_of_bins(grid, &window, axis, &plane.columns)?;
        }
        Ok(plane)
    }

    fn of(drawable: &Drawable, axes: &[Axis], window: &ShownBox, view: &View) -> Result<Self> {
        let Drawable { grid, data_marks, is_mean } = drawable;
        let (spec, [height, width]) = (grid.spec(), size(axes, window, view)?);
        let rows = side(axes, window, window.rows, height, view.ylabel.as_ref());
        let columns = side(axes, window, window.columns, width, view.xlabel.as_ref());
        let mut bins: Vec<_> = window.cells.iter().map(|range| range.len().min(1)).collect();
        for (axis, side) in [(window.rows, &rows), (window.columns, &columns)] {
            axis.inspect(|&axis| bins[axis] = side.bins);
        }

        // Bins differ in size by a cell, which would stripe a picture of their sums.
        let is_sum = spec.op == OpKind::Sum && spec.modulus.is_none();
        let cells_in = |side: &PlotAxis, bin: usize| {
            if is_sum { (side.edge(bin + 1) - side.edge(bin)) as f64 } else { 1.0 }
        };
        let (aggregates, untouched) = (grid.pool(&window.cells, &bins)?, spec.untouched());
        let count_data = |marks: &DrawnGrid| marks.pool(&window.cells, &bins);
        let data_counts = data_marks.as_ref().map(count_data).transpose()?;
        // Along an axis that is not shown, a sum is no mean.
        let shows_means = *is_mean || is_sum && window.hides_no_cells();
        let value_of_bin = |(at, aggregate): (usize, Scalar)| {
            let cells = match data_counts.as_ref().map(|counts| counts.get(at).to_f64()) {
                Some(0.0) => f64::NAN,
                Some(count) if shows_means => count,
                _ => cells_in(&rows, at / columns.bins) * cells_in(&columns, at % columns.bins),
            };
            if Some(aggregate) == untouched { f64::NAN } else { aggregate.to_f64() / cells }
        };
        let values = memory::collect(aggregates.iter().enumerate().map(value_of_bin))?;

        let mut notes = window.notes.clone();
        if is_sum
            && window.rows.is_some()
            && [&rows, &columns].iter().any(|side| side.bins < side.cells.len())
        {
            notes.push("mean of each pixel's cells".into());
        }
        Ok(Self {
            rows: window.rows.is_some().then_some(rows),
            columns,
            notes,
            values,
            bands: vec![],
            is_sum,
            zero_is_untouched: is_sum && data_counts.is_none(),
            height,
        })
    }

    /// For rows and then columns: the cells to leave out, where numbers such as those of rooms start far from 0.
    fn blank_starts(&self) -> [usize; 2] {
        let is_drawn = |&(_, value): &(usize, &f64)| {
            !(value.is_nan() || self.zero_is_untouched && *value == 0.0)
        };
        let drawn = || {
            self.values
                .iter()
                .enumerate()
                .filter(is_drawn)
                .map(|(at, _)| [at / self.columns.bins, at % self.columns.bins])
        };
        let cut = |index: usize, side: &PlotAxis| {
            let bins = || drawn().map(|bin| bin[index]);
            // An axis that ends with its last box is only as long as the boxes needed.
            let is_fitted = side.axis.scale == Scale::Index
                && bins().max().is_some_and(|last| last + 1 == side.bins);
            let blank = bins().min().filter(|_| is_fitted).map_or(0, |first| side.edge(first));
            if blank >= LEAST_CUT && blank > side.cells.len() / 2 { blank } else { 0 }
        };
        [self.rows.as_ref().map_or(0, |rows| cut(0, rows)), cut(1, &self.columns)]
    }

    /// Whether every value is a whole number, as counts are.
    pub fn is_whole(&self) -> bool {
        self.values.iter().filter(|value| value.is_finite()).all(|value| value.fract() == 0.0)
    }
}

/// The cells that are read at once.
const STRETCH: usize = 1 << 18;

/// The cells of a line at which a bin or one of a sparse grid's boxes starts, or such a box has ended. Every other
/// cell equals the one before it.
fn changes(grid: &AnyGrid, axis: usize, side: &PlotAxis) -> Result<Vec<usize>> {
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
    window: &ShownBox,
    axis: usize,
    cells: &[usize],
) -> Result<Array<'static>> {
    let mut ends: Vec<_> =
        window.cells.iter().map(|range| [range.start as i64, range.end as i64]).collect();
    let mut boxes = CellBoxes::default();
    for &cell in cells {
        ends[axis] = [cell as i64, cell as i64 + 1];
        boxes.push(&ends)?;
    }
    Ok(grid.aggregate_many(boxes.corners(), grid.spec().op)?)
}

/// The least and the greatest value in each bin of a chart along an axis. Both are NaN if it has none.
pub fn bands_of_bins(
    drawable: &Drawable,
    window: &ShownBox,
    axis: usize,
    side: &PlotAxis,
) -> Result<Vec<[f64; 2]>> {
    let Drawable { grid, data_marks, is_mean } = drawable;
    let (mut bands, untouched) = (vec![[f64::NAN; 2]; side.bins], grid.spec().untouched());
    let (mut bin, mut bin_end) = (0, side.cells.start + side.edge(1));
    let mut include = |cells: &[usize], read: &dyn Fn(&DrawnGrid) -> Result<Array<'static>>| {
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
    // The marks have every box of a grid with no data, even those whose value is the identity.
    if let Some(with_all_boxes) = data_marks.as_ref().unwrap_or(grid).sparse() {
        for cells in changes(with_all_boxes, axis, side)?.chunks(STRETCH) {
            include(cells, &|grid| {
                values_at(
                    grid.sparse().expect("the grid and its marks are alike"),
                    window,
                    axis,
                    cells,
                )
            })?;
        }
        return Ok(bands);
    }
    let mut stretch = window.cells.clone();
    let mut bins: Vec<_> = stretch.iter().map(|range| range.len().min(1)).collect();
    for start in side.cells.clone().step_by(STRETCH) {
        stretch[axis] = start..side.cells.end.min(start + STRETCH);
        bins[axis] = stretch[axis].len();
        let cells = Vec::from_iter(stretch[axis].clone());
        include(&cells, &|grid| grid.pool(&stretch, &bins))?;
    }
    Ok(bands)
}
