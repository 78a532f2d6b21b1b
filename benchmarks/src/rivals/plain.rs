//! A plain array, with loops that vectorise. It is also the brute force that checks the rest.

use std::marker::PhantomData;
use std::ops::Range;

use super::Fold;
use crate::race::{Region, Structure};

/// Updates by `U` and queries by `Q`.
pub struct Plain<U: Fold, Q, const D: usize> {
    shape: [usize; D],
    cells: Vec<U::Value>,
    query: PhantomData<Q>,
}

impl<U: Fold, Q, const D: usize> Plain<U, Q, D> {
    pub fn new(shape: [usize; D]) -> Self {
        let cells = super::filled(shape.iter().product(), U::IDENTITY, true);
        Self { shape, cells, query: PhantomData }
    }
}

/// Visits the rows of a box with up to three axes.
#[inline(always)]
fn rows<const D: usize>(
    shape: [usize; D],
    region: &Region<D>,
    mut visit: impl FnMut(Range<usize>),
) {
    let axis = |back: usize| {
        D.checked_sub(back).map_or((0..1, 1), |axis| (region[axis].clone(), shape[axis]))
    };
    let ((planes, _), (rows, height), (columns, width)) = (axis(3), axis(2), axis(1));
    for plane in planes {
        for row in rows.clone() {
            let start = (plane * height + row) * width;
            visit(start + columns.start..start + columns.end);
        }
    }
}

impl<U: Fold, Q: Fold<Value = U::Value>, const D: usize> Structure<U::Value, D> for Plain<U, Q, D> {
    #[inline(always)]
    fn update(&mut self, region: &Region<D>, value: U::Value) {
        rows(
            self.shape,
            region,
            #[inline(always)]
            |row| self.cells[row].iter_mut().for_each(|cell| *cell = U::combine(*cell, value)),
        );
    }

    #[inline(always)]
    fn query(&mut self, region: &Region<D>) -> U::Value {
        // Separate totals, since the compiler may not reorder a float sum by itself.
        let (mut lanes, mut total) = ([Q::IDENTITY; 16], Q::IDENTITY);
        rows(
            self.shape,
            region,
            #[inline(always)]
            |row| {
                let (chunks, rest) = if Q::ROUNDS {
                    self.cells[row].as_chunks::<16>()
                } else {
                    (&[][..], &self.cells[row])
                };
                for chunk in chunks {
                    lanes = std::array::from_fn(|lane| Q::combine(lanes[lane], chunk[lane]));
                }
                total = Q::combine(
                    total,
                    rest.iter().fold(Q::IDENTITY, |total, &cell| Q::combine(total, cell)),
                );
            },
        );
        if Q::ROUNDS {
            std::hint::black_box(lanes).into_iter().fold(total, Q::combine)
        } else {
            total
        }
    }
}
