//! What the cells of a free window must not exceed, and which of its cells count.

use super::options::{Frame, Pick};
use crate::algebra::{Arithmetic, Number, Scalar};
use crate::engines::canvas::Index;
use crate::engines::layout::Layout;
use crate::error::{Error, Result};
use crate::region::{self, MAX_RANK};
use crate::support::memory;

/// The limit for each cell of a free window. It may differ from cell to cell, and a *footprint* may exempt some.
///
/// ```
/// use ndsegtree::{Limits, Pick, Windows};
///
/// let taken = [1u8, 0, 1, 0, 0, 0];
/// let t_shape = Limits::new(0).footprint(&[false, true, false, true, true, true])?;
/// let windows = Windows::new([2, 3], &taken, [2, 3])?;
/// assert_eq!(windows.find_fit(&t_shape, &Pick::First)?, Some(vec![0..2, 0..3]));
///
/// let one_for_each_row = Limits::each(&[2, 1], &[1, 0])?;
/// assert_eq!(windows.find_fit(&one_for_each_row, &Pick::First)?, Some(vec![0..2, 0..3]));
/// # Ok::<(), ndsegtree::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Limits {
    /// An array in row order, whose axes line up with the window's last axes.
    values: Vec<Scalar>,
    shape: Vec<usize>,
    footprint: Option<Vec<bool>>,
}

/// Neighbouring cells of a window along one axis, all of which count and have one limit.
pub struct LimitedRun {
    /// The index of its first cell in the window.
    pub first: Index,
    pub len: usize,
    pub limit: Scalar,
}

impl Limits {
    /// One limit for every cell. It need not be a value that a cell could hold.
    pub fn new(limit: impl Into<Scalar>) -> Self {
        Self { values: vec![limit.into()], shape: vec![], footprint: None }
    }

    /// An array of limits in row order, which is broadcast against the window as in NumPy. So the shape `[4, 1]`
    /// gives each of a window's four rows a limit. Fails if the number of limits does not match the shape.
    pub fn each<T: Copy + Into<Scalar>>(shape: &[usize], limits: &[T]) -> Result<Self, Error> {
        Error::check_len("limits", region::cell_count(shape), limits.len())?;
        let values = memory::collect(limits.iter().map(|&limit| limit.into()))?;
        Ok(Self { values, shape: shape.to_vec(), footprint: None })
    }

    /// Makes only some of a window's cells count. There is a bool for each cell, in row order. Fails if none is true.
    pub fn footprint(self, counts: &[bool]) -> Result<Self, Error> {
        if !counts.contains(&true) {
            return Err(Error::Invalid("the footprint has no true cell".into()));
        }
        Ok(Self { footprint: Some(memory::collect(counts.iter().copied())?), ..self })
    }

    /// Fails if a limit is a NaN, or they do not suit a window of this size.
    #[doc(hidden)]
    pub fn check(&self, size: &[usize]) -> Result<()> {
        let mut lens = self.shape.iter().rev().zip(size.iter().rev());
        if self.shape.len() > size.len() || !lens.all(|(&own, &len)| own == 1 || own == len) {
            return Err(Error::Invalid(format!(
                "limits of shape {:?} do not broadcast against a window of size {size:?}",
                self.shape
            )));
        }
        if self.values.iter().any(|limit| matches!(limit, Scalar::Float(limit) if limit.is_nan())) {
            return Err(Error::Invalid("a limit must be a number, not NaN".into()));
        }
        let Some(footprint) = &self.footprint else { return Ok(()) };
        Error::check_len("cells of the footprint", region::cell_count(size), footprint.len())
    }

    /// Checks all that a search for a free window is given.
    #[doc(hidden)]
    pub fn check_search(&self, frame: &Frame, pick: &Pick) -> Result<()> {
        self.check(frame.size())?;
        pick.check(frame.within.len())
    }

    /// The same limits for a window with more axes, of length 1. `axes` are those that it had, and they have been checked.
    #[doc(hidden)]
    pub fn on_axes(self, axes: &[usize], rank: usize) -> Self {
        let mut shape = vec![1; rank];
        for (&axis, &len) in axes.iter().rev().zip(self.shape.iter().rev()) {
            shape[axis] = len;
        }
        Self { shape, ..self }
    }

    /// The same limits for cells of `f32` that are held as `f64`.
    #[doc(hidden)]
    pub fn rounded_to_f32(&self) -> Self {
        let rounded = |&limit| greatest_up_to::<f32>(limit).map_or(limit, Scalar::from);
        Self { values: self.values.iter().map(rounded).collect(), ..self.clone() }
    }

    /// About how many kinds of run a window has, each of which a search may have to test at a corner.
    #[doc(hidden)]
    pub fn complexity(&self) -> usize {
        let footprint = self.footprint.as_deref().unwrap_or_default();
        let starts = footprint
            .iter()
            .zip(footprint.iter().skip(1))
            .map(|(&before, &cell)| usize::from(cell & !before));
        self.values.len() + starts.sum::<usize>()
    }

