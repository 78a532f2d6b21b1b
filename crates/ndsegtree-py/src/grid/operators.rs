//! A grid's operators: those that change a window, and those that make an array of it.

// PyO3 writes such calls for an operator whose name comes from a macro.
#![allow(unsafe_op_in_unsafe_fn)]

use std::cmp::Ordering;
use std::sync::atomic::Ordering::Relaxed;

use ndsegtree_any::Scalar;
use ndsegtree_core::algebra::Arithmetic;
use ndsegtree_core::with_element;
use ndsegtree_core::{DYN, Element, Error, Operator};
use numpy::dtype;
use pyo3::prelude::*;
use pyo3::pyclass::CompareOp;

use super::cells::each;
use super::object::{Grid, unwrapped};
use super::operand::Operand;
use super::store::CellStore;
use crate::convert::raise;
use crate::index::Selection;
use crate::raw;

/// The most cells of a window that is copied to work on. For more, NumPy's own overhead does not matter.
const MOST_COMPUTED: usize = 1 << 14;

/// On which side of an operator a grid stands.
#[derive(Clone, Copy, PartialEq)]
pub enum OperandSide {
    Left,
    Right,
}

impl Grid {
    /// Changes a window without NumPy, if the operand allows. Returns whether it did.
    #[inline(always)]
    pub(super) fn try_apply(
        &self,
        window: &Selection,
        operator: Operator,
        value: &Bound<PyAny>,
    ) -> PyResult<bool> {
        let (py, operands) = (value.py(), &self.store().get().operands);
        let Some(operator) = operands.operator(operator) else { return Ok(false) };
        match operands.plain_number(operator, value).filter(|_| !self.has_bools()) {
            Some(number) => {
                self.lock(py).apply(window.ranges(), operator, number).map(|()| true).map_err(raise)
            }
            None => self.try_apply_operand(window, operator, value),
        }
    }

    /// As `try_apply`, for an operator that suits the cells, and any operand.
    #[inline(never)]
    fn try_apply_operand(
        &self,
        window: &Selection,
        operator: Operator,
        value: &Bound<PyAny>,
    ) -> PyResult<bool> {
        let (py, operands) = (value.py(), &self.store().get().operands);
        let applied = match operands.in_place(operator, value, window) {
            None => return Ok(false),
            // A true bool may be any byte but zero, so it is made a one before its bit is flipped.
            Some(Operand::Number(number))
                if operator == Operator::Xor && self.store().get().may_have_odd_bools() =>
            {
                let (mut cells, ranges) = (self.lock(py), window.ranges());
                cells
                    .apply(ranges, Operator::Min, 1.into())
                    .and_then(|()| cells.apply(ranges, operator, number))
            }
            Some(Operand::Number(number)) => self.lock(py).apply(window.ranges(), operator, number),
            Some(_) if operator == Operator::Xor && self.has_bools() => return Ok(false),
            Some(operand) => self.apply_several(py, window, operator, &operand),
        };
        applied.map(|()| true).map_err(raise)
    }

    #[inline(always)]
    #[allow(unsafe_code)]
    fn apply_several(
        &self,
        py: Python,
        window: &Selection,
        operator: Operator,
        operand: &Operand,
    ) -> Result<(), Error> {
        self.store().get().has_only_own_bytes.store(false, Relaxed);
        // An array that shows the cells holds a lease.
        let may_share = CellStore::is_lent(self.store().bind(py));
        let mut cells = self.lock(py);
        match operand {
            Operand::Doubles(values) => {
                cells.typed::<f32>().try_apply_doubles(window.ranges(), operator, values)
            }
            _ => each!(&mut *cells, grid => {
                // SAFETY: the library runs no Python code, and writes only to the cells.
                let values = unsafe { operand.values(may_share) };
                grid.try_apply_slice(window.ranges(), operator, &values)
            }),
        }
    }

