//! Whether a total could have wrapped.
//!
//! A `SizeBound` answers "no" at once for nearly every grid. Where it cannot, the rest of this
//! module works the answer out exactly.
//!
//! The grid is halved until, in each part, the boxes that only partly cover it are too small in
//! value to change how many times a cell has wrapped.

use std::ops::ControlFlow;

use ndsegtree_core::algebra::{Arithmetic, Number};
use ndsegtree_core::any_tree::kinds::{Change, DType, OpKind, Storage};
use ndsegtree_core::any_tree::values::Array;
use ndsegtree_core::each_item;
use ndsegtree_core::engines::corners::Corners;
use ndsegtree_core::error::{Error, Result};
use ndsegtree_core::region::{self, DYN, Region, Span, is_empty, with_spans};
use ndsegtree_core::support::memory;
use num_bigint::BigInt;
use num_traits::ToPrimitive;

use crate::grid::AnyGrid;
use crate::saved::contents::Saved;

/// Bounds on the sizes of a sum grid's cells and totals, which tell when none can have wrapped.
///
/// A bound never falls, and takes every box to overlap every other. So it proves that a number
/// fits a type, and never that it does not.
///
/// ```
/// use ndsegtree_any::{Change, DType, SizeBound};
///
/// // Add 2^62 to a box of four cells.
/// let bound = SizeBound::default().after(Change::Add, &vec![1i64 << 62].into(), [4.0]);
/// assert!(bound.cells_fit(DType::I64));
/// assert!(!bound.sums_fit(4.0, DType::I64));
/// assert!(bound.sums_fit(4.0, DType::I128));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SizeBound {
    /// No cell is further from zero.
    cell: f64,
    /// The sizes of all the cells add up to no more.
    total: f64,
}

fn size(item: impl Number) -> f64 {
    item.convert::<f64>().abs()
}

impl SizeBound {
    /// The largest size that a type is sure to hold. It leaves room for the bounds' own rounding.
    pub fn limit(dtype: DType) -> f64 {
        const WHOLE_FLOATS: i128 = 1 << f64::MANTISSA_DIGITS;
        match dtype.range() {
            None => f64::INFINITY,
            Some((_, most)) if most < WHOLE_FLOATS => most as f64,
            // A subtraction is kept as a negative, which takes the top bit.
            Some(_) if dtype == DType::U64 => Self::limit(DType::I64),
            Some((_, most)) => most as f64 * (1.0 - 1e-6),
        }
    }

    /// The bound for a grid of these cells.
    pub fn of_cells(cells: &Array) -> Self {
        let include =
            |bound: Self, size: f64| Self { cell: bound.cell.max(size), total: bound.total + size };
        each_item!(cells, items => items.iter().copied().map(size).fold(Self::default(), include))
    }

    /// The bound for a saved grid.
    pub fn of(saved: &Saved) -> Result<Self, Error> {
        let Some((lo, hi)) = &saved.boxes else {
            let mut bound = Self::default();
            saved.values.for_each_part(&mut |_, part| {
                let Self { cell, total } = Self::of_cells(&part);
                bound = Self { cell: bound.cell.max(cell), total: bound.total + total };
                Ok::<_, Error>(())
            })?;
            return Ok(bound);
        };
        let volumes = Corners::new(lo, hi).volumes(saved.spec.shape.len());
        Ok(Self::default().after(Change::Add, &saved.values.wide()?, volumes))
    }

    /// The bound after some updates. `volumes` has the number of cells in each box, or more.
    /// `values` has one value for all, or one for each.
    #[must_use]
    pub fn after(
        self,
        change: Change,
        values: &Array,
        volumes: impl IntoIterator<Item = f64>,
    ) -> Self {
        let volumes = volumes.into_iter();
        each_item!(values, items => match items[..] {
            [only] => volumes.fold(self, |bound, volume| bound.step(change, size(only), volume)),
            _ => volumes
                .zip(items.iter())
                .fold(self, |bound, (volume, &item)| bound.step(change, size(item), volume)),
        })
    }

    #[inline(always)]
    fn step(self, change: Change, size: f64, volume: f64) -> Self {
        let Self { cell, total } = self;
        match change {
            Change::Multiply => Self { cell: cell * size.max(1.0), total: total * size.max(1.0) },
            Change::Assign => Self { cell: cell.max(size), total: total + size * volume },
            _ => Self { cell: cell + size, total: total + size * volume },
        }
    }

