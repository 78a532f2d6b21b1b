//! Boxes and values on their way to a grid.

use std::ops::Range;

use anyhow::{Context, Result};
use ndsegtree::any::{Array, Corners, Scalar};
use ndsegtree::axis::Placer;

#[derive(Default)]
pub struct Boxes {
    pub lo: Vec<i64>,
    pub hi: Vec<i64>,
}

/// Makes room with an error, where a plain push would abort.
#[inline(always)]
pub fn reserve<T>(items: &mut Vec<T>, extra: usize) -> Result<()> {
    items.try_reserve(extra).context("not enough memory to hold the boxes")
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
    pub fn len(&self) -> usize {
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
