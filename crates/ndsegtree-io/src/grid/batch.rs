//! Boxes and values on their way to a grid.

use std::borrow::Cow::Owned;
use std::ops::Range;

use anyhow::Result;
use ndsegtree_any::{Array, Corners, DType, Scalar};
use ndsegtree_axes::shapes::CellRun;
use ndsegtree_axes::{Overlap, Placer, Weight};

use super::shapes::{BatchShapes, RowShape};
use crate::memory::{self, extend};

#[derive(Default, PartialEq)]
pub struct CellBoxes {
    pub lo: Vec<i64>,
    pub hi: Vec<i64>,
}

impl CellBoxes {
    /// The box that is a whole grid.
    pub fn whole(shape: &[usize]) -> Self {
        Self { lo: vec![0; shape.len()], hi: shape.iter().map(|&len| len as i64).collect() }
    }

    #[inline(always)]
    fn reserve(&mut self, ends: usize) -> Result<()> {
        memory::reserve(&mut self.lo, ends)?;
        memory::reserve(&mut self.hi, ends)
    }

    #[inline(always)]
    pub fn push(&mut self, ends: &[[i64; 2]]) -> Result<()> {
        self.reserve(ends.len())?;
        for &[lo, hi] in ends {
            self.lo.push(lo);
            self.hi.push(hi);
        }
        Ok(())
    }

    pub fn push_ranges(&mut self, ranges: &[Range<usize>]) -> Result<()> {
        extend(&mut self.lo, ranges.iter().map(|range| range.start as i64))?;
        extend(&mut self.hi, ranges.iter().map(|range| range.end as i64))
    }

    pub fn clear(&mut self) {
        self.lo.clear();
        self.hi.clear();
    }

    pub fn corners(&self) -> Corners<'_> {
        Corners::new(&self.lo, &self.hi)
    }

    /// The first cell and one past the last on each axis, for one of the boxes.
    pub fn ends(&self, rank: usize, row: usize) -> Vec<[i64; 2]> {
        (row * rank..(row + 1) * rank).map(|at| [self.lo[at], self.hi[at]]).collect()
    }

    pub fn ranges(&self, rank: usize, row: usize) -> Vec<Range<usize>> {
        (row * rank..(row + 1) * rank)
            .map(|at| self.lo[at] as usize..self.hi[at] as usize)
            .collect()
    }
}

/// From row `first` on, keeps only some rows of `width` items. `kept` rises, and counts from `first`.
fn keep_rows<T: Copy>(items: &mut Vec<T>, width: usize, first: usize, kept: &[usize]) {
    let rows = &mut items[first * width..];
    for column in 0..width {
        for (new, &old) in kept.iter().enumerate() {
            rows[new * width + column] = rows[old * width + column];
        }
    }
    items.truncate((first + kept.len()) * width);
}

#[inline(always)]
fn divide_by_volumes(values: &mut [f64], boxes: Corners, rank: usize) {
    values.iter_mut().zip(boxes.volumes(rank)).for_each(|(value, cells)| *value /= cells);
}

#[derive(Default)]
pub struct Updates {
    pub boxes: CellBoxes,
    pub values: Values,
    /// The weight that each value has been multiplied by, if those are wanted.
    pub weights: Option<Vec<f64>>,
    /// For each of the first boxes, the weights of its cells along each axis. Such a box stands for several
    /// parts, which `parts_of` gives. The boxes past the end of this list are whole.
    pub overlaps: Vec<Overlap>,
    pub shapes: BatchShapes,
}

