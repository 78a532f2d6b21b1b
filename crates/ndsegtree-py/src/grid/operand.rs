//! The operands that a grid applies by itself: numbers, short lists and arrays that NumPy would take without a
//! warning or an error. Anything else is left to NumPy, so these rules need only be safe, not complete.

use std::borrow::Cow;

use ndsegtree_any::{DType, Scalar};
use ndsegtree_core::Element;
use ndsegtree_core::algebra::Arithmetic;
use ndsegtree_core::{Number, Operator};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyFloat, PyInt, PyList, PyTuple};

use crate::index::Selection;
use crate::raw::{self, ArrayItems};

/// The most items of a list, of an array that must be copied first, and of any array. NumPy's own overhead
/// is small beside the work on more, and it releases the GIL.
const MOST_LISTED: usize = 64;
const MOST_COPIED: usize = 1 << 14;
const MOST_ITEMS: usize = 1 << 20;

/// A value for all of a box, or values for its last axis or for each of its cells.
pub enum Operand<'py> {
    Number(Scalar),
    /// An array of the cells' own dtype.
    Own(ArrayItems<'py>),
    /// These two are converted to the cells' type as `as` does.
    Integers(Vec<i64>),
    Floats(Vec<f64>),
    /// Values that NumPy combines with `float32` cells in 64 bits.
    Doubles(Vec<f64>),
}

impl Operand<'_> {
    /// The values as cells. `may_share` says whether the array of an `Own` may show the cells that are to be
    /// changed.
    ///
    /// # Safety
    /// While the caller has the values, it runs no Python code. Unless `may_share`, it writes to nothing that the
    /// array shows.
    #[allow(unsafe_code)]
    pub unsafe fn values<T: Element>(&self, may_share: bool) -> Cow<'_, [T]> {
        match self {
            Self::Own(items) if items.is_contiguous() && !may_share => {
                // SAFETY: the caller has promised what `as_slice` needs.
                unsafe { items.as_slice() }.into()
            }
            Self::Own(items) => items.gather().into(),
            Self::Number(number) => vec![number.to()].into(),
            Self::Integers(values) => values.iter().map(|&value| value.convert()).collect(),
            Self::Floats(values) | Self::Doubles(values) => {
                values.iter().map(|&value| value.convert()).collect()
            }
        }
    }
}

/// A number, and its dtype if it has one of its own. Python's `int` and `float` take that of the cells.
#[inline(always)]
fn number_of(value: &Bound<PyAny>) -> Option<(Option<DType>, Scalar)> {
    if let Some(integer) = raw::exactly::<PyInt>(value) {
        Some((None, raw::small_integer(integer)?.into()))
    } else if let Some(float) = raw::exactly::<PyFloat>(value) {
        Some((None, float.value().into()))
    } else if let Some(truth) = raw::exactly::<PyBool>(value) {
        Some((Some(DType::Bool), u8::from(truth.is_true()).into()))
    } else {
        raw::numpy_scalar(value).map(|(dtype, number)| (Some(dtype), number))
    }
}

/// Whether a NumPy scalar can widen a result. Before NumPy 2, it took the dtype of the array.
fn scalars_widen(py: Python) -> bool {
    static WIDEN: PyOnceLock<bool> = PyOnceLock::new();
    let version = || py.import("numpy")?.getattr("__version__")?.extract::<String>();
    *WIDEN.get_or_init(py, || !version().is_ok_and(|version| version.starts_with("1.")))
}

fn is_f32(value: f64) -> bool {
    f64::from(value as f32) == value || value.is_nan()
}

/// The rules for cells of one dtype.
pub struct Operands {
    dtype: DType,
    /// `None` for floats.
    range: Option<(i128, i128)>,
}

impl Operands {
    pub fn new(dtype: DType) -> Self {
        Self { dtype, range: dtype.range() }
    }

    /// What an operator amounts to on these cells, or `None` if NumPy refuses it or changes the dtype.
    #[inline(always)]
    pub fn operator(&self, operator: Operator) -> Option<Operator> {
        use Operator::*;
        match (operator, self.dtype, self.range) {
            (Add | Or, DType::Bool, _) => Some(Max),
            (Multiply | And, DType::Bool, _) => Some(Min),
            (Subtract, DType::Bool, _) | (Divide, _, Some(_)) | (And | Or | Xor, _, None) => None,
            _ => Some(operator),
        }
    }

    #[inline(always)]
    fn fits(&self, number: Scalar) -> bool {
        match (number, self.range) {
            (Scalar::Int(value), Some((least, most))) => least <= value && value <= most,
            (Scalar::Float(value), None) if self.dtype == DType::F32 => {
                (value as f32).is_finite() == value.is_finite()
            }
            (_, range) => range.is_none(),
        }
    }

