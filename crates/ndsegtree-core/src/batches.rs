//! `rasterize` and `query_many`: one batch, from start to finish.

use crate::engines::batch::Listed;
use crate::engines::flat::Flat;
use crate::error::Error;
use crate::one_op::OneOpTree;
use crate::op::Operation;
use crate::region::{Dims, Region, checked_shape};

type Array<O> = OneOpTree<O, Flat<<O as Operation>::Algebra>>;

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
    let mut array = Array::new(op.clone(), shape)?;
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
    let array = Array::from_slice(op, shape, cells)?;
    array.query_many(&Listed::new(regions, shape, |region| region))
}
