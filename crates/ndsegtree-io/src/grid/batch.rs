//! Boxes and values on their way to a grid.

use std::ops::Range;

use anyhow::Result;
use ndsegtree::any::{Array, Corners, Scalar};
use ndsegtree::axis::Placer;

use crate::memory::{self, extend};

#[derive(Default, PartialEq)]
pub struct Boxes {
    pub lo: Vec<i64>,
    pub hi: Vec<i64>,
}

impl Boxes {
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

    pub fn clear(&mut self) {
        self.lo.clear();
        self.hi.clear();
    }

    pub fn corners(&self) -> Corners<'_> {
        Corners::new(&self.lo, &self.hi)
    }

    pub fn ranges(&self, rank: usize, row: usize) -> Vec<Range<usize>> {
        (row * rank..(row + 1) * rank)
            .map(|at| self.lo[at] as usize..self.hi[at] as usize)
            .collect()
    }
}

/// The values of a batch, in the narrowest type that has held them all.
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

impl Values {
    #[inline]
    pub fn array(&self) -> Array<'_> {
        match self {
            Self::Integers(items) => items[..].into(),
            Self::Wide(items) => items[..].into(),
            Self::Floats(items) => items[..].into(),
        }
    }

    #[inline]
    fn len(&self) -> usize {
        match self {
            Self::Integers(items) => items.len(),
            Self::Wide(items) => items.len(),
            Self::Floats(items) => items.len(),
        }
    }

    /// Appends a value, and first widens the others if their type does not hold it.
    #[inline(always)]
    fn push(&mut self, value: Scalar) -> Result<()> {
        match (&mut *self, value) {
            (Self::Integers(items), Scalar::Int(value)) if let Ok(narrow) = value.try_into() => {
                memory::push(items, narrow)
            }
            (Self::Floats(items), _) => memory::push(items, value.to_f64()),
            _ => self.push_wide(value),
        }
    }

    #[inline(never)]
    fn push_wide(&mut self, value: Scalar) -> Result<()> {
        match (&mut *self, value) {
            (Self::Wide(items), Scalar::Int(value)) => memory::push(items, value),
            (Self::Integers(items), Scalar::Int(_)) => {
                *self = Self::Wide(memory::collect(items.iter().copied().map(i128::from))?);
                self.push_wide(value)
            }
            _ => memory::push(self.as_floats()?, value.to_f64()),
        }
    }

    pub fn extend_integers(&mut self, values: impl ExactSizeIterator<Item = i64>) -> Result<()> {
        match self {
            Self::Integers(items) => extend(items, values),
            Self::Wide(items) => extend(items, values.map(i128::from)),
            Self::Floats(items) => extend(items, values.map(|value| value as f64)),
        }
    }

    pub fn extend_floats(&mut self, values: impl ExactSizeIterator<Item = f64>) -> Result<()> {
        extend(self.as_floats()?, values)
    }

    fn as_floats(&mut self) -> Result<&mut Vec<f64>> {
        if !matches!(self, Self::Floats(_)) {
            *self = Self::Floats(memory::collect(self.array().iter().map(Scalar::to_f64))?);
        }
        let Self::Floats(items) = self else { unreachable!("the values were just made floats") };
        Ok(items)
    }

    fn clear(&mut self) {
        match self {
            Self::Integers(items) => items.clear(),
            Self::Wide(items) => items.clear(),
            // A grid that has taken floats stays a grid of floats.
            Self::Floats(items) => items.clear(),
        }
    }
}

#[derive(Default)]
pub struct Updates {
    pub boxes: Boxes,
    pub values: Values,
}

impl Updates {
    #[inline]
    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn append(&mut self, other: &Self) -> Result<()> {
        other.values.array().iter().try_for_each(|value| self.values.push(value))?;
        extend(&mut self.boxes.lo, other.boxes.lo.iter().copied())?;
        extend(&mut self.boxes.hi, other.boxes.hi.iter().copied())
    }

    /// From box `first` on, keeps only some. `kept` rises, and counts from `first`.
    pub fn keep_only(&mut self, first: usize, kept: &[usize], rank: usize) {
        keep_rows(&mut self.boxes.lo, rank, first, kept);
        keep_rows(&mut self.boxes.hi, rank, first, kept);
        match &mut self.values {
            Values::Integers(items) => keep_rows(items, 1, first, kept),
            Values::Wide(items) => keep_rows(items, 1, first, kept),
            Values::Floats(items) => keep_rows(items, 1, first, kept),
        }
    }

    /// From box `first` on, divides each box's value by its number of cells.
    pub fn spread_from(&mut self, first: usize, rank: usize) -> Result<()> {
        let boxes = Corners::new(&self.boxes.lo[first * rank..], &self.boxes.hi[first * rank..]);
        let values = &mut self.values.as_floats()?[first..];
        values.iter_mut().zip(boxes.volumes(rank)).for_each(|(value, cells)| *value /= cells);
        Ok(())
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
        self.values.clear();
    }
}

/// Where boxes go once they have been placed.
pub trait Sink {
    /// Appends the parts of the box that a placer has been set to.
    fn take(&mut self, placer: &mut Placer, value: Scalar) -> Result<()>;
}

impl Sink for Updates {
    #[inline]
    fn take(&mut self, placer: &mut Placer, value: Scalar) -> Result<()> {
        let (rank, weighs) = (placer.axes().len(), placer.rules().weighs());
        placer.parts().try_for_each(|(ends, weight)| {
            self.push(&ends[..rank], if weighs { weight.of(value.to_f64()).into() } else { value })
        })
    }
}
