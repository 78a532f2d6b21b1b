//! Shapes, indices and boxes as users write them, and the checked form that the engines take.

use std::ops::{Deref, Range, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive};

use crate::error::{Error, Result};

pub use crate::error::MAX_RANK;

/// The rank parameter of a tree whose number of axes is chosen at run time.
///
/// ```
/// use ndsegtree::{DYN, SegTree, op::Sum};
/// let mut grid = SegTree::<Sum<i64>, DYN>::new(vec![4, 5, 6])?;
/// grid.update(vec![0..2, 0..5, 1..2], 1);
/// assert_eq!(grid.query(vec![0..4, 0..5, 0..6]), 10);
/// # Ok::<(), ndsegtree::Error>(())
/// ```
pub const DYN: usize = 0;

/// A half-open range that is known to lie on its axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub lo: usize,
    pub hi: usize,
}

impl Span {
    #[inline(always)]
    pub fn checked(start: i128, end: i128, axis: usize, len: usize) -> Result<Span> {
        if 0 <= start && start <= end && end <= len as i128 {
            Ok(Span { lo: start as usize, hi: end as usize })
        } else {
            Err(Error::BadRange { row: None, axis, start, end, len })
        }
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.hi - self.lo
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.hi == self.lo
    }

    /// The same span, read as two words. A kernel that read it as one vector, just after the caller
    /// had written two words, would wait for the previous call's writes to reach the cache.
    #[inline(always)]
    pub fn apart(self) -> Span {
        Span { lo: std::hint::black_box(self.lo), hi: std::hint::black_box(self.hi) }
    }

    /// The number of indices that the two share.
    #[inline(always)]
    pub fn overlap(self, other: Span) -> usize {
        self.hi.min(other.hi).saturating_sub(self.lo.max(other.lo))
    }
}

/// A box that is held on the stack.
#[derive(Clone, Copy)]
pub struct Spans {
    rank: usize,
    spans: [Span; MAX_RANK],
}

impl Spans {
    #[inline(always)]
    pub fn from_fn(rank: usize, span_of: impl Fn(usize) -> Span) -> Self {
        let mut spans = [Span::default(); MAX_RANK];
        for (axis, span) in spans[..rank].iter_mut().enumerate() {
            *span = span_of(axis);
        }
        Self { rank, spans }
    }

    /// The box of one cell.
    pub fn of_cell(index: &[usize]) -> Self {
        Self::from_fn(index.len(), |axis| Span { lo: index[axis], hi: index[axis] + 1 })
    }

    /// The same box, but for one axis.
    #[inline(always)]
    pub fn with(mut self, axis: usize, span: Span) -> Self {
        self.spans[axis] = span;
        self
    }

    /// The cells that two boxes share. The boxes meet.
    pub fn shared(a: &[Span], b: &[Span]) -> Self {
        Self::from_fn(a.len(), |axis| Span {
            lo: a[axis].lo.max(b[axis].lo),
            hi: a[axis].hi.min(b[axis].hi),
        })
    }

    /// The same box, counted from the first corner of one that holds it.
    pub fn counted_from(&self, outer: &[Span]) -> Self {
        Self::from_fn(self.rank, |axis| Span {
            lo: self.spans[axis].lo - outer[axis].lo,
            hi: self.spans[axis].hi - outer[axis].lo,
        })
    }

    /// The reverse of `counted_from`.
    pub fn moved_to(&self, outer: &[Span]) -> Self {
        Self::from_fn(self.rank, |axis| Span {
            lo: self.spans[axis].lo + outer[axis].lo,
            hi: self.spans[axis].hi + outer[axis].lo,
        })
    }
}

impl Deref for Spans {
    type Target = [Span];

    #[inline(always)]
    fn deref(&self) -> &[Span] {
        &self.spans[..self.rank]
    }
}

/// The number of cells in a box of a grid that fits in memory.
#[inline(always)]
pub fn volume(spans: &[Span]) -> usize {
    #[inline(never)]
    fn of_any_rank(spans: &[Span]) -> usize {
        spans.iter().fold(1, |count, span| count.wrapping_mul(span.len()))
    }
    // The other axes of an empty box may be of any length.
    match spans {
        [rows, columns] => rows.len().wrapping_mul(columns.len()),
        _ => of_any_rank(spans),
    }
}

#[inline(always)]
pub fn is_empty(spans: &[Span]) -> bool {
    spans.iter().any(|span| span.lo == span.hi)
}