    /// The best bound known for a box of a grid. A lazy grid tells its own extremes, which matters
    /// since multiplying makes a running bound race ahead of the cells.
    pub fn tightened(self, grid: &AnyGrid, region: impl Region<DYN>) -> Result<Self, Error> {
        if grid.spec().storage != Storage::Lazy {
            return Ok(self);
        }
        let volume: f64 = with_spans(&region, &grid.spec().shape, |spans| {
            spans.iter().map(|span| span.len() as f64).product()
        })?;
        if volume == 0.0 {
            return Ok(Self::default());
        }
        let least = grid.aggregate(&region, OpKind::Min)?.to_f64();
        let most = grid.aggregate(&region, OpKind::Max)?.to_f64();
        let cell = least.abs().max(most.abs());
        Ok(Self { cell, total: cell * volume })
    }

    /// No cell is further from zero than this, but for the bound's own rounding.
    pub fn largest_cell(self) -> f64 {
        self.cell
    }

    /// Whether a type is sure to hold every cell.
    pub fn cells_fit(self, dtype: DType) -> bool {
        self.cell <= Self::limit(dtype)
    }

    /// Whether a type is sure to hold the sum of any `count` cells.
    pub fn sums_fit(self, count: f64, dtype: DType) -> bool {
        self.total.min(self.cell * count) <= Self::limit(dtype)
    }

    /// Whether a type is sure to hold every sum.
    pub fn totals_fit(self, dtype: DType) -> bool {
        self.total <= Self::limit(dtype)
    }
}

/// A value in each cell of a box with these lengths. Its volume may pass 128 bits.
fn spread(value: i128, lens: impl Iterator<Item = usize>) -> BigInt {
    lens.fold(BigInt::from(value), |total, len| total * len)
}

fn exact_sum(items: impl Iterator<Item = i128>) -> BigInt {
    let (mut total, mut recent) = (BigInt::ZERO, 0i128);
    for item in items {
        recent = recent.checked_add(item).unwrap_or_else(|| {
            total += recent;
            item
        });
    }
    total + recent
}

impl AnyGrid {
    fn check_integer_sum(&self) -> Result<()> {
        let spec = self.spec();
        if spec.can_answer(OpKind::Sum) && spec.modulus.is_none() && spec.dtype.range().is_some() {
            return Ok(());
        }
        Err(Error::Invalid("only a plain sum of integers can wrap".into()))
    }

    /// A sparse grid's boxes. An unsigned grid keeps a subtraction as its wrapped negative, so
    /// values are read as signed.
    fn additions(&self) -> Result<Vec<Addition<'_>>> {
        let (spans, values) = self.kept_boxes()?;
        let values = match values {
            Array::U64(items) => memory::collect(items.iter().map(|&item| i128::from(item as i64))),
            values => {
                each_item!(values, items => memory::collect(items.iter().map(|item| item.convert())))
            }
        }?;
        let boxes = spans.chunks_exact(self.spec().shape.len()).zip(values);
        memory::collect(boxes.map(|(spans, value)| Addition { spans, value }))
    }

    /// In a sparse grid of integer sums, whether a type is proven to hold every cell. It looks at
    /// where the boxes overlap, and gives up after a few hundred passes over them.
    pub fn boxes_pile_within(&self, dtype: DType) -> Result<bool, Error> {
        self.check_integer_sum()?;
        let range = dtype.range().filter(|_| dtype.size() <= 8);
        let range = range
            .ok_or_else(|| Error::Invalid(format!("{dtype} is not an integer of up to 64 bits")))?;
        let has_not_wrapped = |wraps: i128, _: &[Span]| match wraps {
            0 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        };
        Ok(for_each_wrap_count(
            &self.additions()?,
            &region::whole(&self.spec().shape),
            range,
            has_not_wrapped,
        ))
    }

    /// The nearest float to the sum of a box of integers, however large. It takes time in
    /// proportion to the box's cells, or to a sparse grid's boxes.
    ///
    /// ```
    /// use ndsegtree::any::{AnyGrid, DType, OpKind, Scalar, Spec, Storage};
    ///
    /// let mut grid = AnyGrid::new(Spec::new(Storage::Sparse, OpKind::Sum, DType::I64, vec![4]))?;
    /// grid.update((..,), (1i64 << 62).into())?;
    /// assert_eq!(grid.query((..,))?, Scalar::Int(0));
    /// assert_eq!(grid.unwrapped_sum((..,))?, 2f64.powi(64));
    /// # Ok::<(), ndsegtree::Error>(())
    /// ```
    pub fn unwrapped_sum(&self, region: impl Region<DYN>) -> Result<f64, Error> {
        self.check_integer_sum()?;
        let total = if self.spec().storage == Storage::Sparse {
            with_spans(&region, &self.spec().shape, |window| self.sum_of_boxes(window))??
        } else {
            each_item!(self.cells(region)?, items => exact_sum(items.iter().map(|item| item.convert())))
        };
        Ok(total.to_f64().expect("every integer has a nearest float"))
    }

    fn sum_of_boxes(&self, window: &[Span]) -> Result<BigInt> {
        let additions = self.additions()?;
        let share = |addition: &Addition| {
            spread(
                addition.value,
                addition.spans.iter().zip(window).map(|(span, &window)| span.overlap(window)),
            )
        };
        let mut total: BigInt = additions.iter().map(share).sum();
        // In uint64 a "negative" box may instead have added 2^63 or more. Either way, each cell is
        // its sum taken round into the type's range.
        if self.spec().dtype == DType::U64 && additions.iter().any(|addition| addition.value < 0) {
            let finished =
                for_each_wrap_count(&additions, window, (0, u64::MAX.into()), |wraps, part| {
                    total -= spread(wraps, part.iter().map(|span| span.len())) << u64::BITS;
                    ControlFlow::Continue(())
                });
            if !finished {
                let reason =
                    "too many boxes overlap to tell which uint64 cells have wrapped: use int128";
                return Err(Error::Invalid(reason.into()));
            }
        }
        Ok(total)
    }
}

