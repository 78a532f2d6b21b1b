//! A running bound on what an integer grid can hold.

use ndsegtree_core::algebra::Number;
use ndsegtree_core::any_tree::kinds::{Change, DType, OpKind, Storage};
use ndsegtree_core::any_tree::values::Array;
use ndsegtree_core::each_item;
use ndsegtree_core::engines::corner_arrays::Corners;
use ndsegtree_core::error::Error;
use ndsegtree_core::region::{DYN, Region, with_spans};

use crate::grid::AnyGrid;
use crate::saved::npz::Saved;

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
    pub fn of(saved: &Saved) -> Self {
        let Some((lo, hi)) = &saved.boxes else { return Self::of_cells(&saved.values) };
        let volumes = Corners::new(lo, hi).volumes(saved.spec.shape.len());
        Self::default().after(Change::Add, &saved.values, volumes)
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
