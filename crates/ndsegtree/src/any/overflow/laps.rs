//! How many times the cells under a pile of boxes have gone round their type's range.
//!
//! The grid is halved until, in each part, the boxes that only partly cover it are too small in
//! value to move a cell from one lap to another.

use std::ops::ControlFlow;

use crate::region::{Span, is_empty};

/// The search visits at most this many boxes, and this many more for each box of the pile.
const FIXED_EFFORT: usize = 1 << 24;
const EFFORT_PER_BOX: usize = 256;

/// A box and its value.
#[derive(Clone, Copy)]
pub struct Layer<'a> {
    pub spans: &'a [Span],
    pub value: i128,
}

/// A part of the grid that is still to be looked at.
struct Part<'a> {
    spans: Vec<Span>,
    /// The sum of the boxes that cover all of it.
    base: i128,
    /// The boxes that cover some of it.
    partial: Vec<Layer<'a>>,
}

impl<'a> Part<'a> {
    /// `None` if the sum passes 128 bits.
    fn new(spans: Vec<Span>, mut base: i128, layers: &[Layer<'a>]) -> Option<Self> {
        let mut partial = Vec::new();
        for &layer in layers {
            let pairs = || spans.iter().zip(layer.spans);
            if pairs().all(|(own, &other)| own.overlap(other) == own.len()) {
                base = base.checked_add(layer.value)?;
            } else if layer.value != 0 && pairs().all(|(own, &other)| own.overlap(other) > 0) {
                partial.push(layer);
            }
        }
        Some(Self { spans, base, partial })
    }

    /// Bounds on its least and greatest cells.
    fn reach(&self) -> [i128; 2] {
        self.partial.iter().fold([self.base; 2], |[least, most], layer| {
            [least.saturating_add(layer.value.min(0)), most.saturating_add(layer.value.max(0))]
        })
    }

    /// Its two halves, cut at the middle edge on the axis that has most edges. There is a partial box.
    fn halves(&self) -> [Vec<Span>; 2] {
        let inner_edges = |axis: usize| {
            let Span { lo, hi } = self.spans[axis];
            let edges = self
                .partial
                .iter()
                .flat_map(move |layer| [layer.spans[axis].lo, layer.spans[axis].hi]);
            edges.filter(move |&edge| lo < edge && edge < hi)
        };
        let axis =
            (0..self.spans.len()).max_by_key(|&axis| inner_edges(axis).count()).expect("an axis");
        let mut edges: Vec<_> = inner_edges(axis).collect();
        let middle = edges.len() / 2;
        let cut = *edges.select_nth_unstable(middle).1;
        let (mut before, mut after) = (self.spans.clone(), self.spans.clone());
        before[axis].hi = cut;
        after[axis].lo = cut;
        [before, after]
    }
}

/// Divides a window into parts, and calls `visit(lap, part)` on each. All the cells of a part are
/// on that lap: `lap` lengths of the range `least..=most` above it. The range has at most 64 bits.
///
/// Returns whether it got to the end. It does not if `visit` breaks, or the search is too long.
pub fn for_each_lap(
    layers: &[Layer],
    window: &[Span],
    (least, most): (i128, i128),
    mut visit: impl FnMut(i128, &[Span]) -> ControlFlow<()>,
) -> bool {
    let lap_of = |cell: i128| cell.saturating_sub(least).div_euclid(most - least + 1);
    let mut effort = FIXED_EFFORT + EFFORT_PER_BOX * layers.len();
    let mut search = || {
        let mut parts = vec![Part::new(window.to_vec(), 0, layers)?];
        while let Some(part) = parts.pop() {
            let [first, last] = part.reach().map(lap_of);
            if first == last {
                visit(first, &part.spans).continue_value()?;
                continue;
            }
            effort = effort.checked_sub(part.partial.len())?;
            for half in part.halves() {
                parts.push(Part::new(half, part.base, &part.partial)?);
            }
        }
        Some(())
    };
    is_empty(window) || search().is_some()
}