    /// Whether a number's size turns `float32` cells into `float64`, as a large integer did before NumPy 2.
    fn is_widened_by(&self, py: Python, number: Scalar) -> bool {
        let is_large = matches!(number, Scalar::Int(value) if i16::try_from(value).is_err());
        self.dtype == DType::F32 && is_large && !scalars_widen(py)
    }

    /// Whether NumPy can put the result of combining the cells with another dtype back into them.
    #[inline(always)]
    fn takes(&self, other: DType) -> bool {
        match (self.dtype, self.dtype.wide()) {
            (DType::Bool, _) => other == DType::Bool,
            (_, DType::U64) => other.wide() == DType::U64,
            // With `uint64`, signed integers are combined as floats.
            (_, DType::I64) => other != DType::U64 && other.wide() != DType::F64,
            _ => true,
        }
    }

    /// The value that a cell gets when a number is assigned to it.
    #[inline(always)]
    fn assigned(&self, number: Scalar) -> Option<Scalar> {
        let cell = match number {
            _ if self.dtype == DType::Bool => u8::from(number.to_f64() != 0.0).into(),
            Scalar::Float(value) if self.range.is_some() && value.is_finite() => {
                Scalar::Int(value as i128)
            }
            _ => number,
        };
        self.fits(cell).then_some(cell)
    }

    /// The value of `cell = value`.
    #[inline(always)]
    pub fn assigned_number(&self, value: &Bound<PyAny>) -> Option<Scalar> {
        self.assigned(number_of(value)?.1)
    }

    /// The commonest operands, which need no other rule: an `int` that integer cells hold, and for floats, an `int`
    /// or a `float` of an ordinary size. The cells are not bools.
    #[inline(always)]
    pub fn plain_number(&self, operator: Operator, value: &Bound<PyAny>) -> Option<Scalar> {
        let Some((least, most)) = self.range else {
            let (None, number) = number_of(value)? else { return None };
            let size = number.to_f64().abs();
            let is_ordinary = (f64::from(f32::MIN_POSITIVE)..=f64::from(i16::MAX)).contains(&size);
            return (is_ordinary || size == 0.0 && operator != Operator::Divide).then_some(number);
        };
        let integer = i128::from(raw::small_integer(raw::exactly::<PyInt>(value)?)?);
        (least..=most).contains(&integer).then_some(Scalar::Int(integer))
    }