/// Whether a box shares a cell with a window.
#[inline(always)]
pub fn meets(spans: &[Span], window: &[Span]) -> bool {
    spans.iter().zip(window).all(|(span, &window)| span.overlap(window) > 0)
}

#[inline(always)]
pub fn is_one_cell(spans: &[Span]) -> bool {
    spans.iter().all(|span| span.len() == 1)
}

/// The box that covers a whole grid.
pub fn whole(shape: &[usize]) -> Vec<Span> {
    shape.iter().map(|&hi| Span { lo: 0, hi }).collect()
}

/// The number of cells, or `usize::MAX` if there are more.
pub fn cell_count(shape: &[usize]) -> usize {
    shape.iter().fold(1, |count, &len| count.saturating_mul(len))
}

/// The index of the cell at a position in row order.
pub fn unravel(mut position: usize, shape: &[usize]) -> [usize; MAX_RANK] {
    let mut index = [0; MAX_RANK];
    for (at, &len) in index.iter_mut().zip(shape).rev() {
        (position, *at) = (position / len, position % len);
    }
    index
}

#[inline(always)]
pub fn check_rank(expected: usize, found: usize) -> Result<()> {
    if expected == found { Ok(()) } else { Err(Error::RankMismatch { expected, found }) }
}

/// Checks a new tree's shape against its rank parameter.
pub fn checked_shape<const D: usize>(shape: &impl Dims<D>) -> Result<&[usize]> {
    let shape = shape.dims();
    if D != DYN {
        check_rank(D, shape.len())?;
    }
    match shape.len() {
        1..=MAX_RANK => Ok(shape),
        rank => Err(Error::UnsupportedRank { rank }),
    }
}

mod sealed {
    use super::{Result, Span};

    pub trait Dims {
        fn dims(&self) -> &[usize];
    }

    pub trait AxisRange {
        fn ends(&self, len: usize) -> (i128, i128);
    }

    pub trait Region {
        /// Writes one span for each axis of `shape` to the start of `out`.
        fn resolve(&self, shape: &[usize], out: &mut [Span]) -> Result<()>;
    }
}
pub use sealed::Region as Resolve;

/// One number for each axis, as a shape or as the index of a cell: `[usize; D]`, or a slice or
/// `Vec` whose length is checked at run time.
pub trait Dims<const D: usize>: sealed::Dims {}

/// The part of one axis that a box takes: any form of range over `usize`, or a single index.
pub trait AxisRange: sealed::AxisRange + Sync {}

/// A box: one [`AxisRange`] for each axis.
///
/// An array holds ranges of one form, and a tuple can mix them. A slice or `Vec` has its length
/// checked at run time. With one axis, a bare range will do.
///
/// ```
/// use ndsegtree::{SegTree, op::Sum};
/// let mut grid = SegTree::<Sum<i64>, 2>::new([8, 8])?;
/// grid.update([0..2, 3..6], 1);
/// assert_eq!(grid.query((.., 3..=4)), 4);
/// assert_eq!(grid.query((1, 2..)), 3);
/// # Ok::<(), ndsegtree::Error>(())
/// ```
pub trait Region<const D: usize>: sealed::Region + Sync {}

macro_rules! axis_ranges {
    ($($form:ty => |$range:pat_param, $len:pat_param| $ends:expr;)*) => {$(
        impl sealed::AxisRange for $form {
            #[inline(always)]
            fn ends(&self, $len: usize) -> (i128, i128) {
                let $range = self;
                $ends
            }
        }
        impl AxisRange for $form {}
        impl sealed::Region for $form {
            #[inline(always)]
            fn resolve(&self, shape: &[usize], out: &mut [Span]) -> Result<()> {
                resolve_all(std::slice::from_ref(self), shape, out)
            }
        }
        impl Region<1> for $form {}
    )*};
}

axis_ranges! {
    usize => |&at, _| (at as i128, at as i128 + 1);
    Range<usize> => |range, _| (range.start as i128, range.end as i128);
    RangeInclusive<usize> => |range, _| (*range.start() as i128, *range.end() as i128 + 1);
    RangeFrom<usize> => |range, len| (range.start as i128, len as i128);
    RangeTo<usize> => |range, _| (0, range.end as i128);
    RangeToInclusive<usize> => |range, _| (0, range.end as i128 + 1);
    RangeFull => |_, len| (0, len as i128);
}

#[inline(always)]
fn resolve_one(range: &impl AxisRange, axis: usize, shape: &[usize]) -> Result<Span> {
    let (start, end) = range.ends(shape[axis]);
    Span::checked(start, end, axis, shape[axis])
}

