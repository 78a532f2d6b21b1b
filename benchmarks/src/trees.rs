//! Our trees as entrants.

use ndsegtree::lazy::{Add, Affine, Max, Stats};
use ndsegtree::op::Operation;
use ndsegtree::{LazyTree, SegTree};

use crate::race::{Race, Region, Structure, Value};

pub const OURS: &str = "ndsegtree";

impl<O: Operation, const D: usize> Structure<O::Value, D> for SegTree<O, D> {
    fn update(&mut self, region: &Region<D>, value: O::Value) {
        SegTree::update(self, region, value);
    }

    fn query(&mut self, region: &Region<D>) -> O::Value {
        SegTree::query(self, region)
    }
}

impl<const D: usize> Structure<i64, D> for LazyTree<Max<i64>, Add<i64>, D> {
    fn update(&mut self, region: &Region<D>, value: i64) {
        LazyTree::update(self, region, Add(value));
    }

    fn query(&mut self, region: &Region<D>) -> i64 {
        LazyTree::query(self, region).max
    }
}

impl<const D: usize> Structure<i64, D> for LazyTree<Stats<i64>, Affine<i64>, D> {
    fn update(&mut self, region: &Region<D>, value: i64) {
        LazyTree::update(self, region, Affine::add(value));
    }

    fn query(&mut self, region: &Region<D>) -> i64 {
        self.max(region).expect("a box with cells")
    }
}

pub fn tree<O: Operation + Default, const D: usize>(shape: [usize; D]) -> SegTree<O, D> {
    SegTree::new(shape).expect("memory for the grid")
}

/// Enters a `SegTree`, and returns its bytes a cell.
pub fn enter<O: Operation<Value: Value> + Default, const D: usize>(
    race: &mut Race<O::Value, D>,
    shape: [usize; D],
) -> f64 {
    let grid = tree::<O, D>(shape);
    let bytes = grid.heap_bytes() as f64 / shape.iter().product::<usize>() as f64;
    race.ours(OURS, grid);
    bytes
}