    /// `self[key] = value`.
    #[inline(never)]
    pub(super) fn assign(&self, key: &Bound<PyAny>, value: &Bound<PyAny>) -> PyResult<()> {
        let py = key.py();
        if let Some(index) = self.plain_cell(key)
            && let Some(number) = self.store().get().operands.assigned_number(value)
        {
            return self
                .lock(py)
                .set(&index[..self.selection.ranges().len()], number)
                .map_err(raise);
        }
        let mut window = self.selection.clone();
        let is_box = self.select(&mut window, key).is_some();
        let view = raw::exactly::<Self>(value).map(Bound::get);
        let is_unchanged = view.is_some_and(|view| view.shows(self.store(), &window));
        if is_box && (is_unchanged || self.try_apply(&window, Operator::Assign, value)?) {
            return Ok(());
        }
        let value = unwrapped(value)?;
        if !is_box || window.is_cell() {
            return self._array(py)?.set_item(unwrapped(key)?, value);
        }
        if view.is_some() && self.try_apply(&window, Operator::Assign, &value)? {
            return Ok(());
        }
        CellStore::lend(self.store().bind(py), &window)?.set_item(py.Ellipsis(), value)
    }

    #[inline(never)]
    fn change_by_array<'py>(
        &self,
        operator: Operator,
        value: &Bound<'py, PyAny>,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let other = unwrapped(value)?;
        if let Some(window) = self.own_box().filter(|_| !other.is(value))
            && self.try_apply(window, operator, &other)?
        {
            return Ok(None);
        }
        let array = self._array(value.py())?;
        let result = raw::in_place(operator, &array, &other)?;
        Ok((!result.is(&array)).then_some(result))
    }

    /// `grid += value` and the like. An operand of higher priority, such as a sparse matrix, makes a new array instead.
    #[inline(always)]
    pub(super) fn changed<'py>(
        slf: &Bound<'py, Self>,
        operator: Operator,
        value: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let this = slf.get();
        let new_array = match this.own_box() {
            Some(window) if this.try_apply(window, operator, value)? => None,
            _ => this.change_by_array(operator, value)?,
        };
        Ok(new_array.unwrap_or_else(|| slf.clone().into_any()))
    }

    /// Whether an operator gives the same bits with its operands swapped, a NaN's apart.
    pub(super) fn can_swap(&self, operator: Operator, value: &Bound<PyAny>) -> bool {
        match operator {
            Operator::Assign | Operator::Subtract | Operator::Divide => false,
            // Of 0.0 and -0.0, these keep the second.
            Operator::Min | Operator::Max if self.has_floats() => {
                let number = self.store().get().operands.compared(value);
                number.is_some_and(|number| number.to_f64() != 0.0)
            }
            _ => true,
        }
    }

    /// This window, if it is small enough to copy and has cells.
    fn small_box(&self) -> Option<&Selection> {
        self.own_box().filter(|window| (1..=MOST_COMPUTED).contains(&window.size()))
    }

    /// `self + value` and the like as a new array, if that can be done without NumPy.
    #[allow(unsafe_code)]
    pub(super) fn try_compute<'py>(
        &self,
        operator: Operator,
        value: &Bound<'py, PyAny>,
        side: OperandSide,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let (py, store) = (value.py(), self.store().get());
        if operator == Operator::Xor && self.has_bools() {
            return Ok(None);
        }
        let can_be_first = side == OperandSide::Left || self.can_swap(operator, value);
        let (true, Some(window), Some(operator)) =
            (can_be_first, self.small_box(), store.operands.operator(operator))
        else {
            return Ok(None);
        };
        let Some(operand) = store.operands.of_own_dtype(value, window) else { return Ok(None) };
        let (array, is_ordinary) = with_element!(store.dtype, Cell => {
            raw::new_array(store.descr.bind(py), window.lens(), |results: &mut [Cell]| {
                self.lock(py).typed().copy_to(window.ranges(), results)?;
                // SAFETY: the library runs no Python code, and writes only to the new array.
                let values = unsafe { operand.values(false) };
                operator.apply_to_all(results, &values)?;
                // NumPy may have to warn of how an infinity or a NaN came about.
                let is_finite = |&result: &Cell| Scalar::from(result).to_f64().is_finite();
                Ok(results.iter().fold(true, |all, result| all & is_finite(result)))
            })?
        });
        let never_warns = matches!(operator, Operator::Min | Operator::Max);
        Ok((is_ordinary.map_err(raise)? || never_warns).then_some(array))
    }

    fn compute<'py>(
        &self,
        operator: Operator,
        value: &Bound<'py, PyAny>,
        side: OperandSide,
    ) -> PyResult<Bound<'py, PyAny>> {
        let other = unwrapped(value)?;
        if let Some(result) = self.try_compute(operator, &other, side)? {
            return Ok(result);
        }
        let own = self._array(value.py())?;
        let (left, right) = if side == OperandSide::Left { (own, other) } else { (other, own) };
        match operator {
            Operator::Add => left.add(right),
            Operator::Subtract => left.sub(right),
            Operator::Multiply => left.mul(right),
            Operator::Divide => left.div(right),
            Operator::And => left.bitand(right),
            Operator::Or => left.bitor(right),
            Operator::Xor => left.bitxor(right),
            _ => unreachable!("Python has no such operator"),
        }
    }
}

