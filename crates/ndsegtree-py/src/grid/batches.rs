//! `update_many` and `query_many`.

use std::borrow::Cow;
use std::sync::atomic::AtomicBool;

use ndsegtree_any::{Corners, DType};
use ndsegtree_core::algebra::Arithmetic;
use ndsegtree_core::{DYN, Element, Error, Grid, Number};
use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

use super::cells::{Cells, each};
use super::questions::{Question, ask};
use super::store::Store;
use crate::convert::{raise, with_item};
use crate::index::Selection;
use crate::interruptible::Workload;

/// Boxes, placed in a window of a grid.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub window: &'a Selection,
    pub boxes: Corners<'a>,
    pub count: usize,
}

impl<'a> Batch<'a> {
    /// Only sums have a way that is sure to beat visiting each box's cells.
    fn size(self, is_sum: bool) -> Workload {
        let size_of = if is_sum { Workload::of_batch } else { Workload::of_scans };
        size_of(&self.window.shape(), self.count)
    }

    fn stop_on(self, flag: &'a AtomicBool) -> Self {
        Self { boxes: self.boxes.stop_on(flag), ..self }
    }

    /// Whether its window is the whole of a grid.
    fn takes_all(self, shape: &[usize]) -> bool {
        *self.window == Selection::whole(shape)
    }

    /// Checks every box, and then calls `visit(row, box)` on each.
    fn for_each(
        self,
        mut visit: impl FnMut(usize, Selection) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.boxes
            .try_for_each(&self.window.shape(), |row, ranges| visit(row, self.window.inner(ranges)))
    }
}

/// The items of a batch's array. They are copied if they could be the grid's own cells, which the batch may change.
pub fn unshared<'a, T: numpy::Element + Copy>(
    store: &Bound<Store>,
    array: &'a PyReadonlyArray1<T>,
) -> PyResult<Cow<'a, [T]>> {
    let items = array.as_slice()?;
    // An array that shows the cells holds a lease.
    if !Store::is_lent(store) {
        return Ok(items.into());
    }
    let mut copy = Vec::new();
    ndsegtree_core::support::memory::reserve(&mut copy, items.len()).map_err(raise)?;
    copy.extend_from_slice(items);
    Ok(copy.into())
}

/// `values` has the bits of the grid's type: one value for all, or one for each box. Adding to a bool
/// is OR, as in NumPy.
pub fn update(store: &Bound<Store>, batch: Batch, values: &Bound<PyAny>) -> PyResult<()> {
    let dtype = store.get().dtype;
    with_item!(dtype, Value => {
        let values = values.extract::<PyReadonlyArray1<Value>>()?;
        let values = &*unshared(store, &values)?;
        let outcome = Store::batch(store, batch.size(dtype != DType::Bool), |cells, stop| {
            update_as(cells.typed(), batch.stop_on(stop), values, dtype == DType::Bool)
        });
        outcome.applied(store.py(), batch.count)
    })
}

fn update_as<T: Element>(
    grid: &mut Grid<T, DYN>,
    batch: Batch,
    values: &[T],
    is_bool: bool,
) -> Result<(), Error> {
    if batch.takes_all(grid.shape()) && !is_bool {
        return grid.update_corners(batch.boxes, values);
    }
    batch.for_each(|row, selection| match values[row.min(values.len() - 1)] {
        value if !is_bool => grid.try_update(selection.ranges(), value),
        value if value != T::default() => grid.try_fill(selection.ranges(), value),
        _ => Ok(()),
    })
}

/// Writes the answer for each box that has cells, and the sum of any box. `answers` has the wide
/// form of the grid's type.
pub fn query(
    store: &Bound<Store>,
    batch: Batch,
    question: Question,
    answers: &Bound<PyAny>,
) -> PyResult<()> {
    match store.get().dtype.wide() {
        DType::I64 => query_as::<i64>(store, batch, question, answers),
        DType::U64 => query_as::<u64>(store, batch, question, answers),
        _ => query_as::<f64>(store, batch, question, answers),
    }
}

fn query_as<Wide: numpy::Element + Number + Send>(
    store: &Bound<Store>,
    batch: Batch,
    question: Question,
    answers: &Bound<PyAny>,
) -> PyResult<()> {
    let mut answers = answers.extract::<PyReadwriteArray1<Wide>>()?;
    let answers = answers.as_slice_mut()?;
    let sums_odd_bools = question == Question::Sum && store.get().may_have_odd_bools();
    let work = |cells: &mut Cells, stop: &AtomicBool| {
        let batch = batch.stop_on(stop);
        // A true bool may be any byte but zero, and a sum adds up bytes.
        let must_count =
            sums_odd_bools && cells.typed::<u8>().try_max(batch.window.ranges())? > Some(1);
        let question = if must_count { Question::CountNonzero } else { question };
        each!(cells, grid => {
            if question == Question::Sum && batch.takes_all(grid.shape()) {
                let sums = grid.query_corners(batch.boxes)?;
                answers.iter_mut().zip(sums).for_each(|(answer, sum)| *answer = sum.convert());
                return Ok(());
            }
            batch.for_each(|row, selection| {
                if let Some(answer) = ask(grid, selection.ranges(), question)? {
                    answers[row] = answer.to();
                }
                Ok(())
            })
        })
    };
    Store::batch(store, batch.size(question == Question::Sum), work).answer()
}
