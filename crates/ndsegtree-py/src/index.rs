//! NumPy's basic indexing, as far as it selects a box.

use std::ops::Range;

use ndsegtree::MAX_RANK;
use pyo3::exceptions::{PyIndexError, PyOverflowError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyEllipsis, PySlice, PyTuple};

use crate::convert::BoxError;

/// A box of a grid, and which of the grid's axes it still shows.
#[derive(Clone, PartialEq)]
pub struct Selection {
    ranges: [Range<usize>; MAX_RANK],
    rank: usize,
    /// Bit `axis` is clear once an integer has indexed that axis.
    kept: u8,
}

impl Selection {
    pub fn whole(shape: &[usize]) -> Self {
        let ranges = std::array::from_fn(|axis| 0..shape.get(axis).map_or(0, |&len| len));
        Self { ranges, rank: shape.len(), kept: u8::MAX >> (8 - shape.len()) }
    }

    pub fn ranges(&self) -> &[Range<usize>] {
        &self.ranges[..self.rank]
    }

    /// The grid's axes that are still shown.
    pub fn axes(&self) -> impl Iterator<Item = usize> {
        (0..self.rank).filter(|axis| self.kept >> axis & 1 == 1)
    }

    pub fn ndim(&self) -> usize {
        self.kept.count_ones() as usize
    }

    pub fn select(&self, key: &Bound<PyAny>) -> PyResult<Self> {
        match key.cast::<PyTuple>() {
            Ok(tuple) => self.select_each(tuple.iter_borrowed()),
            Err(_) => self.select_each(std::iter::once(key.as_borrowed())),
        }
    }

    fn select_each<'a, 'py: 'a, I>(&self, items: I) -> PyResult<Self>
    where
        I: ExactSizeIterator<Item = Borrowed<'a, 'py, PyAny>>,
    {
        let (mut selected, mut axes, mut elided) = (self.clone(), self.axes().enumerate(), false);
        let count = items.len();
        for item in items {
            if item.is_exact_instance_of::<PyEllipsis>() {
                if std::mem::replace(&mut elided, true) {
                    return Err(PyIndexError::new_err(
                        "an index can only have a single ellipsis ('...')",
                    ));
                }
                axes.by_ref().take((self.ndim() + 1).saturating_sub(count)).for_each(drop);
                continue;
            }
            if item.is_none() {
                return Err(refusal());
            }
            let Some((shown, axis)) = axes.next() else {
                return Err(PyIndexError::new_err(format!(
                    "too many indices: the grid is {}-dimensional",
                    self.ndim()
                )));
            };
            let (start, len) = (self.ranges[axis].start, self.ranges[axis].len() as isize);
            let (lo, hi) = if let Ok(slice) = item.cast::<PySlice>() {
                let ends = slice.indices(len)?;
                if ends.step != 1 {
                    return Err(BoxError::new_err(
                        "a box has a step of 1: index np.asarray(grid) to read with another, or update one box at a time",
                    ));
                }
                (ends.start, ends.stop.max(ends.start))
            } else {
                selected.kept &= !(1 << axis);
                let at = position(&item, shown, len)?;
                (at, at + 1)
            };
            selected.ranges[axis] = start + lo as usize..start + hi as usize;
        }
        Ok(selected)
    }
}

fn refusal() -> PyErr {
    PyIndexError::new_err(
        "only integers, slices and '...' select a box: for a mask, an array of indices or a new axis, \
         index np.asarray(grid) to read, and use update_many to write",
    )
}

fn position(item: &Bound<PyAny>, axis: usize, len: isize) -> PyResult<isize> {
    match item.extract::<isize>() {
        _ if item.is_exact_instance_of::<PyBool>() => Err(refusal()),
        Ok(at) if (-len..len).contains(&at) => Ok(if at < 0 { at + len } else { at }),
        Err(error) if !error.is_instance_of::<PyOverflowError>(item.py()) => Err(refusal()),
        _ => Err(PyIndexError::new_err(format!(
            "index {item} is out of bounds for axis {axis} with size {len}"
        ))),
    }
}
