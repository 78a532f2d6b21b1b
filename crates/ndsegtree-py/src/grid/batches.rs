//! `update_many` and `query_many`.

use ndsegtree::Error;
use ndsegtree::any::{Corners, DType};
use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

use super::cells::{Cells, Question, ask, each};
use super::store::Store;
use crate::convert::{Item, item, raise};
use crate::index::Selection;

/// Boxes, placed in a window of a grid.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub window: &'a Selection,
    pub boxes: Corners<'a>,
}

impl Batch<'_> {
    /// Checks every box, and then calls `visit(row, box)` on each.
    fn for_each(
        self,
        mut visit: impl FnMut(usize, Selection) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.boxes
            .try_for_each(&self.window.shape(), |row, ranges| visit(row, self.window.inner(ranges)))
    }
}

/// `values` has the bits of the grid's type: one value for all, or one for each box. Adding to a bool
/// is OR, as in NumPy.
pub fn update(store: &Bound<Store>, batch: Batch, values: &Bound<PyAny>) -> PyResult<()> {
    macro_rules! by_type {
        ($($name:ident $cell:ty),*) => {
            match store.get().dtype {
                DType::Bool => update_as(store, batch, values, |cells, selection, value: u8| match cells {
                    Cells::U8(grid) if value != 0 => grid.try_fill(selection.ranges(), 1),
                    _ => Ok(()),
                }),
                $(DType::$name => update_as(store, batch, values, |cells, selection, value: $cell| match cells {
                    Cells::$name(grid) => grid.try_update(selection.ranges(), value),
                    _ => unreachable!("the cells have the store's dtype"),
                }),)*
                other => unreachable!("a grid cannot hold {other}"),
            }
        };
    }
    by_type!(I8 i8, I16 i16, I32 i32, I64 i64, U8 u8, U16 u16, U32 u32, U64 u64, F32 f32, F64 f64)
}

fn update_as<T: numpy::Element + Copy + Sync>(
    store: &Bound<Store>,
    batch: Batch,
    values: &Bound<PyAny>,
    apply: impl Fn(&mut Cells, Selection, T) -> Result<(), Error> + Sync,
) -> PyResult<()> {
    let values = values.extract::<PyReadonlyArray1<T>>()?;
    let values = values.as_slice()?;
    let work = |cells: &mut Cells| {
        batch.for_each(|row, selection| apply(cells, selection, values[row.min(values.len() - 1)]))
    };
    Store::batch(store, work).map_err(raise)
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

fn query_as<Wide: numpy::Element + Item + Send>(
    store: &Bound<Store>,
    batch: Batch,
    question: Question,
    answers: &Bound<PyAny>,
) -> PyResult<()> {
    let mut answers = answers.extract::<PyReadwriteArray1<Wide>>()?;
    let answers = answers.as_slice_mut()?;
    let work = |cells: &mut Cells| {
        each!(cells, grid => batch.for_each(|row, selection| {
            if let Some(answer) = ask(grid, selection.ranges(), question)? {
                answers[row] = item(answer);
            }
            Ok(())
        }))
    };
    Store::batch(store, work).map_err(raise)
}
