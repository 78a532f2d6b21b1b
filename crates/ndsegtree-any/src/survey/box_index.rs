//! Finding the boxes of a plane that meet a window, by a tree of their bounds.

use ndsegtree_core::error::Result;
use ndsegtree_core::region::Span;
use ndsegtree_core::support::memory;

/// The most boxes in a leaf.
const LEAF: usize = 16;

/// Gives the rows and the columns of the box with a number.
type SpansOf<'a> = &'a dyn Fn(usize) -> [Span; 2];

pub struct BoxIndex {
    /// The boxes' numbers. The root has them all, and each child has half of its parent's.
    members: Vec<usize>,
    /// The bounds of each node's boxes. The children of node `i` are `2i` and `2i + 1`.
    bounds: Vec<[Span; 2]>,
}

fn meet(a: [Span; 2], b: [Span; 2]) -> bool {
    a[0].overlap(b[0]) > 0 && a[1].overlap(b[1]) > 0
}

fn bounds_of_both(a: [Span; 2], b: [Span; 2]) -> [Span; 2] {
    [0, 1].map(|axis| Span { lo: a[axis].lo.min(b[axis].lo), hi: a[axis].hi.max(b[axis].hi) })
}

/// Orders a node's boxes, which are split on each axis in turn, and writes the bounds of its tree.
fn build(node: usize, members: &mut [usize], bounds: &mut [[Span; 2]], spans_of: SpansOf) {
    if members.len() <= LEAF {
        let boxes = members.iter().map(|&index| spans_of(index));
        return bounds[node] = boxes.reduce(bounds_of_both).unwrap_or_default();
    }
    let (half, axis) = (members.len() / 2, node.ilog2() as usize % 2);
    members.select_nth_unstable_by_key(half, |&index| spans_of(index)[axis].lo);
    let (first, second) = members.split_at_mut(half);
    build(2 * node, first, bounds, spans_of);
    build(2 * node + 1, second, bounds, spans_of);
    bounds[node] = bounds_of_both(bounds[2 * node], bounds[2 * node + 1]);
}

impl BoxIndex {
    pub fn new(boxes: impl ExactSizeIterator<Item = usize>, spans_of: SpansOf) -> Result<Self> {
        let mut members = memory::collect(boxes)?;
        let leaves = members.len().div_ceil(LEAF).next_power_of_two();
        let mut bounds = memory::filled(2 * leaves, Default::default())?;
        build(1, &mut members, &mut bounds, spans_of);
        Ok(Self { members, bounds })
    }

    /// The numbers of the boxes that meet a window.
    pub fn meeting(&self, window: [Span; 2], spans_of: SpansOf) -> Result<Vec<usize>> {
        let (mut found, mut waiting) = (Vec::new(), vec![(1, &self.members[..])]);
        while let Some((node, members)) = waiting.pop() {
            if !meet(self.bounds[node], window) {
                continue;
            }
            if members.len() > LEAF {
                let (first, second) = members.split_at(members.len() / 2);
                waiting.extend([(2 * node, first), (2 * node + 1, second)]);
                continue;
            }
            memory::reserve(&mut found, members.len())?;
            found.extend(members.iter().filter(|&&index| meet(spans_of(index), window)));
        }
        Ok(found)
    }
}
