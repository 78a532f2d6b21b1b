//! Boxes and values on their way to a grid.

use std::ops::Range;

use anyhow::Result;
use ndsegtree::any::{Array, Corners, Scalar};
use ndsegtree::axis::Placer;

use crate::error::reserve;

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
    pub fn push(&mut self, ends: &[[i64; 2]]) -> Result<()> {
        reserve(&mut self.lo, ends.len())?;
        reserve(&mut self.hi, ends.len())?;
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

/// Items in another type, with room for one more.
fn widened<T: Copy, U>(items: &[T], widen: impl Fn(T) -> U) -> Result<Vec<U>> {
    let mut wider = Vec::new();
    reserve(&mut wider, items.len() + 1)?;
    wider.extend(items.iter().map(|&item| widen(item)));
    Ok(wider)
}

fn extend<T>(items: &mut Vec<T>, more: impl ExactSizeIterator<Item = T>) -> Result<()> {
    reserve(items, more.len())?;
    items.extend(more);
    Ok(())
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

    /// Makes sure that `push` can take this value.
    #[inline(always)]
    fn make_room_for(&mut self, value: Scalar) -> Result<()> {
        *self = match (&mut *self, value) {
            (Self::Integers(items), Scalar::Int(value)) if i64::try_from(value).is_ok() => {
                return reserve(items, 1);
            }
            (Self::Wide(items), Scalar::Int(_)) => return reserve(items, 1),
            (Self::Floats(items), _) => return reserve(items, 1),
            (Self::Integers(items), Scalar::Int(_)) => Self::Wide(widened(items, i128::from)?),
            (Self::Integers(items), _) => Self::Floats(widened(items, |item| item as f64)?),
            (Self::Wide(items), _) => Self::Floats(widened(items, |item| item as f64)?),
        };
        Ok(())
    }

    /// Appends a value that room has been made for.
    #[inline(always)]
    fn push(&mut self, value: Scalar) {
        match (self, value) {
            (Self::Integers(items), Scalar::Int(value)) => items.push(value as i64),
            (Self::Wide(items), Scalar::Int(value)) => items.push(value),
            (Self::Floats(items), _) => items.push(value.to_f64()),
            _ => unreachable!("no room was made for a float"),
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
        self.make_room_for(Scalar::Float(0.0))?;
        let Self::Floats(items) = self else { unreachable!("room was made for a float") };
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
        for value in other.values.array().iter() {
            self.values.make_room_for(value)?;
            self.values.push(value);
        }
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
        self.values.make_room_for(value)?;
        self.boxes.push(ends)?;
        self.values.push(value);
        Ok(())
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
