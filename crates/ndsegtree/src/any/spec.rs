//! What describes a grid, apart from its contents.

use serde::{Deserialize, Serialize};

use super::kinds::{Change, DType, OpKind, Storage};
use crate::algebra::Scalar;
use crate::axis::{Axis, AxisInfo, Scale};
use crate::error::{Error, Result};
use crate::region::{DYN, check_rank, checked_shape};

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
        let [least, most] = match self.dtype.range() {
            Some((least, most)) => [least, most].map(Scalar::Int),
            None => [f64::NEG_INFINITY, f64::INFINITY].map(Scalar::Float),
        };
        match self.op {
            _ if self.storage == Storage::Lazy => None,
            OpKind::Min => Some(most),
            OpKind::Max => Some(least),
            _ => None,
        }
    }

    /// Each axis, as it turns coordinates into cells.
    pub fn coordinate_axes(&self) -> Vec<Axis> {
        let axes = self.axes.iter().zip(&self.shape);
        axes.map(|(info, &len)| Axis::new(info.scale, Some(len))).collect()
    }

    /// Checks that the parts fit together, without allocating anything.
    pub fn check(&self) -> Result<(), Error> {
        use OpKind::*;
        let Self { op, dtype, .. } = *self;
        checked_shape::<DYN>(&self.shape)?;
        check_rank(self.shape.len(), self.axes.len())?;
        let (lazy, arithmetic) = (self.storage == Storage::Lazy, matches!(op, Sum | Product));
        let sound = |axis: &AxisInfo| match axis.scale {
            Scale::Index => true,
            Scale::Extent { lo, hi } => lo < hi && (hi - lo).is_finite(),
            Scale::Time { step, .. } => step > 0,
        };
        let fault = match (self.modulus, dtype.range()) {
            _ if !self.axes.iter().all(sound) => "an extent must be finite and run upwards, and a time step must be positive".into(),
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