#[inline(always)]
fn resolve_all(ranges: &[impl AxisRange], shape: &[usize], out: &mut [Span]) -> Result<()> {
    check_rank(shape.len(), ranges.len())?;
    for (axis, range) in ranges.iter().enumerate() {
        out[axis] = resolve_one(range, axis, shape)?;
    }
    Ok(())
}

macro_rules! lists {
    ($([$($size:tt)*] $dims:ty, $region:ty;)*) => {$(
        impl<$($size)*> sealed::Dims for $dims {
            #[inline(always)]
            fn dims(&self) -> &[usize] {
                self
            }
        }
        impl<const D: usize> Dims<D> for $dims {}
        impl<R: AxisRange, $($size)*> sealed::Region for $region {
            #[inline(always)]
            fn resolve(&self, shape: &[usize], out: &mut [Span]) -> Result<()> {
                resolve_all(self, shape, out)
            }
        }
        impl<R: AxisRange, const D: usize> Region<D> for $region {}
    )*};
}

lists! {
    [const D: usize] [usize; D], [R; D];
    [] [usize], [R];
    [] Vec<usize>, Vec<R>;
}

impl<T: sealed::Dims + ?Sized> sealed::Dims for &T {
    #[inline(always)]
    fn dims(&self) -> &[usize] {
        (**self).dims()
    }
}
impl<T: Dims<D> + ?Sized, const D: usize> Dims<D> for &T {}

impl<T: sealed::Region + ?Sized> sealed::Region for &T {
    #[inline(always)]
    fn resolve(&self, shape: &[usize], out: &mut [Span]) -> Result<()> {
        (**self).resolve(shape, out)
    }
}
impl<T: Region<D> + ?Sized, const D: usize> Region<D> for &T {}

macro_rules! tuples {
    ($($rank:literal: $($form:ident $axis:tt)+;)*) => {$(
        impl<$($form: AxisRange),+> sealed::Region for ($($form,)+) {
            #[inline(always)]
            fn resolve(&self, shape: &[usize], out: &mut [Span]) -> Result<()> {
                check_rank(shape.len(), $rank)?;
                $(out[$axis] = resolve_one(&self.$axis, $axis, shape)?;)+
                Ok(())
            }
        }
        impl<$($form: AxisRange),+> Region<$rank> for ($($form,)+) {}
        impl<$($form: AxisRange),+> Region<DYN> for ($($form,)+) {}
    )*};
}

tuples! {
    1: A 0;
    2: A 0 B 1;
    3: A 0 B 1 C 2;
    4: A 0 B 1 C 2 D 3;
    5: A 0 B 1 C 2 D 3 E 4;
    6: A 0 B 1 C 2 D 3 E 4 F 5;
    7: A 0 B 1 C 2 D 3 E 4 F 5 G 6;
    8: A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7;
}

/// Checks a box against a shape and hands its spans to `then`.
#[inline(always)]
pub fn with_spans<T>(
    region: &(impl Resolve + ?Sized),
    shape: &[usize],
    then: impl FnOnce(&[Span]) -> T,
) -> Result<T> {
    let mut spans = [Span::default(); MAX_RANK];
    region.resolve(shape, &mut spans)?;
    Ok(then(&spans[..shape.len()]))
}

/// Checks a box against a shape.
#[inline(always)]
pub fn resolved(region: &(impl Resolve + ?Sized), shape: &[usize]) -> Result<Spans> {
    let mut spans = [Span::default(); MAX_RANK];
    region.resolve(shape, &mut spans)?;
    Ok(Spans { rank: shape.len(), spans })
}

/// Finds the first bad box of a batch.
#[inline(always)]
pub fn check_all<'a, R: Resolve + 'a>(
    regions: impl Iterator<Item = &'a R>,
    shape: &[usize],
) -> Result<()> {
    regions.enumerate().try_for_each(|(row, region)| {
        with_spans(region, shape, |_| ()).map_err(|error| error.in_row(row))
    })
}

/// Checks that a box can be divided into this many bins, each with a cell in it.
pub fn check_bins(spans: &[Span], bins: &[usize]) -> Result<()> {
    check_rank(spans.len(), bins.len())?;
    match spans.iter().zip(bins).position(|(span, &bins)| bins > span.len()) {
        None => Ok(()),
        Some(axis) => Err(Error::Invalid(format!(
            "cannot divide {} cells into {} bins on axis {axis}",
            spans[axis].len(),
            bins[axis]
        ))),
    }
}
