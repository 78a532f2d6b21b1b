//! Cells with no data, and means.
//!
//! While boxes come in, such a grid is two plain ones: its values, and a count of the boxes on each cell. A cell
//! whose count is 0 has no data. In a grid of means, the values are sums.

use anyhow::Result;
use ndsegtree_any::{Array, DType, OpKind, Saved, Scalar, Spec, Storage, StoredValues};
use ndsegtree_core::each_item;

use crate::memory;

/// What a cell that no box has touched holds, if it can be told from any other.
pub fn untouched(spec: &Spec) -> Option<Scalar> {
    spec.untouched().filter(|_| spec.dtype != DType::Bool)
}

/// The same, unless a box may well have that value, as one may have the 0 or the 255 of `uint8`.
pub fn untouched_mark(spec: &Spec) -> Option<Scalar> {
    let is_wide = spec.dtype.range().is_none() || spec.dtype.size() >= 8;
    untouched(spec).filter(|&mark| is_wide && mark != Scalar::Int(0))
}

/// A grid's cells, or its pieces, each of which is `None` if it has no data or no box has touched it.
pub struct Data<'a> {
    saved: &'a Saved,
    untouched: Option<Scalar>,
}

impl<'a> Data<'a> {
    pub fn of(saved: &'a Saved) -> Self {
        Self { saved, untouched: untouched(&saved.spec) }
    }

    /// Whether a blank cell is `None`. Otherwise it holds the identity, such as the 0 of a sum.
    pub fn has_gaps(&self) -> bool {
        self.saved.counts.is_some() || self.untouched.is_some()
    }

    /// What a cell under none of a sparse grid's pieces holds.
    pub fn blank(&self) -> Option<Scalar> {
        (!self.has_gaps()).then(|| self.saved.spec.identity())
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<Scalar> {
        let value = self.saved.values.get(index);
        let has_data = match &self.saved.counts {
            Some(counts) => counts.get(index).to_f64() != 0.0,
            None => Some(value) != self.untouched,
        };
        has_data.then_some(value)
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Option<Scalar>> + Clone {
        (0..self.saved.values.len()).map(|index| self.get(index))
    }

    /// The values as floats, with NaN where there is no data.
    pub fn with_nans(&self) -> Result<StoredValues<'static>> {
        Ok(memory::collect(self.iter().map(|cell| cell.map_or(f64::NAN, Scalar::to_f64)))?.into())
    }

    /// A sum grid with a one wherever there is data that passes a test.
    pub fn marks(&self, test: impl Fn(Scalar) -> bool) -> Result<Saved> {
        let marks = self.iter().map(|cell| cell.is_some_and(&test));
        let mut grid = sum_grid(self.saved, Vec::<i64>::new().into())?;
        grid.values = StoredValues::shared(DType::I8, memory::collect(marks.map(i8::from))?);
        Ok(grid)
    }
}

/// The spec of a plain sum on the same axes as another grid.
pub fn sum_spec(like: &Spec, dtype: DType) -> Spec {
    let storage = if like.storage == Storage::Sparse { Storage::Sparse } else { Storage::Dense };
    let mut spec = Spec::new(storage, OpKind::Sum, dtype, like.shape.clone());
    spec.axes = like.axes.clone();
    spec
}

/// A sum grid with other values for the cells or the pieces of a grid.
pub fn sum_grid(like: &Saved, values: Array<'static>) -> Result<Saved> {
    let mut grid = Saved::of_cells(sum_spec(&like.spec, values.dtype()), values);
    grid.boxes = like.copy_of_boxes()?;
    Ok(grid)
}

/// The name of a grid's operation.
pub fn op_name(saved: &Saved) -> &'static str {
    if saved.sums.is_some() { "mean" } else { saved.spec.op.name() }
}

/// A grid's values, and its counts if it has any, as plain grids.
pub fn split(mut saved: Saved) -> Result<(Saved, Option<Saved>)> {
    let Some(counts) = saved.counts.take() else { return Ok((saved, None)) };
    let counts = counts.into_wide()?;
    let counts = if counts.dtype() == DType::F64 { counts } else { counts.cast(DType::I64)? };
    if let Some(sums) = saved.sums.take() {
        (saved.spec.dtype, saved.values) = (sums.dtype(), sums);
    }
    let counts = sum_grid(&saved, counts)?;
    Ok((saved, Some(counts)))
}

/// A grid, and the count of each of its cells or pieces.
fn side_by_side(values: Saved, counts: Saved) -> Result<(Saved, StoredValues<'static>)> {
    if values.boxes.is_none() {
        return Ok((values, counts.values));
    }
    let (pieces, mut others) = Saved::pieces(&[&values, &counts])?;
    Ok((pieces, others.remove(0).into()))
}