    /// The operand of `window = value`, `window += value` and the like. `operator` has come from `operator`.
    #[inline(always)]
    pub fn in_place<'py>(
        &self,
        operator: Operator,
        value: &Bound<'py, PyAny>,
        window: &Selection,
    ) -> Option<Operand<'py>> {
        let Some((own_dtype, number)) = number_of(value) else {
            return self.several(operator, value, window);
        };
        if operator == Operator::Assign {
            return self.assigned(number).map(Operand::Number);
        }
        let is_taken = own_dtype.map_or(self.dtype != DType::Bool, |own| self.takes(own));
        if !is_taken || !self.fits(number) {
            return None;
        }
        if self.range.is_none() && matches!(operator, Operator::Multiply | Operator::Divide) {
            let (factor, is_single) = (number.to_f64(), self.dtype == DType::F32);
            let is_zero = if is_single { factor as f32 == 0.0 } else { factor == 0.0 };
            // NumPy may have to warn of these.
            if !factor.is_finite() || (is_zero && operator == Operator::Divide) {
                return None;
            }
            if self.is_widened_by(value.py(), number) {
                return None;
            }
            if is_single && own_dtype.is_some() && !is_f32(factor) && scalars_widen(value.py()) {
                return Some(Operand::Doubles(vec![factor]));
            }
        }
        Some(Operand::Number(number))
    }

    /// The operand of `window + value` and the like, if the result has the cells' dtype.
    pub fn of_own_dtype<'py>(
        &self,
        value: &Bound<'py, PyAny>,
        window: &Selection,
    ) -> Option<Operand<'py>> {
        if let Some((own_dtype, number)) = number_of(value) {
            let is_own = own_dtype.map_or(self.dtype != DType::Bool, |own| own == self.dtype);
            let is_own = is_own && !self.is_widened_by(value.py(), number);
            return (is_own && self.fits(number)).then_some(Operand::Number(number));
        }
        let items = ArrayItems::of(value).filter(|items| items.dtype == self.dtype)?;
        // An array with more axes would give the result its own number of them.
        let fits = items.shape().len() <= window.ndim()
            && count_for(items.shape(), window)? <= MOST_COPIED;
        fits.then_some(Operand::Own(items))
    }

    /// A number that NumPy compares with the cells just as the cells' own type does.
    pub fn compared(&self, value: &Bound<PyAny>) -> Option<Scalar> {
        let (own_dtype, number) = number_of(value)?;
        let is_exact = match (own_dtype, self.dtype) {
            _ if self.is_widened_by(value.py(), number) => false,
            (Some(_), DType::F32) => is_f32(number.to_f64()),
            (Some(own), DType::I64 | DType::U64) => self.takes(own),
            _ => true,
        };
        (is_exact && self.fits(number)).then_some(number)
    }

    #[inline(always)]
    fn several<'py>(
        &self,
        operator: Operator,
        value: &Bound<'py, PyAny>,
        window: &Selection,
    ) -> Option<Operand<'py>> {
        // NumPy may have to warn of a division by zero.
        if operator == Operator::Divide {
            return None;
        }
        match raw::exactly::<PyTuple>(value) {
            Some(parts) => self.tuple(operator, parts, window),
            None if let Some(items) = ArrayItems::of(value) => self.array(operator, items, window),
            None => {
                let list =
                    raw::exactly::<PyList>(value).filter(|list| list.len() <= MOST_LISTED)?;
                self.tuple(operator, &list.to_tuple(), window)
            }
        }
    }

    #[inline(always)]
    fn array<'py>(
        &self,
        operator: Operator,
        items: ArrayItems<'py>,
        window: &Selection,
    ) -> Option<Operand<'py>> {
        let is_assigned = operator == Operator::Assign;
        let (count, items) = match count_for(items.shape(), window) {
            Some(count) if items.shape().len() <= window.ndim() => (count, items),
            _ if (1..=MOST_COPIED).contains(&window.size()) && !items.shape().is_empty() => {
                (window.size(), items.broadcast_to(window.shape())?)
            }
            _ => return None,
        };
        if items.dtype == self.dtype {
            let most = if items.is_contiguous() { MOST_ITEMS } else { MOST_COPIED };
            return (count <= most).then_some(Operand::Own(items));
        }
        if count > MOST_COPIED || self.dtype == DType::Bool {
            return None;
        }
        if self.range.is_none() {
            let values = items.gather_as::<f64>();
            // An integer of 64 bits that is assigned to a `float32` must be rounded only once.
            let is_rounded_once = !is_assigned
                || items.dtype == DType::F64
                || values.iter().all(|&value| is_f32(value) && value.abs() < 1e15);
            return self.floats(operator, values).filter(|_| is_rounded_once);
        }
        // The low bits of any other result depend only on the low bits of the operands.
        let wraps_alike = !matches!(operator, Operator::Min | Operator::Max);
        let is_integer = items.dtype.wide() != DType::F64;
        (is_integer && wraps_alike && (is_assigned || self.takes(items.dtype)))
            .then(|| Operand::Integers(items.gather_as()))
    }

    /// A tuple of numbers, of which NumPy would make an array.
    fn tuple<'py>(
        &self,
        operator: Operator,
        parts: &Bound<'py, PyTuple>,
        window: &Selection,
    ) -> Option<Operand<'py>> {
        count_for(&[raw::items_of(parts).len()], window).filter(|&count| count <= MOST_LISTED)?;
        match self.range {
            Some(_) => self.numbers_in(operator, parts).map(Operand::Integers),
            None => self.floats(operator, self.numbers_in(operator, parts)?),
        }
    }

    /// The parts of a tuple, if they are all numbers that the cells can take.
    #[inline(always)]
    fn numbers_in<T: Number>(&self, operator: Operator, parts: &Bound<PyTuple>) -> Option<Vec<T>> {
        let mut numbers = Vec::with_capacity(MOST_LISTED);
        for part in raw::items_of(parts) {
            let number = match number_of(&part)? {
                (_, number) if operator == Operator::Assign => self.assigned(number)?,
                (None, number) if self.takes(DType::I64) && self.fits(number) => number,
                _ => return None,
            };
            numbers.push(number.to());
        }
        Some(numbers)
    }

    /// The operand for values of 64 bits on float cells.
    fn floats<'py>(&self, operator: Operator, values: Vec<f64>) -> Option<Operand<'py>> {
        if self.dtype == DType::F64 || values.iter().all(|&value| is_f32(value)) {
            return Some(Operand::Floats(values));
        }
        let operand = if operator == Operator::Assign { Operand::Floats } else { Operand::Doubles };
        values.iter().all(|&value| self.fits(value.into())).then(|| operand(values))
    }
}

/// The number of values in an array of this shape, if they are for a window's last axis or for all its cells.
/// `None` too if the window is empty, or the array has no axes.
#[inline(always)]
fn count_for(shape: &[usize], window: &Selection) -> Option<usize> {
    let (&last, earlier) = shape.split_last()?;
    let ranges = window.ranges();
    let is_row = earlier.iter().all(|&len| len == 1)
        && window.axes().last() == Some(ranges.len() - 1)
        && ranges[ranges.len() - 1].len() == last;
    let is_whole = || window.lens().eq(shape.iter().copied());
    (window.size() > 0 && (is_row || is_whole())).then(|| shape.iter().product())
}