    /// The only limit, if the search is one that bits serve best. Any other skips along the cells.
    pub(crate) fn for_bits(&self, frame: &Frame, pick: &Pick) -> Option<Scalar> {
        /// On a line, a window of this many cells is found sooner by skipping.
        const LONG: usize = 16;
        let (&[limit], None) = (&self.values[..], &self.footprint) else { return None };
        let is_line = frame.within.iter().filter(|span| span.len() > 1).count() <= 1;
        let is_long = region::cell_count(frame.size()) >= LONG;
        let takes_first = matches!(pick, Pick::First | Pick::Earliest(_));
        (!(is_line && is_long && takes_first)).then_some(limit)
    }

    /// The step between the limits of neighbouring cells, on each of a window's axes.
    fn strides(&self, rank: usize) -> [usize; MAX_RANK] {
        let (mut strides, mut stride) = ([0; MAX_RANK], 1);
        for (own, &len) in strides[..rank].iter_mut().rev().zip(self.shape.iter().rev()) {
            *own = if len == 1 { 0 } else { stride };
            stride *= len;
        }
        strides
    }

    /// The axis along which a window is likely to have the longest runs, among those along which it can move.
    pub(super) fn run_axis(&self, frame: &Frame) -> usize {
        let (size, strides) = (frame.size(), self.strides(frame.within.len()));
        let can_move = |&axis: &usize| frame.within[axis].len() > size[axis];
        let run_len = |&axis: &usize| match self.footprint {
            None if strides[axis] == 0 => size[axis],
            _ => 1,
        };
        (0..size.len()).filter(can_move).max_by_key(run_len).unwrap_or(size.len() - 1)
    }

    /// The limits of the cells that a window shares with the next ones along an axis, `count` windows in all. It is
    /// `None` unless there is a footprint, some of which they share, and the limits are the same along that axis.
    pub(super) fn shared_by(
        &self,
        count: usize,
        size: &[usize],
        axis: usize,
    ) -> Result<Option<Self>> {
        let is_even = self.strides(size.len())[axis] == 0;
        let Some(footprint) = self.footprint.as_ref().filter(|_| is_even && size[axis] >= count)
        else {
            return Ok(None);
        };
        let (mut shared, stride) =
            (memory::filled(footprint.len(), false)?, Layout::new(size).stride(axis));
        let (slab, first) = (size[axis] * stride, (count - 1) * stride);
        for (shared, own) in shared.chunks_mut(slab).zip(footprint.chunks(slab)) {
            shared[first..].fill(true);
            for later in 0..count {
                let moved = &own[first - later * stride..];
                shared[first..]
                    .iter_mut()
                    .zip(moved)
                    .for_each(|(shared, &counts)| *shared &= counts);
            }
        }
        let (values, shape) = (memory::collect(self.values.iter().copied())?, self.shape.clone());
        Ok(shared.contains(&true).then_some(Self { values, shape, footprint: Some(shared) }))
    }

    /// Visits the runs of a window along an axis, line by line. The size has been checked, and the window's lines
    /// are few enough to count.
    #[doc(hidden)]
    pub fn for_each_run(
        &self,
        size: &[usize],
        axis: usize,
        visit: &mut dyn FnMut(LimitedRun) -> Result<()>,
    ) -> Result<()> {
        let (cells, limit_strides) = (Layout::new(size), self.strides(size.len()));
        let mut lines = [1; MAX_RANK];
        lines[..size.len()].copy_from_slice(size);
        lines[axis] = 1;
        let lines = &lines[..size.len()];
        for line in 0..region::cell_count(lines) {
            let mut first = region::unravel(line, lines);
            let first_limit = offset_of(&first, &limit_strides);
            let limit_at = |at: usize| self.values[first_limit + at * limit_strides[axis]];
            let first_cell = offset_of(&first, cells.strides());
            let counts = |at: usize| {
                let footprint = self.footprint.as_ref();
                footprint.is_none_or(|footprint| footprint[first_cell + at * cells.stride(axis)])
            };
            let is_one_run = self.footprint.is_none() && limit_strides[axis] == 0;
            let mut end = 0;
            while let Some(start) = (end..size[axis]).find(|&at| counts(at)) {
                let limit = limit_at(start);
                let is_past =
                    |&at: &usize| !counts(at) || limit_strides[axis] != 0 && limit_at(at) != limit;
                let past = if is_one_run { None } else { (start..size[axis]).find(is_past) };
                (first[axis], end) = (start, past.unwrap_or(size[axis]));
                visit(LimitedRun { first, len: end - start, limit })?;
            }
        }
        Ok(())
    }
}

/// The position of an index in an array with these strides.
#[inline]
pub fn offset_of(index: &Index, strides: &[usize]) -> usize {
    index.iter().zip(strides).map(|(at, stride)| at * stride).sum()
}

/// The greatest cell that is not above a limit, or `None` if all are. For floats, it is the nearest, so that a
/// cell that was given the limit is not above it.
#[inline]
pub fn greatest_up_to<T: Number>(limit: Scalar) -> Option<T> {
    if const { !T::EXACT } {
        let nearest = limit.to::<T>();
        let has_overflowed = nearest.to_f64() == f64::INFINITY && limit.to_f64().is_finite();
        return Some(if has_overflowed { f32::MAX.convert() } else { nearest });
    }
    let whole = match limit {
        Scalar::Int(limit) => limit,
        Scalar::Float(limit) => limit.floor() as i128,
    };
    let [least, greatest] = [T::LEAST, T::GREATEST].map(T::convert::<i128>);
    (whole >= least).then(|| T::of_i128(whole.min(greatest)))
}
