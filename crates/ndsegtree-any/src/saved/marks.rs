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

/// The cells of a type that hold a raster's mark for no data.
#[derive(Clone, Copy, Debug)]
pub struct NodataMark {
    /// The least and the greatest of their values.
    pub least: Scalar,
    pub most: Scalar,
}

impl NodataMark {
    /// A mark that was written to fewer digits than its cells have may stand for several values. `cell` gives each
    /// of so many cells, which are then searched for one. `None` if no cell of the type can hold the mark.
    pub fn of(
        mark: Scalar,
        dtype: DType,
        count: usize,
        cell: &dyn Fn(usize) -> Scalar,
    ) -> Option<Self> {
        let real = mark.to_f64();
        if is_extreme(real) && dtype.range().is_none() {
            let [least, most] = [-1.0, 1.0].map(|side| {
                (real + side * MARK_ROUNDING * real.abs()).clamp(f64::MIN, f64::MAX).into()
            });
            return Some(Self { least, most });
        }
        let whole = Some(Scalar::Int(real as i128)).filter(|_| real.fract() == 0.0);
        let in_type = |value: Scalar| value.cast(dtype).ok();
        let exact = in_type(mark).or(whole.and_then(in_type));
        let as_f32 = (dtype == DType::F64).then(|| Scalar::from(mark.to::<f32>()));
        let cells = || (0..count).map(cell);
        let is_narrow = |cell: Scalar| Scalar::from(cell.to::<f32>()).is_same(cell);
        let has = |value: &Scalar| cells().any(|cell| cell == *value);
        let others = [rounded_limit(mark).and_then(in_type), as_f32]
            .map(|other| other.filter(|&other| !real.is_nan() && Some(other) != exact));
        let held = match others {
            [None, None] => exact,
            [limit, as_f32] => exact
                .filter(has)
                .or(limit.filter(has))
                .or(as_f32.filter(|_| cells().all(is_narrow))),
        };
        held.map(|held| Self { least: held, most: held })
    }

    /// Whether a cell holds the mark.
    #[inline]
    pub fn is_in(self, cell: Scalar) -> bool {
        match (self.least, cell, self.most) {
            (Scalar::Float(least), Scalar::Float(cell), Scalar::Float(most)) if least < most => {
                (least..=most).contains(&cell)
            }
            (mark, ..) => mark.is_same(cell),
        }
    }
}

impl Saved {
    /// Whether each cell holds a raster's mark for no data.
    #[doc(hidden)]
    pub fn marked_cells(&self, mark: Scalar) -> Result<Vec<bool>, Error> {
        let cells = &self.values;
        let mark = NodataMark::of(mark, cells.dtype(), cells.len(), &|index| cells.get(index));
        memory::collect(cells.iter().map(|cell| mark.is_some_and(|mark| mark.is_in(cell))))
    }

    /// Gives the identity to each cell for which a mask is true.
    #[doc(hidden)]
    pub fn blank_cells(&mut self, mask: &[bool]) -> Result<(), Error> {
        let identity = self.spec.identity();
        let holds_identity = identity.cast(self.values.dtype()).is_ok();
        let dtype = if holds_identity { self.values.dtype() } else { self.spec.dtype };
        let cells = self.values.wide()?.cast(dtype)?;
        let blanked = |(cell, &is_blank): (Scalar, &bool)| if is_blank { identity } else { cell };
        self.values = Array::collect(dtype, cells.iter().zip(mask).map(blanked))?.into();
        Ok(())
    }
}
