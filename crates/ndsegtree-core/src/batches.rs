//! `rasterize` and `query_many`, and their forms for sums of narrow cells: one batch, from start to finish.

use crate::algebra::{Arithmetic, Element};
use crate::engines::batch::{self, Abandonable, Boxes, Listed};
use crate::engines::canvas::{self, Additions, Canvas, Costs, View};
use crate::engines::corners::Corners;
use crate::engines::flat::Flat;
use crate::engines::layout::Layout;
use crate::error::Error;
use crate::grid::Grid;
use crate::one_op::OneOpTree;
use crate::op::{Operation, Sum};
use crate::region::{DYN, Dims, Region, cell_count, checked_shape};
use crate::support::memory;
use crate::support::raw::SimdLevel;

type BatchArray<O> = OneOpTree<O, Flat<<O as Operation>::Algebra>>;

/// The cells, in row order, that some updates make of a blank grid. It builds no tree unless one pays.
///
/// Sums of up to 64 bits take O(boxes + cells). Each cell of a sum of `f64` is correctly rounded, and
/// so depends neither on the order of the boxes nor on the threads. Cells are worked on in 64 bits:
/// [`Grid::update_many`](crate::Grid::update_many) adds to narrower ones as they are.
///
/// Fails if the grid does not fit in memory, or names the first box that is reversed or leaves it.
///
/// ```
/// use ndsegtree::{op::Sum, rasterize};
///
/// let boxes = [([0..2, 0..2], 1e16), ([1..2, 1..3], 0.5), ([0..2, 1..2], -1e16)];
/// let cells = rasterize(Sum::<f64>::default(), [2, 3], &boxes)?;
/// assert_eq!(cells, [1e16, 0.0, 0.0, 1e16, 0.5, 0.5]);
/// # Ok::<(), ndsegtree::Error>(())
/// ```
pub fn rasterize<O: Operation, R: Region<D>, const D: usize>(
    op: O,
    shape: impl Dims<D>,
    updates: &[(R, O::Value)],
) -> Result<Vec<O::Value>, Error> {
    let shape = checked_shape(&shape)?;
    let mut array = BatchArray::new(op.clone(), shape)?;
    array.update_many(&Listed::new(updates, shape, |update| &update.0), &|first, slots| {
        slots
            .iter_mut()
            .zip(&updates[first..])
            .for_each(|(slot, update)| *slot = op.lift(update.1));
    })?;
    array.take_cells()
}

/// The aggregate of each of some boxes of an array, whose cells are in row order. It scans the boxes
/// unless a tree would pay. An empty box gives the operation's identity.
///
/// Fails if the cells do not match the shape, or names the first box that is reversed or leaves it.
///
/// ```
/// use ndsegtree::{op::Max, query_many};
///
/// let cells = [3, 1, 4, 1, 5, 9];
/// let peaks = query_many(Max::<i32>::default(), [2, 3], &cells, &[[0..2, 0..2], [0..1, 1..3]])?;
/// assert_eq!(peaks, [5, 4]);
/// # Ok::<(), ndsegtree::Error>(())
/// ```
pub fn query_many<O: Operation, R: Region<D>, const D: usize>(
    op: O,
    shape: impl Dims<D>,
    cells: &[O::Value],
    regions: &[R],
) -> Result<Vec<O::Value>, Error> {
    let shape = checked_shape(&shape)?;
    let array = BatchArray::from_slice(op, shape, cells)?;
    array.query_many(&Listed::new(regions, shape, |region| region))
}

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
    let layout = Layout::new(shape);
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
