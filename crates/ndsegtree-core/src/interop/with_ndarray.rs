//! Conversions to and from `ndarray`.

use ndarray::{ArrayD, ArrayRef, Dimension};

use crate::error::Error;
use crate::op::Operation;
use crate::support::memory;
use crate::trees::SegTree;

impl<O: Operation, const D: usize> SegTree<O, D> {
    /// A grid with an array's cells, whatever its layout. Fails if the ranks differ, or as
    /// [`new`](Self::new) does.
    ///
    /// ```
    /// use ndsegtree::{SegTree, op::Min};
    /// let array = ndarray::array![[5, 1, 4], [2, 8, 3]];
    /// let grid = SegTree::<Min<i32>, 2>::from_array(&array.t())?;
    /// assert_eq!(grid.query((.., 1)), 2);
    /// assert_eq!(grid.to_array()?, array.t().into_dyn());
    /// # Ok::<(), ndsegtree::Error>(())
    /// ```
    pub fn from_array(array: &ArrayRef<O::Value, impl Dimension>) -> Result<Self, Error>
    where
        O: Default,
    {
        Self::from_vec(array.shape(), memory::collect(array.iter().copied())?)
    }

    /// Every cell, in O(cells). Fails if they do not fit in memory.
    pub fn to_array(&self) -> Result<ArrayD<O::Value>, Error> {
        ArrayD::from_shape_vec(self.shape(), self.try_to_vec()?)
            .map_err(|error| Error::Invalid(error.to_string()))
    }
}