impl Updates {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        each!(&self.values, items => items.len())
    }

    /// An empty batch, which keeps weights if this one does.
    pub fn empty_like(&self) -> Self {
        Self { weights: self.weights.as_ref().map(|_| Vec::new()), ..Self::default() }
    }

    /// Appends boxes that have no overlaps and no shapes.
    pub fn append(&mut self, other: &Self) -> Result<()> {
        if let (Some(weights), Some(more)) = (&mut self.weights, &other.weights) {
            extend(weights, more.iter().copied())?;
        }
        self.values.extend(other.values.array())?;
        extend(&mut self.boxes.lo, other.boxes.lo.iter().copied())?;
        extend(&mut self.boxes.hi, other.boxes.hi.iter().copied())
    }

    /// From box `first` on, keeps only some. `kept` rises, and counts from `first`.
    pub fn keep_only(&mut self, first: usize, kept: &[usize], rank: usize) {
        keep_rows(&mut self.boxes.lo, rank, first, kept);
        keep_rows(&mut self.boxes.hi, rank, first, kept);
        each!(&mut self.values, items => keep_rows(items, 1, first, kept));
        self.weights.iter_mut().for_each(|weights| keep_rows(weights, 1, first, kept));
        if self.overlaps.len() > first * rank {
            keep_rows(&mut self.overlaps, rank, first, kept);
        }
    }

    /// From box `first` on, divides each box's value by its number of cells.
    pub fn spread_from(&mut self, first: usize, rank: usize) -> Result<()> {
        let boxes = Corners::new(&self.boxes.lo[first * rank..], &self.boxes.hi[first * rank..]);
        let values = &mut self.values.as_floats()?[first..];
        // The commonest rank becomes a constant, so that the loop over the axes unrolls.
        match rank {
            2 => divide_by_volumes(values, boxes, 2),
            _ => divide_by_volumes(values, boxes, rank),
        }
        Ok(())
    }

    /// About how many boxes these are once each is split into its parts.
    pub fn part_count(&self, rank: usize) -> usize {
        let parts = |own: &[Overlap]| own.iter().map(Overlap::part_count).product::<usize>();
        self.len() + self.overlaps.chunks_exact(rank).map(|own| parts(own) - 1).sum::<usize>()
    }

    /// The parts of some of the boxes, with their shares of `values`, which has a value for every box.
    pub fn parts_of(&self, boxes: Range<usize>, values: &Array, rank: usize) -> Result<Self> {
        let (mut parts, whole) = (Self::default(), vec![Overlap::WHOLE; rank]);
        for index in boxes {
            let (own, value) = (index * rank..(index + 1) * rank, values.get(index).to_f64());
            let corners = [&self.boxes.lo[own.clone()], &self.boxes.hi[own.clone()]];
            let overlaps = self.overlaps.get(own).unwrap_or(&whole);
            Overlap::try_for_each_part(corners, overlaps, &mut |ends, weight| {
                parts.push(ends, weight.of(value).into())
            })?;
        }
        Ok(parts)
    }

    /// The boxes that some of the shapes stand for, given their runs.
    pub fn boxes_of_shapes(
        &self,
        shapes: Range<usize>,
        runs: &[Vec<CellRun>],
        rank: usize,
    ) -> Result<Self> {
        let (mut out, values) = (self.empty_like(), self.values.array());
        for (boxes, runs) in self.shapes.boxes[shapes].iter().zip(runs) {
            for index in boxes.clone() {
                let (mut ends, value) = (self.boxes.ends(rank, index), values.get(index));
                for run in runs {
                    self.shapes.set_run(&mut ends, run);
                    out.push(
                        &ends,
                        if run.weight == 1.0 {
                            value
                        } else {
                            (value.to_f64() * run.weight).into()
                        },
                    )?;
                }
                if let (Some(weights), Some(own)) = (&mut out.weights, &self.weights) {
                    extend(weights, runs.iter().map(|run| own[index] * run.weight))?;
                }
            }
        }
        Ok(out)
    }

    #[inline(always)]
    pub fn push(&mut self, ends: &[[i64; 2]], value: Scalar) -> Result<()> {
        // With room made for the box first, a failure leaves the two lists in step.
        self.boxes.reserve(ends.len())?;
        self.values.push(value)?;
        self.boxes.push(ends)
    }

    pub fn clear(&mut self) {
        self.boxes.clear();
        self.overlaps.clear();
        self.shapes = BatchShapes::default();
        // The values keep their type, since a grid that has taken floats stays a grid of floats.
        each!(&mut self.values, items => items.clear());
        self.weights.iter_mut().for_each(Vec::clear);
    }
}

