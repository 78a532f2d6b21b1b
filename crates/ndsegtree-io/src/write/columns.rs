//! A grid as the columns of a data frame, which has the rows of a CSV.

use anyhow::Result;
use ndsegtree_any::{Array, DType, Saved, Scalar, StoredValues};
use ndsegtree_core::Number;
use ndsegtree_core::any_tree::values::WideItem;
use ndsegtree_core::region::unravel;

use super::rows;
use crate::grid::batch::Values;
use crate::grid::lengths;
use crate::grid::nodata::Data;
use crate::memory;

pub struct CellColumns {
    /// For each axis, the index of each row's cell.
    pub indices: Vec<Vec<i64>>,
    pub values: StoredValues<'static>,
    /// Whether each row has no data. It is empty if all have.
    pub is_missing: Vec<bool>,
}

impl CellColumns {
    /// With `zeros`, there are rows for the cells that no box has touched too.
    pub fn new(saved: &Saved, zeros: bool) -> Result<Self> {
        let zeros = rows::lists_every_cell(saved, zeros);
        rows::check_size(saved, zeros)?;
        let has_holes = saved.counts.is_some() || zeros && Data::of(saved).has_gaps();
        let has_lengths = !lengths::line_ends(&saved.spec.coordinate_axes()).is_empty();
        if saved.boxes.is_some() || has_holes || has_lengths {
            return Self::of_runs(saved, zeros);
        }
        let (indices, values) = match (saved.spec.dtype, saved.values.dtype()) {
            (DType::F32, _) => of_cells::<f64, f32>(saved, zeros, |values| {
                Ok(StoredValues::shared(DType::F32, values))
            }),
            (_, DType::F64) => of_cells::<f64, f64>(saved, zeros, |values| Ok(values.into())),
            (_, DType::I64) => of_cells::<i64, i64>(saved, zeros, |values| Ok(values.into())),
            (_, DType::U64) => of_cells::<u64, u64>(saved, zeros, |values| signed(values.into())),
            _ => of_cells::<i128, i128>(saved, zeros, |values| signed(values.into())),
        }?;
        Ok(Self { indices, values, is_missing: vec![] })
    }

    fn of_runs(saved: &Saved, zeros: bool) -> Result<Self> {
        let mut indices = vec![Vec::new(); saved.spec.shape.len()];
        let (mut values, mut is_missing) = (Values::default(), Vec::new());
        rows::for_each_run(saved, zeros, &mut |run| {
            let (last, outer) = indices.split_last_mut().expect("a grid has an axis");
            for (column, &index) in outer.iter_mut().zip(&run.cell) {
                memory::extend(column, std::iter::repeat_n(index as i64, run.len))?;
            }
            let first = run.cell[outer.len()];
            memory::extend(last, (first..first + run.len).map(|index| index as i64))?;
            memory::extend(&mut is_missing, std::iter::repeat_n(run.value.is_none(), run.len))?;
            (0..run.len).try_for_each(|_| values.push(run.value.unwrap_or(0.into())))
        })?;
        Ok(Self { indices, values: values.into_array().into(), is_missing })
    }
}

/// The indices and the values for a dense grid in which every listed cell has data. `T` is the cells' wide type.
fn of_cells<T: WideItem, Value: Number>(
    saved: &Saved,
    zeros: bool,
    finish: fn(Vec<Value>) -> Result<StoredValues<'static>>,
) -> Result<(Vec<Vec<i64>>, StoredValues<'static>)> {
    let (shape, blank) = (&saved.spec.shape, saved.spec.identity().to::<T>());
    let is_listed = |cell: T| zeros | (cell != blank);
    let mut count = 0;
    saved.values.for_each_part(&mut |_, part| {
        count += T::items(part).iter().filter(|&&cell| is_listed(cell)).count();
        anyhow::Ok(())
    })?;
    let (mut indices, mut values) = (vec![Vec::new(); shape.len()], Vec::new());
    indices.iter_mut().try_for_each(|column| memory::reserve(column, count))?;
    memory::reserve(&mut values, count)?;

    let (last, row_len) = (shape.len() - 1, shape[shape.len() - 1]);
    let mut kept = Vec::new();
    saved.values.for_each_part(&mut |first, part| {
        let part = T::items(part);
        let (mut cells, mut position) = (&part[..], first);
        while !cells.is_empty() {
            let index = unravel(position, shape);
            let row = cells
                .split_off(..cells.len().min(row_len - index[last]))
                .expect("there are so many");
            // Each cell is written, and only a listed one is kept, so that there is no branch to predict.
            kept.resize(kept.len().max(row.len()), 0);
            let mut listed = 0;
            for (column, &cell) in row.iter().enumerate() {
                kept[listed] = column;
                listed += usize::from(is_listed(cell));
            }
            memory::extend(
                &mut values,
                kept[..listed].iter().map(|&column| row[column].convert()),
            )?;
            memory::extend(
                &mut indices[last],
                kept[..listed].iter().map(|&column| (index[last] + column) as i64),
            )?;
            for (column, &at) in indices[..last].iter_mut().zip(&index) {
                memory::extend(column, std::iter::repeat_n(at as i64, listed))?;
            }
            position += row.len();
        }
        anyhow::Ok(())
    })?;
    Ok((indices, finish(values)?))
}

/// Integers as `int64` if that holds them all, as a table's are.
fn signed(values: Array<'static>) -> Result<StoredValues<'static>> {
    let fits = |value: &Scalar| value.cast(DType::I64).is_ok();
    let signed = match values {
        _ if !values.extremes().iter().flatten().all(fits) => values.cast(DType::I128)?,
        Array::U64(items) => Array::from(bytemuck::cast_vec::<u64, i64>(items.into_owned())),
        _ => values.cast(DType::I64)?,
    };
    Ok(signed.into())
}
