//! A lazy quadtree for adding to boxes. Addends stay on their nodes, and a search for the maximum
//! skips the nodes that cannot win.

use super::overlap;
use crate::race::{Region, Structure};

#[derive(Clone, Copy)]
struct Node {
    /// The sum or the maximum, with this node's addend but not its ancestors'.
    value: i64,
    addend: i64,
}

/// Four siblings share a cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Siblings([Node; 4]);

pub struct Quadtree<const MAX: bool> {
    half: usize,
    groups: Vec<Siblings>,
}

/// Four siblings: their index, their corner and the side of each.
#[derive(Clone, Copy)]
struct Place {
    group: usize,
    corner: [usize; 2],
    side: usize,
}

impl Place {
    /// The cells that a sibling shares with a box, and its own children.
    #[inline(always)]
    fn sibling(self, index: usize, region: &Region<2>) -> (usize, Place) {
        let corner =
            [self.corner[0] + index / 2 * self.side, self.corner[1] + index % 2 * self.side];
        let shared =
            |axis: usize| overlap(&(corner[axis]..corner[axis] + self.side), &region[axis]);
        (
            shared(0) * shared(1),
            Place { group: 4 * self.group + index + 1, corner, side: self.side / 2 },
        )
    }
}

impl<const MAX: bool> Quadtree<MAX> {
    pub fn new(shape: [usize; 2]) -> Self {
        let side = shape[0].max(shape[1]).next_power_of_two().max(2);
        let groups =
            super::filled(side * side / 3, Siblings([Node { value: 0, addend: 0 }; 4]), true);
        Self { half: side / 2, groups }
    }

    fn root(&self) -> Place {
        Place { group: 0, corner: [0, 0], side: self.half }
    }

    fn add(&mut self, place: Place, region: &Region<2>, value: i64) {
        for index in 0..4 {
            let (shared, below) = place.sibling(index, region);
            if shared == 0 {
                continue;
            }
            let mut node = self.groups[place.group].0[index];
            node.value += if MAX { value } else { value * shared as i64 };
            if shared == place.side * place.side {
                node.addend += value;
            } else {
                self.add(below, region, value);
                if MAX {
                    node.value = node.addend
                        + self.groups[below.group].0.iter().fold(i64::MIN, |a, b| a.max(b.value));
                }
            }
            self.groups[place.group].0[index] = node;
        }
    }

    fn fold(&self, place: Place, region: &Region<2>, owed: i64, mut total: i64) -> i64 {
        for (index, node) in self.groups[place.group].0.iter().enumerate() {
            let (shared, below) = place.sibling(index, region);
            if shared == 0 || MAX && node.value + owed <= total {
                continue;
            }
            total = if shared < place.side * place.side {
                self.fold(below, region, owed + node.addend, total)
            } else if MAX {
                node.value + owed
            } else {
                total + node.value + owed * shared as i64
            };
        }
        total
    }
}

impl<const MAX: bool> Structure<i64, 2> for Quadtree<MAX> {
    fn update(&mut self, region: &Region<2>, value: i64) {
        self.add(self.root(), region, value);
    }

    fn query(&mut self, region: &Region<2>) -> i64 {
        self.fold(self.root(), region, 0, if MAX { i64::MIN } else { 0 })
    }
}
