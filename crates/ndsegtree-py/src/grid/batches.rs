//! `update_many` and `query_many`.

use std::borrow::Cow;
use std::sync::atomic::AtomicBool;

use ndsegtree_any::{Corners, DType, Scalar};
use ndsegtree_core::any_tree::values::WideItem;
use ndsegtree_core::with_element;
use ndsegtree_core::{Error, Operator};
use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

use super::cells::AnyCells;
use super::questions::{GridQuestion, ask, has_odd_bools};
use super::store::CellStore;
use crate::convert::raise;
use crate::index::Selection;
use crate::interruptible::Workload;

/// Boxes, placed in a window of a grid.
#[derive(Clone, Copy)]
pub struct GridBatch<'a> {
    pub window: &'a Selection,
    pub boxes: Corners<'a>,
    pub count: usize,
}

impl<'a> GridBatch<'a> {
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
        visit: &mut dyn FnMut(usize, Selection) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.boxes
            .try_for_each(&self.window.shape(), |row, ranges| visit(row, self.window.inner(ranges)))
    }
}

/// The items of a batch's array. They are copied if they could be the grid's own cells, which the batch may change.
pub fn unshared<'a, T: numpy::Element + Copy>(
    store: &Bound<CellStore>,
    array: &'a PyReadonlyArray1<T>,
) -> PyResult<Cow<'a, [T]>> {
    let items = array.as_slice()?;
    // An array that shows the cells holds a lease.
    if !CellStore::is_lent(store) {
        return Ok(items.into());
    }
    let mut copy = Vec::new();
    ndsegtree_core::support::memory::reserve(&mut copy, items.len()).map_err(raise)?;
    copy.extend_from_slice(items);
    Ok(copy.into())
}

/// `values` has the bits of the grid's type: one value for all, or one for each box. Adding to a bool
/// is OR, as in NumPy.
pub fn update(store: &Bound<CellStore>, batch: GridBatch, values: &Bound<PyAny>) -> PyResult<()> {
    let dtype = store.get().dtype;
    with_element!(dtype, Value => {
        let values = values.extract::<PyReadonlyArray1<Value>>()?;
        let values = &*unshared(store, &values)?;
        let outcome = CellStore::batch(store, batch.size(dtype != DType::Bool), |cells, stop| {
            let batch = batch.stop_on(stop);
            match batch.takes_all(cells.shape()) && dtype != DType::Bool {
                true => cells.typed().update_corners(batch.boxes, values),
                false => update_each(cells, batch, &|row| values[row.min(values.len() - 1)].into(), dtype),
            }
        });
        outcome.applied(store.py(), batch.count)
    })
}

fn update_each(
    cells: &mut AnyCells,
    batch: GridBatch,
    value_of: &dyn Fn(usize) -> Scalar,
    dtype: DType,
) -> Result<(), Error> {
    batch.for_each(&mut |row, selection| match value_of(row) {
        value if dtype != DType::Bool => cells.apply(selection.ranges(), Operator::Add, value),
        Scalar::Int(0) => Ok(()),
        value => cells.apply(selection.ranges(), Operator::Assign, value),
    })
}

/// Writes the answer for each box that has cells, and the sum of any box. `answers` has the wide
/// form of the grid's type.
pub fn query(
    store: &Bound<CellStore>,
    batch: GridBatch,
    question: GridQuestion,
    answers: &Bound<PyAny>,
) -> PyResult<()> {
    match store.get().dtype.wide() {
        DType::I64 => query_as::<i64>(store, batch, question, answers),
        DType::U64 => query_as::<u64>(store, batch, question, answers),
        _ => query_as::<f64>(store, batch, question, answers),
    }
}

fn query_as<Wide: numpy::Element + WideItem>(
    store: &Bound<CellStore>,
    batch: GridBatch,
    question: GridQuestion,
    answers: &Bound<PyAny>,
) -> PyResult<()> {
    let mut answers = answers.extract::<PyReadwriteArray1<Wide>>()?;
    let answers = answers.as_slice_mut()?;
    let sums_odd_bools = question == GridQuestion::Sum && store.get().may_have_odd_bools();
    let work = |cells: &mut AnyCells, stop: &AtomicBool| {
        let batch = batch.stop_on(stop);
        // A true bool may be any byte but zero, and a sum adds up bytes.
        let must_count = sums_odd_bools && has_odd_bools(cells, batch.window.ranges())?;
        let question = if must_count { GridQuestion::CountNonzero } else { question };
        if question == GridQuestion::Sum && batch.takes_all(cells.shape()) {
            let sums = cells.sums(batch.boxes)?;
            answers.copy_from_slice(&Wide::items(sums));
            return Ok(());
        }
        batch.for_each(&mut |row, selection| {
            if let Some(answer) = ask(cells, selection.ranges(), question)? {
                answers[row] = answer.to();
            }
            Ok(())
        })
    };
    CellStore::batch(store, batch.size(question == GridQuestion::Sum), work).answer()
}
