//! The cells of a raster that hold its mark for no data.

use ndsegtree_core::algebra::Scalar;
use ndsegtree_core::any_tree::kinds::DType;
use ndsegtree_core::any_tree::values::Array;
use ndsegtree_core::error::{Error, Result};
use ndsegtree_core::support::memory;

use super::contents::Saved;

/// How far an extreme mark may be from the cells that hold it, as a share of itself. The least `f32` is often
/// written as -3.40282e38, or even as -3.4e38.
const MARK_ROUNDING: f64 = 1e-3;

/// Whether a mark for no data is so large or so small that no measurement lies near it.
fn is_extreme(mark: f64) -> bool {
    mark.is_normal() && !(1e-30..1e30).contains(&mark.abs())
}

/// The limit of a wide integer type that a mark for no data was rounded from, as -2.14748e9 is from -2^31.
fn rounded_limit(mark: Scalar) -> Option<Scalar> {
    let ranges = [DType::I32, DType::U32, DType::I64, DType::U64].map(DType::range);
    let mut limits = ranges.into_iter().flatten().flat_map(<[i128; 2]>::from).map(Scalar::Int);
    let has_all_digits = matches!(mark, Scalar::Int(whole) if whole % 1000 != 0);
    limits.find(|limit| !has_all_digits && (limit.to_f64() / mark.to_f64() - 1.0).abs() < 1e-5)
}

/// The value that the marked cells hold, which is not the mark if that was written to fewer digits.
fn as_held(mark: Scalar, cells: &Array) -> Scalar {
    let is_narrow = |cell: Scalar| Scalar::from(cell.to::<f32>()) == cell || cell.to_f64().is_nan();
    let in_type = |value: Scalar| value.cast(cells.dtype()).ok();
    let as_f32 = (cells.dtype() == DType::F64 && cells.iter().all(is_narrow))
        .then(|| Scalar::from(mark.to::<f32>()));
    let as_integer = match mark {
        Scalar::Float(whole) if whole.fract() == 0.0 => Scalar::Int(whole as i128),
        other => other,
    };
    let exact = in_type(mark).or(in_type(as_integer));
    let mut candidates =
        [exact, rounded_limit(mark).and_then(in_type), as_f32].into_iter().flatten();
    candidates.find(|&value| cells.iter().any(|cell| cell == value)).unwrap_or(mark)
}

impl Saved {
    /// Whether each cell holds a raster's mark for no data.
    #[doc(hidden)]
    pub fn marked_cells(&self, mark: Scalar) -> Result<Vec<bool>, Error> {
        let (cells, real) = (self.values.iter(), mark.to_f64());
        if real.is_nan() {
            return memory::collect(cells.map(|cell| cell.to_f64().is_nan()));
        }
        if is_extreme(real) && self.values.dtype() == DType::F64 {
            let is_near = |cell: Scalar| (cell.to_f64() / real - 1.0).abs() <= MARK_ROUNDING;
            return memory::collect(cells.map(is_near));
        }
        let held = as_held(mark, &self.values);
        memory::collect(cells.map(|cell| cell == held))
    }

    /// Gives the identity to each cell for which a mask is true.
    #[doc(hidden)]
    pub fn blank_cells(&mut self, mask: &[bool]) -> Result<(), Error> {
        let identity = self.spec.identity();
        let holds_identity = identity.cast(self.values.dtype()).is_ok();
        let dtype = if holds_identity { self.values.dtype() } else { self.spec.dtype };
        let cells = self.values.borrowed().cast(dtype)?;
        let blanked = |(cell, &is_blank): (Scalar, &bool)| if is_blank { identity } else { cell };
        self.values = Array::collect(dtype, cells.iter().zip(mask).map(blanked))?;
        Ok(())
    }
}
