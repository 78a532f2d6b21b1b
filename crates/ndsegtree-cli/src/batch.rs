//! Boxes and values on their way to a grid.

use std::ops::Range;

use anyhow::{Context, Result};
use ndsegtree::any::{Corners, Scalar};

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

    #[inline]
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

    /// The number of cells in each box.
    pub fn volumes(&self, rank: usize) -> impl Iterator<Item = f64> {
        let volume = |(lo, hi): (&[i64], &[i64])| {
            lo.iter().zip(hi).map(|(&lo, &hi)| hi.wrapping_sub(lo) as f64).product()
        };
        self.lo.chunks_exact(rank).zip(self.hi.chunks_exact(rank)).map(volume)
    }
}

#[derive(Default)]
pub struct Updates {
    pub boxes: Boxes,
    pub values: Vec<Scalar>,
}

impl Updates {
    pub fn clear(&mut self) {
        self.boxes.clear();
        self.values.clear();
    }
}