/// For each of some values, 1 if it is other than `blank`, and otherwise 0. All NaNs are alike.
fn marks_unless(values: &StoredValues, blank: Scalar) -> Result<Vec<u8>> {
    let is_nan = |value| matches!(value, Scalar::Float(value) if value.is_nan());
    let mark = |value: Scalar| u8::from(value != blank && !(is_nan(value) && is_nan(blank)));
    let mut marks = Vec::new();
    memory::reserve(&mut marks, values.len())?;
    values.for_each_part(&mut |_, part| {
        each_item!(part, items => memory::extend(&mut marks, items.iter().map(|&item| mark(item.into()))))
    })?;
    Ok(marks)
}

/// For each of some counts, 1 if it is not 0.
fn marks_of_counts(counts: &StoredValues) -> Result<Vec<u8>> {
    marks_unless(counts, Scalar::Int(0).cast(counts.dtype())?)
}

/// Makes a dense grid a plain one, if its counts are marks and all of them are 1.
fn without_needless_marks(mut saved: Saved) -> Saved {
    let has_all_data = saved.counts.iter().all(|marks| !marks.bytes().contains(&0));
    if saved.boxes.is_none() && saved.sums.is_none() && has_all_data {
        (saved.counts, saved.spec.nodata_mark) = (None, None);
    }
    saved
}

/// The opposite of `split`.
pub fn join(values: Saved, counts: Saved, is_mean: bool) -> Result<Saved> {
    let (mut saved, counts) = side_by_side(values, counts)?;
    if !is_mean {
        saved.counts = Some(StoredValues::shared(DType::Bool, marks_of_counts(&counts)?));
        return Ok(without_needless_marks(saved));
    }
    let mean = |(sum, count): (Scalar, Scalar)| match count.to_f64() {
        0.0 => 0.0,
        count => sum.to_f64() / count,
    };
    let means = memory::collect(saved.values.iter().zip(counts.iter()).map(mean))?;
    saved.sums = Some(std::mem::replace(&mut saved.values, means.into()));
    (saved.spec.dtype, saved.counts) = (DType::F64, Some(counts));
    Ok(saved)
}

/// What a cell with no data holds once `detach_counts` has taken its count away.
pub fn detached_blank(spec: &Spec, is_mean: bool) -> Scalar {
    if is_mean && spec.storage != Storage::Sparse { f64::NAN.into() } else { spec.identity() }
}

/// A grid's cells and its counts as two plain grids, for a program that changes cells by itself. Unlike `split`,
/// it leaves a grid of means with its means.
pub fn detach_counts(mut saved: Saved) -> Result<(Saved, Option<Saved>)> {
    if saved.sums.take().is_some() && saved.boxes.is_none() {
        saved.values = Data::of(&saved).with_nans()?;
    }
    split(saved)
}

/// The sum that has a mean over a count. It is whole if a whole number has that mean.
fn sum_of(mean: f64, count: f64) -> f64 {
    let whole = (mean * count).round();
    if whole / count == mean { whole } else { mean * count }
}

/// The opposite of `detach_counts`.
pub fn attach_counts(cells: Saved, counts: Saved, is_mean: bool) -> Result<Saved> {
    with_counts(cells, counts, is_mean).map(without_needless_marks)
}

/// Some cells with their counts, even if all have data. A cell that is no longer blank has data, whatever its count.
pub fn with_counts(cells: Saved, counts: Saved, is_mean: bool) -> Result<Saved> {
    let (mut saved, counts) = side_by_side(cells, counts)?;
    let blank = detached_blank(&saved.spec, is_mean);
    let blank = blank.cast(saved.values.dtype()).unwrap_or(blank);
    let mut has_data = marks_unless(&saved.values, blank)?;
    for (has_data, is_counted) in has_data.iter_mut().zip(marks_of_counts(&counts)?) {
        *has_data |= is_counted;
    }
    if !is_mean {
        saved.counts = Some(StoredValues::shared(DType::Bool, has_data));
        return Ok(saved);
    }
    let new_count = |(count, &has_data): (Scalar, &u8)| match count.to_f64() {
        0.0 => Scalar::Int(has_data.into()),
        _ => count,
    };
    let counts = Array::collect(counts.dtype(), counts.iter().zip(&has_data).map(new_count))?;
    saved.blank_cells(&memory::collect(has_data.iter().map(|&has_data| has_data == 0))?)?;
    let sum = |(mean, count): (Scalar, Scalar)| sum_of(mean.to_f64(), count.to_f64());
    saved.sums = Some(memory::collect(saved.values.iter().zip(counts.iter()).map(sum))?.into());
    saved.counts = Some(counts.into());
    Ok(saved)
}
