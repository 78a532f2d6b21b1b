//! Static tables, which answer in O(1) and cannot be updated.

use crate::race::Region;

pub struct SummedArea {
    width: usize,
    sums: Vec<i64>,
}

impl SummedArea {
    pub fn new(side: usize, cells: &[i64]) -> Self {
        let width = side + 1;
        let mut sums = super::filled(width * width, 0, true);
        for (y, row) in cells.chunks(side).enumerate() {
            let mut running = 0;
            for (x, cell) in row.iter().enumerate() {
                running += cell;
                sums[(y + 1) * width + x + 1] = sums[y * width + x + 1] + running;
            }
        }
        Self { width, sums }
    }

    pub fn sum(&self, [rows, columns]: &Region<2>) -> i64 {
        let row = |y: usize| {
            self.sums[y * self.width + columns.end] - self.sums[y * self.width + columns.start]
        };
        row(rows.end) - row(rows.start)
    }
}

/// The maximum of every box whose sides are powers of two.
pub struct SparseTable {
    side: usize,
    layers: Vec<Vec<Vec<i64>>>,
}

impl SparseTable {
    pub fn new(side: usize, cells: &[i64]) -> Self {
        let doublings = |first: Vec<i64>, unit: usize| {
            (0..side.ilog2()).fold(vec![first], |mut layers, level| {
                let last = &layers[layers.len() - 1];
                layers.push(
                    last.iter().zip(&last[unit << level..]).map(|(&a, &b)| a.max(b)).collect(),
                );
                layers
            })
        };
        Self {
            side,
            layers: doublings(cells.to_vec(), side)
                .into_iter()
                .map(|layer| doublings(layer, 1))
                .collect(),
        }
    }

    pub fn max(&self, [rows, columns]: &Region<2>) -> i64 {
        let (tall, wide) = (rows.len().ilog2(), columns.len().ilog2());
        let layer = &self.layers[tall as usize][wide as usize];
        let row = |y: usize| {
            layer[y * self.side + columns.start]
                .max(layer[y * self.side + columns.end - (1 << wide)])
        };
        row(rows.start).max(row(rows.end - (1 << tall)))
    }
}
