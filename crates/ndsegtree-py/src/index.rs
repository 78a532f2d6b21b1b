//! NumPy's basic indexing, as far as it selects a box.

use std::ops::Range;

use ndsegtree_any::{DType, Scalar};
use ndsegtree_core::MAX_RANK;
use numpy::PyUntypedArray;
use pyo3::exceptions::PyOverflowError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyEllipsis, PyInt, PySlice, PyTuple};

use crate::raw;

/// A box of a grid, and which of the grid's axes it still shows.
#[derive(Clone, PartialEq)]
pub struct Selection {
    ranges: [Range<usize>; MAX_RANK],
    rank: u8,
    /// Bit `axis` is clear once an integer has indexed that axis.
    kept: u8,
}

/// Why an index selects no box.
pub enum NotABox {
    /// A mask, an array of indices, a new axis, or no index at all.
    Fancy,
    Step,
    TwoEllipses,
    TooMany {
        ndim: usize,
    },
    OutOfBounds {
        index: String,
        axis: usize,
        len: usize,
    },
    /// Reading a slice failed.
    Raised(PyErr),
}

/// NumPy takes an array without axes as an array of indices, and gives one for `[i, j, ...]`.
#[derive(Clone, Copy, PartialEq)]
pub enum ZeroDim {
    IsACell,
    IsAnArray,
}

impl Selection {
    pub fn whole(shape: &[usize]) -> Self {
        let ranges = std::array::from_fn(|axis| 0..shape.get(axis).map_or(0, |&len| len));
        Self { ranges, rank: shape.len() as u8, kept: u8::MAX >> (8 - shape.len()) }
    }

    #[inline(always)]
    pub fn ranges(&self) -> &[Range<usize>] {
        &self.ranges[..self.rank.into()]
    }

    /// The grid's axes that are still shown.
    #[inline(always)]
    pub fn axes(&self) -> impl Iterator<Item = usize> {
        (0..self.rank.into()).filter(|axis| self.kept >> axis & 1 == 1)
    }

    /// The length of each axis that is shown.
    #[inline(always)]
    pub fn lens(&self) -> impl Iterator<Item = usize> {
        self.axes().map(|axis| self.ranges[axis].len())
    }

    pub fn shape(&self) -> Vec<usize> {
        self.lens().collect()
    }

    /// The number of cells, if they fit in memory.
    #[inline(always)]
    pub fn size(&self) -> usize {
        self.ranges().iter().fold(1, |size, range| size.wrapping_mul(range.len()))
    }

    #[inline(always)]
    pub fn ndim(&self) -> usize {
        self.kept.count_ones() as usize
    }

    #[inline(always)]
    pub fn is_cell(&self) -> bool {
        self.kept == 0
    }

    /// The index of the first cell, with zeros after it.
    #[inline(always)]
    pub fn corner(&self) -> [usize; MAX_RANK] {
        std::array::from_fn(|axis| self.ranges[axis].start)
    }

    /// A box inside this one, given by a range for each axis that is shown.
    #[inline(always)]
    pub fn inner(&self, ranges: &[Range<usize>]) -> Self {
        let mut inner = self.clone();
        for (axis, range) in self.axes().zip(ranges) {
            let start = self.ranges[axis].start;
            inner.ranges[axis] = start + range.start..start + range.end;
        }
        inner
    }

    /// The cell that an index names, if it is a plain integer for each axis, and this box is a whole grid.
    /// That is the commonest index of all, so it has this short way.
    #[inline(always)]
    pub fn plain_cell(&self, key: &Bound<PyAny>) -> Option<[usize; MAX_RANK]> {
        let mut index = [0; MAX_RANK];
        let mut take = |axis: usize, item: &Bound<PyAny>| {
            let at = raw::small_integer(raw::exactly::<PyInt>(item)?)?;
            index[axis] = usize::try_from(at).ok().filter(|&at| at < self.ranges[axis].end)?;
            Some(())
        };
        match raw::exactly::<PyTuple>(key) {
            Some(tuple) => {
                let items = Some(raw::items_of(tuple))
                    .filter(|items| items.len() == self.ranges().len())?;
                for (axis, item) in items.enumerate() {
                    take(axis, &item)?;
                }
            }
            None if self.rank == 1 => take(0, key)?,
            None => return None,
        }
        Some(index)
    }

