//! Sums of boxes that are given by their corners, on cells of any width.

use crate::algebra::{Arithmetic, Element};
use crate::engines::batch::{self, Abandonable, Boxes};
use crate::engines::canvas::{self, Additions, Canvas, Costs, Layout, View};
use crate::engines::corner_arrays::Corners;
use crate::engines::flat::Flat;
use crate::error::Error;
use crate::grid::Grid;
use crate::one_op::OneOpTree;
use crate::op::Sum;
use crate::region::{DYN, cell_count, checked_shape};
use crate::support::memory;
use crate::support::raw::SimdLevel;

/// Floats cannot use a table, and their tree costs this many times more.
const FLOAT_TREE_FACTOR: f64 = 8.0;

fn check_values<T>(boxes: &dyn Boxes, values: &[T]) -> Result<(), Error> {
    if values.len() == 1 { Ok(()) } else { Error::check_len("values", boxes.len(), values.len()) }
}

/// As [`rasterize`](crate::rasterize) for a sum, working in the cells' own type. `values` has one
/// value for all, or one for each. Floats of either width are correctly rounded.
///
/// ```
/// use ndsegtree::any::{Corners, rasterize_sum};
/// assert_eq!(rasterize_sum(&[4], Corners::new(&[0, 1], &[2, 3]), &[7u8])?, [7, 14, 7, 0]);
/// # Ok::<(), ndsegtree::Error>(())
/// ```
pub fn rasterize_sum<T: Element>(
    shape: &[usize],
    boxes: Corners,
    values: &[T],
) -> Result<Vec<T>, Error> {
    let boxes = boxes.on(checked_shape::<DYN>(&shape)?)?;
    check_values(&boxes, values)?;
    let mut canvas = Canvas::uniform(shape, T::ZERO)?;
    canvas.add_batch(Additions { boxes: &Abandonable(&boxes), values })?;
    canvas.flush();
    Ok(canvas.into_cells())
}

/// As [`query_many`](crate::query_many) for a sum, with answers that are 64 bits wide. Integers are
/// read where they lie, into a summed-area table if that pays.
///
/// ```
/// use ndsegtree::any::{Corners, query_sums};
/// let sums = query_sums(&[3], &[200u8, 100, 1], Corners::new(&[0, 1], &[3, 2]))?;
/// assert_eq!(sums, [301, 100]);
/// # Ok::<(), ndsegtree::Error>(())
/// ```
pub fn query_sums<T: Element>(
    shape: &[usize],
    cells: &[T],
    boxes: Corners,
) -> Result<Vec<T::Total>, Error> {
    let boxes = boxes.on(checked_shape::<DYN>(&shape)?)?;
    Error::check_len("cells", cell_count(shape), cells.len())?;
    let layout = Layout::new(shape.iter().copied());
    let costs = Costs::new(cells.len(), size_of::<T>());
    let scans_cost_more =
        |limit| batch::costs_more_than(limit, &boxes, |spans| costs.visit(layout.runs(spans)));
    let table_cost = canvas::table_cost(&layout, boxes.len());
    if const { !T::EXACT } && scans_cost_more(FLOAT_TREE_FACTOR * table_cost) {
        let floats = memory::collect(cells.iter().map(|cell| cell.to_f64()))?;
        return memory::convert(sums_by_tree(shape, floats, &boxes)?, T::Total::of_f64);
    }
    let mut sums = memory::filled(boxes.len(), T::Total::ZERO)?;
    if const { T::EXACT } && !cells.is_empty() && scans_cost_more(table_cost) {
        canvas::box_sums(&layout, cells, &boxes, &mut sums, T::Total::of_i64)?;
    } else {
        let level = SimdLevel::detect();
        batch::answer_each(&boxes, &mut sums, &|spans| {
            View { layout: &layout, level, cells, spans }.sum()
        })?;
    }
    Ok(sums)
}

#[inline(never)]
fn sums_by_tree(shape: &[usize], cells: Vec<f64>, boxes: &dyn Boxes) -> Result<Vec<f64>, Error> {
    OneOpTree::<_, Flat<_>>::from_vec(Sum::<f64>::default(), shape, cells)?.query_many(boxes)
}

impl<T: Element, const D: usize> Grid<T, D> {
    /// As [`try_update_many`](Self::try_update_many), for boxes that are given by their corners.
    /// `values` has one value for all, or one for each.
    pub fn update_corners(&mut self, boxes: Corners, values: &[T]) -> Result<(), Error> {
        let shape = self.shape().to_vec();
        let boxes = boxes.on(&shape)?;
        check_values(&boxes, values)?;
        self.add_many(&boxes, values)
    }

    /// As [`try_query_many`](Self::try_query_many), for boxes that are given by their corners.
    pub fn query_corners(&mut self, boxes: Corners) -> Result<Vec<T::Total>, Error> {
        let shape = self.shape().to_vec();
        self.sum_many(&boxes.on(&shape)?)
    }
}