/// The search visits at most this many boxes, and this many more for each box of the pile.
const FIXED_EFFORT: usize = 1 << 24;
const EFFORT_PER_BOX: usize = 256;

/// A box and its value.
#[derive(Clone, Copy)]
pub struct Addition<'a> {
    pub spans: &'a [Span],
    pub value: i128,
}

/// A part of the grid that is still to be looked at.
struct CheckedPart<'a> {
    spans: Vec<Span>,
    /// The sum of the boxes that cover all of it.
    base: i128,
    /// The boxes that cover some of it.
    partial: Vec<Addition<'a>>,
}

impl<'a> CheckedPart<'a> {
    /// `None` if the sum passes 128 bits.
    fn new(spans: Vec<Span>, mut base: i128, additions: &[Addition<'a>]) -> Option<Self> {
        let mut partial = Vec::new();
        for &addition in additions {
            let pairs = || spans.iter().zip(addition.spans);
            if pairs().all(|(own, &other)| own.overlap(other) == own.len()) {
                base = base.checked_add(addition.value)?;
            } else if addition.value != 0 && pairs().all(|(own, &other)| own.overlap(other) > 0) {
                partial.push(addition);
            }
        }
        Some(Self { spans, base, partial })
    }

    /// Bounds on the part's least and greatest cells.
    fn bounds(&self) -> [i128; 2] {
        self.partial.iter().fold([self.base; 2], |[least, most], addition| {
            [
                least.saturating_add(addition.value.min(0)),
                most.saturating_add(addition.value.max(0)),
            ]
        })
    }

    /// The part's two halves, cut at the middle edge on the axis that has most edges. The caller has
    /// found that some box covers the part only partly, so there is an edge to cut at.
    fn halves(&self) -> [Vec<Span>; 2] {
        let inner_edges = |axis: usize| {
            let Span { lo, hi } = self.spans[axis];
            let edges = self
                .partial
                .iter()
                .flat_map(move |addition| [addition.spans[axis].lo, addition.spans[axis].hi]);
            edges.filter(move |&edge| lo < edge && edge < hi)
        };
        let axis =
            (0..self.spans.len()).max_by_key(|&axis| inner_edges(axis).count()).expect("an axis");
        let mut edges: Vec<_> = inner_edges(axis).collect();
        let middle = edges.len() / 2;
        let cut = *edges.select_nth_unstable(middle).1;
        let (mut before, mut after) = (self.spans.clone(), self.spans.clone());
        before[axis].hi = cut;
        after[axis].lo = cut;
        [before, after]
    }
}

/// Divides a window into parts, and calls `visit(wraps, part)` on each. Every cell of a part has
/// wrapped that many times round the range `least..=most`. The range has at most 64 bits.
///
/// Returns whether it got to the end. It does not if `visit` breaks, or the search is too long.
pub fn for_each_wrap_count(
    additions: &[Addition],
    window: &[Span],
    (least, most): (i128, i128),
    mut visit: impl FnMut(i128, &[Span]) -> ControlFlow<()>,
) -> bool {
    let wraps_of = |cell: i128| cell.saturating_sub(least).div_euclid(most - least + 1);
    let mut effort = FIXED_EFFORT + EFFORT_PER_BOX * additions.len();
    let mut search = || {
        let mut parts = vec![CheckedPart::new(window.to_vec(), 0, additions)?];
        while let Some(part) = parts.pop() {
            let [first, last] = part.bounds().map(wraps_of);
            if first == last {
                visit(first, &part.spans).continue_value()?;
                continue;
            }
            effort = effort.checked_sub(part.partial.len())?;
            for half in part.halves() {
                parts.push(CheckedPart::new(half, part.base, &part.partial)?);
            }
        }
        Some(())
    };
    is_empty(window) || search().is_some()
}