/// Writes whether each cell of a window compares with a value as asked.
fn compare<T: Element>(
    grid: &mut ndsegtree_core::Grid<T, DYN>,
    window: &Selection,
    (op, number): (CompareOp, Scalar),
    has_bools: bool,
    truths: &mut [u8],
) -> Result<(), Error> {
    let (mut cells, value) = (vec![T::default(); truths.len()], number.to::<T>());
    grid.copy_to(window.ranges(), &mut cells)?;
    if has_bools {
        cells.iter_mut().for_each(|cell| *cell = u8::from(*cell != T::ZERO).convert());
    }
    let if_less = op.matches(Ordering::Less);
    let if_equal = op.matches(Ordering::Equal);
    let if_greater = op.matches(Ordering::Greater);
    let if_unordered = matches!(op, CompareOp::Ne);
    for (truth, &cell) in truths.iter_mut().zip(&cells) {
        let is_unordered = cell.nan() | value.nan();
        let holds = (if_less & (cell < value))
            | (if_equal & (cell == value))
            | (if_greater & (cell > value));
        *truth = (holds | (if_unordered & is_unordered)).into();
    }
    Ok(())
}

#[pymethods]
impl Grid {
    fn __richcmp__<'py>(
        &self,
        other: &Bound<'py, PyAny>,
        op: CompareOp,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = other.py();
        let Some((window, number)) =
            self.small_box().zip(self.store().get().operands.compared(other))
        else {
            return self._array(py)?.rich_compare(unwrapped(other)?, op);
        };
        let fill = |truths: &mut [u8]| each!(&mut *self.lock(py), grid => compare(grid, window, (op, number), self.has_bools(), truths));
        let (array, compared) = raw::new_array(&dtype::<bool>(py), window.lens(), fill)?;
        compared.map(|()| array).map_err(raise)
    }
}

/// For each operator: its method, and the reflected one. `slots` has the in-place one.
macro_rules! operators {
    ($($operator:ident: $method:ident $reflected:ident ;)*) => {
        #[pymethods]
        impl Grid {$(
            fn $method<'py>(&self, value: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
                self.compute(Operator::$operator, value, OperandSide::Left)
            }

            fn $reflected<'py>(&self, value: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
                self.compute(Operator::$operator, value, OperandSide::Right)
            }

            )*}
    };
}

operators! {
    Add: __add__ __radd__;
    Subtract: __sub__ __rsub__;
    Multiply: __mul__ __rmul__;
    Divide: __truediv__ __rtruediv__;
    And: __and__ __rand__;
    Or: __or__ __ror__;
    Xor: __xor__ __rxor__;
}