/// Where boxes go once they have been placed.
pub trait BoxSink {
    /// Appends the parts of the box that a placer has been set to.
    fn take(&mut self, placer: &mut Placer, value: Scalar) -> Result<()>;

    /// The same for a box that has a shape on two of its axes.
    fn take_shape(&mut self, placer: &mut Placer, value: Scalar, shape: RowShape) -> Result<()>;

    /// Makes one box of so many that were appended last.
    fn join_last(&mut self, _count: usize) {}
}

impl BoxSink for Updates {
    fn take_shape(&mut self, placer: &mut Placer, value: Scalar, shape: RowShape) -> Result<()> {
        let first = self.len();
        self.take(placer, value)?;
        self.shapes.push(shape, first..self.len(), placer.rules())
    }

    #[inline]
    fn take(&mut self, placer: &mut Placer, value: Scalar) -> Result<()> {
        let rank = placer.axes().len();
        placer.parts().try_for_each(|(ends, weight)| {
            if let Some(weights) = &mut self.weights {
                memory::push(weights, weight.of(1.0))?;
            }
            let share =
                if weight == Weight::WHOLE { value } else { weight.of(value.to_f64()).into() };
            self.push(&ends[..rank], share)
        })
    }
}

pub enum Values {
    Integers(Vec<i64>),
    Wide(Vec<i128>),
    Floats(Vec<f64>),
}

impl Default for Values {
    fn default() -> Self {
        Self::Integers(Vec::new())
    }
}

/// Evaluates an expression on the list of values, whatever its type.
macro_rules! each {
    ($values:expr, $items:ident => $body:expr) => {
        match $values {
            Values::Integers($items) => $body,
            Values::Wide($items) => $body,
            Values::Floats($items) => $body,
        }
    };
}
pub(super) use each;

impl Values {
    /// The values of an array that is not unsigned.
    fn of(array: Array) -> Result<Self> {
        Ok(match array {
            Array::I64(Owned(items)) => Self::Integers(items),
            Array::I128(Owned(items)) => Self::Wide(items),
            Array::F64(Owned(items)) => Self::Floats(items),
            borrowed => Self::of(borrowed.try_to_owned()?)?,
        })
    }

    #[inline]
    pub fn array(&self) -> Array<'_> {
        each!(self, items => items[..].into())
    }

    pub fn into_array(self) -> Array<'static> {
        each!(self, items => items.into())
    }

    /// Moves to a type that holds values of another type too.
    fn widen_for(&mut self, dtype: DType) -> Result<()> {
        if let (Self::Integers(_), DType::I128 | DType::F64) | (Self::Wide(_), DType::F64) =
            (&self, dtype)
        {
            *self = Self::of(self.array().cast(dtype)?)?;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn push(&mut self, value: Scalar) -> Result<()> {
        match (&mut *self, value) {
            (Self::Integers(items), Scalar::Int(value)) if let Ok(narrow) = value.try_into() => {
                memory::push(items, narrow)
            }
            (Self::Floats(items), _) => memory::push(items, value.to_f64()),
            (_, Scalar::Int(value)) => self.extend([value][..].into()),
            _ => self.extend([value.to_f64()][..].into()),
        }
    }

    pub fn extend(&mut self, more: Array) -> Result<()> {
        self.widen_for(more.dtype())?;
        let more = more.cast(self.array().dtype())?;
        // A list that the library makes gets huge pages, which spare a large one most of its faults.
        if each!(&*self, items => items.capacity()) == 0 {
            return Self::of(more).map(|values| *self = values);
        }
        match (self, more) {
            (Self::Integers(items), Array::I64(more)) => {
                memory::extend(items, more.iter().copied())
            }
            (Self::Wide(items), Array::I128(more)) => memory::extend(items, more.iter().copied()),
            (Self::Floats(items), Array::F64(more)) => memory::extend(items, more.iter().copied()),
            _ => unreachable!("the new values were cast to the list's type"),
        }
    }

    pub fn as_floats(&mut self) -> Result<&mut [f64]> {
        self.widen_for(DType::F64)?;
        let Self::Floats(items) = self else { unreachable!("the values were just made floats") };
        Ok(items)
    }
}
