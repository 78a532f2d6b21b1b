//! What describes a grid, apart from its contents.

use ndsegtree_axes::{Axis, AxisInfo, Scale};
use ndsegtree_core::algebra::Scalar;
use ndsegtree_core::any_tree::kinds::{Change, DType, OpKind, Storage};
use ndsegtree_core::error::{Error, Result};
use ndsegtree_core::region::{DYN, check_rank, checked_shape};
use ndsegtree_core::support::available;
use serde::{Deserialize, Serialize};

/// Everything about a grid but its contents.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Spec {
    /// Which tree holds it.
    pub storage: Storage,
    /// The operation. For a lazy grid, it is only the default query: sum, min or max.
    pub op: OpKind,
    /// The type of a cell.
    pub dtype: DType,
    /// Makes an integer sum or product modular.
    pub modulus: Option<u64>,
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// One entry for each axis.
    pub axes: Vec<AxisInfo>,
    /// Whether Python opens the saved cells as a `Grid`, in place of a tree. Nothing else heeds it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub array: bool,
    /// The number that marked the cells with no data in the raster that the grid started from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nodata_mark: Option<f64>,
}

impl Spec {
    /// A grid of plain indices, with no modulus.
    pub fn new(storage: Storage, op: OpKind, dtype: DType, shape: Vec<usize>) -> Self {
        Self {
            storage,
            op,
            dtype,
            modulus: None,
            array: false,
            nodata_mark: None,
            axes: vec![AxisInfo::default(); shape.len()],
            shape,
        }
    }

    /// The type of the arrays that the grid takes without converting, and returns.
    pub fn wide(&self) -> DType {
        if self.modulus.is_some() { DType::U64 } else { self.dtype.wide() }
    }

    /// Whether this grid can make a change.
    pub fn can_apply(&self, change: Change) -> bool {
        self.storage == Storage::Lazy
            || matches!(
                (change, self.op),
                (Change::Combine, _)
                    | (Change::Add | Change::Subtract, OpKind::Sum)
                    | (Change::Multiply, OpKind::Product)
            )
    }

    /// Whether this grid can answer a query.
    pub fn can_answer(&self, op: OpKind) -> bool {
        op == self.op
            || self.storage == Storage::Lazy
                && matches!(op, OpKind::Sum | OpKind::Min | OpKind::Max)
    }

    /// What a cell that no box has touched holds, in a min or max grid.
    pub fn untouched(&self) -> Option<Scalar> {
        let is_extreme = matches!(self.op, OpKind::Min | OpKind::Max);
        (is_extreme && self.storage != Storage::Lazy).then(|| self.identity())
    }

    /// What a cell holds before any update.
    pub fn identity(&self) -> Scalar {
        match self.op {
            OpKind::Min | OpKind::Max if self.storage == Storage::Lazy => Scalar::Int(0),
            op => op.identity(self.dtype),
        }
    }

    /// Each axis, as it turns coordinates into cells. Panics unless the axes pass [`check`](Self::check).
    pub fn coordinate_axes(&self) -> Vec<Axis> {
        self.try_coordinate_axes().expect("the axes have been checked")
    }

    fn try_coordinate_axes(&self) -> Result<Vec<Axis>> {
        self.axes.iter().zip(&self.shape).map(|(info, &len)| Axis::of(info, len)).collect()
    }

    /// Takes the shape, and the meaning of each position, from some axes.
    pub fn set_axes(&mut self, axes: &[Axis]) {
        self.shape = axes.iter().map(Axis::cell_count).collect();
        self.axes = axes.iter().map(Axis::info).collect();
    }

    /// Whether the axes are a genome's, so that the first may have [`lengths`](AxisInfo::lengths).
    #[doc(hidden)]
    pub fn can_have_lengths(&self) -> bool {
        let [labels, positions] = &self.axes[..] else { return false };
        let are_numbers = matches!(positions.scale, Scale::Index | Scale::Extent { .. });
        labels.scale == Scale::Labels && are_numbers && !positions.scale.falls() && !positions.wrap
    }