    /// Narrows the box to what an index selects of it. Returns whether the index will always select the same, as one
    /// that holds an array without axes may not.
    #[inline(always)]
    pub fn narrow(&mut self, key: &Bound<PyAny>, zero_dim: ZeroDim) -> Result<bool, Box<NotABox>> {
        let mut indexer = Indexer {
            ndim: self.ndim(),
            unindexed: self.kept,
            selection: self,
            zero_dim,
            elided: false,
            is_constant: true,
        };
        match raw::exactly(key).or_else(|| key.cast::<PyTuple>().ok()) {
            Some(tuple) => {
                let items = raw::items_of(tuple);
                let count = items.len();
                for item in items {
                    indexer.take(&item, count)?;
                }
            }
            None => indexer.take(key, 1)?,
        }
        let Indexer { elided, is_constant, .. } = indexer;
        if elided && zero_dim == ZeroDim::IsAnArray && self.is_cell() {
            return Err(NotABox::Fancy.into());
        }
        Ok(is_constant)
    }
}

/// An index that is being read, item by item.
struct Indexer<'a> {
    selection: &'a mut Selection,
    zero_dim: ZeroDim,
    /// The number of axes shown at the start, and a bit for each that no item has reached.
    ndim: usize,
    unindexed: u8,
    elided: bool,
    is_constant: bool,
}

impl Indexer<'_> {
    /// `count` is the number of items in the whole index.
    #[inline(always)]
    fn take(&mut self, item: &Bound<PyAny>, count: usize) -> Result<(), Box<NotABox>> {
        if let Some(slice) = raw::exactly::<PySlice>(item) {
            let axis = self.next_axis()?;
            let [start, stop] = match raw::plain_ends(slice) {
                Some(ends) => ends,
                None => self.unusual_ends(slice)?,
            };
            let range = &mut self.selection.ranges[axis];
            let len = range.len() as isize;
            let place =
                |end: isize| if end < 0 { (end + len).max(0) } else { end.min(len) } as usize;
            *range = range.start + place(start)..range.start + place(stop).max(place(start));
            return Ok(());
        }
        let small = raw::exactly::<PyInt>(item).and_then(raw::small_integer);
        match small {
            Some(at) => self.take_position(item, Some(at)),
            None => self.take_unusual(item, count),
        }
    }

    #[inline(never)]
    fn unusual_ends(&mut self, slice: &Bound<PySlice>) -> Result<[isize; 2], Box<NotABox>> {
        self.is_constant = false;
        match raw::slice_parts(slice).map_err(NotABox::Raised)? {
            [start, stop, 1] => Ok([start, stop]),
            _ => Err(NotABox::Step.into()),
        }
    }

    #[inline(never)]
    fn take_unusual(&mut self, item: &Bound<PyAny>, count: usize) -> Result<(), Box<NotABox>> {
        if item.is_exact_instance_of::<PyEllipsis>() {
            if std::mem::replace(&mut self.elided, true) {
                return Err(NotABox::TwoEllipses.into());
            }
            let skipped = (self.ndim + 1).saturating_sub(count);
            return (0..skipped).try_for_each(|_| self.next_axis().map(drop));
        }
        let is_array =
            self.zero_dim == ZeroDim::IsAnArray && item.is_instance_of::<PyUntypedArray>();
        if is_array || item.is_none() || item.is_exact_instance_of::<PyBool>() {
            return Err(NotABox::Fancy.into());
        }
        let scalar = raw::numpy_scalar(item);
        self.is_constant &= scalar.is_some();
        let at = match scalar {
            Some((DType::Bool, _) | (_, Scalar::Float(_))) => return Err(NotABox::Fancy.into()),
            Some((_, Scalar::Int(at))) => at.try_into().ok(),
            _ => match item.extract::<i64>() {
                Ok(at) => Some(at),
                Err(error) if error.is_instance_of::<PyOverflowError>(item.py()) => None,
                Err(_) => return Err(NotABox::Fancy.into()),
            },
        };
        self.take_position(item, at)
    }

    /// `at` is `None` for an integer that is past every axis.
    #[inline(always)]
    fn take_position(&mut self, item: &Bound<PyAny>, at: Option<i64>) -> Result<(), Box<NotABox>> {
        let axis = self.next_axis()?;
        let range = &mut self.selection.ranges[axis];
        let len = range.len() as i64;
        let Some(at) = at.filter(|at| (-len..len).contains(at)) else {
            let shown = self.ndim - 1 - self.unindexed.count_ones() as usize;
            return Err(NotABox::OutOfBounds {
                index: item.to_string(),
                axis: shown,
                len: len as usize,
            }
            .into());
        };
        let cell = range.start + if at < 0 { at + len } else { at } as usize;
        *range = cell..cell + 1;
        self.selection.kept &= !(1 << axis);
        Ok(())
    }

    #[inline(always)]
    fn next_axis(&mut self) -> Result<usize, Box<NotABox>> {
        if self.unindexed == 0 {
            return Err(NotABox::TooMany { ndim: self.ndim }.into());
        }
        let axis = self.unindexed.trailing_zeros() as usize;
        self.unindexed &= self.unindexed - 1;
        Ok(axis)
    }
}
