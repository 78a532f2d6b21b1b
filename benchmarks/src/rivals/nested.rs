//! The classic 2D segment tree, lazy on the inner axis only: an update visits every row it meets.

use std::ops::Range;

use super::overlap;
use crate::race::{Region, Structure};

/// Both trees are bottom-up. An inner node is its sum and the addend that stays on it.
pub struct Nested {
    height: usize,
    width: usize,
    nodes: Vec<[i64; 2]>,
    /// The inner nodes of the current box, found once for all its rows: index, overlap, covered.
    path: Vec<(usize, i64, bool)>,
}

impl Nested {
    pub fn new(shape: [usize; 2]) -> Self {
        let [height, width] = shape.map(usize::next_power_of_two);
        let nodes = super::filled(2 * height * (2 * width + 4), [0, 0], true);
        Self { height, width, nodes, path: vec![] }
    }

    fn find_path(&mut self, node: usize, span: Range<usize>, range: &Range<usize>) {
        let shared = overlap(&span, range);
        if shared > 0 {
            self.path.push((node, shared as i64, shared == span.len()));
        }
        if 0 < shared && shared < span.len() {
            let middle = span.start.midpoint(span.end);
            self.find_path(2 * node, span.start..middle, range);
            self.find_path(2 * node + 1, middle..span.end, range);
        }
    }

    fn start(&mut self, columns: &Range<usize>) -> usize {
        self.path.clear();
        self.find_path(1, 0..self.width, columns);
        2 * self.width + 4
    }
}

impl Structure<i64, 2> for Nested {
    fn update(&mut self, [rows, columns]: &Region<2>, value: i64) {
        let pitch = self.start(columns);
        for level in 0..=self.height.ilog2() {
            for place in rows.start >> level..=(rows.end - 1) >> level {
                let value = value * overlap(&(place << level..(place + 1) << level), rows) as i64;
                let row = &mut self.nodes[((self.height >> level) + place) * pitch..];
                for &(node, shared, covered) in &self.path {
                    row[node][0] += value * shared;
                    row[node][1] += value * i64::from(covered);
                }
            }
        }
    }

    fn query(&mut self, [rows, columns]: &Region<2>) -> i64 {
        let pitch = self.start(columns);
        let row = |outer: usize| -> i64 {
            let part = |&(node, shared, covered): &(usize, i64, bool)| {
                let [sum, addend] = self.nodes[outer * pitch + node];
                if covered { sum } else { addend * shared }
            };
            self.path.iter().map(part).sum()
        };
        let (mut lo, mut hi, mut total) = (rows.start + self.height, rows.end + self.height, 0);
        while lo < hi {
            total +=
                if lo % 2 == 1 { row(lo) } else { 0 } + if hi % 2 == 1 { row(hi - 1) } else { 0 };
            (lo, hi) = (lo.div_ceil(2), hi / 2);
        }
        total
    }
}