    /// The axes that have more than one cell and no labels, or else the longest.
    #[doc(hidden)]
    pub fn position_axes(&self) -> Vec<usize> {
        let all = 0..self.shape.len();
        let has_positions =
            |&axis: &usize| self.axes[axis].scale != Scale::Labels && self.shape[axis] > 1;
        match Vec::from_iter(all.clone().filter(has_positions)) {
            none if none.is_empty() => Vec::from_iter(all.max_by_key(|&axis| self.shape[axis])),
            some => some,
        }
    }

    /// Dense or sparse, for a grid of so many boxes, if that is known.
    ///
    /// It is dense if it has at most 2²⁸ cells, and the work fits in half of the memory available. But a
    /// large sum along labelled lines, such as a genome, is sparse if that makes it smaller.
    pub fn suggested_storage(&self, boxes: Option<usize>) -> Storage {
        const MOST_CELLS: f64 = (1u64 << 28) as f64;
        const FEW_CELLS: f64 = (1u64 << 20) as f64;
        /// A box on two axes takes as many bytes as this many cells.
        const CELLS_PER_BOX: f64 = 5.0;
        let cells: f64 = self.shape.iter().map(|&len| len as f64).product();
        let has_labels = self.axes.iter().any(|axis| axis.scale == Scale::Labels);
        let is_lines = has_labels && self.op == OpKind::Sum && self.position_axes().len() == 1;
        let is_thin =
            boxes.is_some_and(|boxes| cells > FEW_CELLS.max(boxes as f64 * CELLS_PER_BOX));

        // The tree, a working copy, and the cells.
        let tree_len = |&len: &usize| if len > 1 { len as f64 * 1.34 + 1.0 } else { len as f64 };
        let slots = 2.0 * self.shape.iter().map(tree_len).product::<f64>() + cells;
        let slot = if self.op == OpKind::Product { 40 } else { self.dtype.size() };
        let room = available::bytes().unwrap_or(8 << 30) as f64 / 2.0;
        let fits = cells <= MOST_CELLS && slots * slot as f64 <= room;
        if fits && !(is_lines && is_thin) { Storage::Dense } else { Storage::Sparse }
    }

    /// Checks that the parts fit together, without allocating anything.
    pub fn check(&self) -> Result<(), Error> {
        use OpKind::*;
        let Self { op, dtype, .. } = *self;
        checked_shape::<DYN>(&self.shape)?;
        check_rank(self.shape.len(), self.axes.len())?;
        let (lazy, arithmetic) = (self.storage == Storage::Lazy, matches!(op, Sum | Product));
        self.try_coordinate_axes()?;
        let mut with_lengths = (0..self.axes.len()).filter(|&at| !self.axes[at].lengths.is_empty());
        if with_lengths.any(|axis| axis > 0 || !self.can_have_lengths()) {
            let fault =
                "lengths need an axis of labels, and then one of indices or a rising extent";
            return Err(Error::Invalid(fault.into()));
        }
        let fault = match (self.modulus, dtype.range()) {
            _ if lazy && !matches!(op, Sum | Min | Max) => format!("a lazy grid answers sum, min and max, not {op}"),
            _ if dtype == DType::Bool && (lazy || arithmetic) => "bool cells cannot be added or multiplied: use an integer dtype, or the operation or, and or xor".into(),
            (None, None) if matches!(op, And | Or | Xor | Gcd) => format!("the operation {op} needs integers, not {dtype}"),
            (None, _) => return Ok(()),
            _ if lazy || !arithmetic => "a modulus goes only with a sum or a product".into(),
            (Some(0), _) => "the modulus must be at least 1".into(),
            (Some(modulus), Some((_, most))) if i128::from(modulus - 1) <= most => return Ok(()),
            (Some(modulus), _) => format!("{dtype} cannot hold every remainder modulo {modulus}"),
        };
        Err(Error::Invalid(fault))
    }
}
