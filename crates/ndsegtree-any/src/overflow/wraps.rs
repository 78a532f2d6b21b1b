//! How many times the cells under a pile of boxes have gone round their type's range.
//!
//! The grid is halved until, in each part, the boxes that only partly cover it are too small in
//! value to change how many times a cell has wrapped.

use std::ops::ControlFlow;

use ndsegtree_core::region::{Span, is_empty};

/// The search visits at most this many boxes, and this many more for each box of the pile.
const FIXED_EFFORT: usize = 1 << 24;
const EFFORT_PER_BOX: usize = 256;

/// A box and its value.
#[derive(Clone, Copy)]
pub struct Addition<'a> {
    pub spans: &'a [Span],
    pub value: i128,
}

/// A part of the grid that is still to be looked at.
struct Part<'a> {
    spans: Vec<Span>,
    /// The sum of the boxes that cover all of it.
    base: i128,
    /// The boxes that cover some of it.
    partial: Vec<Addition<'a>>,
}

impl<'a> Part<'a> {
    /// `None` if the sum passes 128 bits.
    fn new(spans: Vec<Span>, mut base: i128, additions: &[Addition<'a>]) -> Option<Self> {
        let mut partial = Vec::new();
        for &addition in additions {
            let pairs = || spans.iter().zip(addition.spans);
            if pairs().all(|(own, &other)| own.overlap(other) == own.len()) {
                base = base.checked_add(addition.value)?;
            } else if addition.value != 0 && pairs().all(|(own, &other)| own.overlap(other) > 0) {
                partial.push(addition);
            }
        }
        Some(Self { spans, base, partial })
    }

    /// Bounds on the part's least and greatest cells.
    fn bounds(&self) -> [i128; 2] {
        self.partial.iter().fold([self.base; 2], |[least, most], addition| {
            [
                least.saturating_add(addition.value.min(0)),
                most.saturating_add(addition.value.max(0)),
            ]
        })
    }

    /// The part's two halves, cut at the middle edge on the axis that has most edges. The caller has
    /// found that some box covers the part only partly, so there is an edge to cut at.
    fn halves(&self) -> [Vec<Span>; 2] {
        let inner_edges = |axis: usize| {
            let Span { lo, hi } = self.spans[axis];
            let edges = self
                .partial
                .iter()
                .flat_map(move |addition| [addition.spans[axis].lo, addition.spans[axis].hi]);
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

/// Divides a window into parts, and calls `visit(wraps, part)` on each. Every cell of a part has
/// wrapped that many times round the range `least..=most`. The range has at most 64 bits.
///
/// Returns whether it got to the end. It does not if `visit` breaks, or the search is too long.
pub fn for_each_wrap_count(
    additions: &[Addition],
    window: &[Span],
    (least, most): (i128, i128),
    mut visit: impl FnMut(i128, &[Span]) -> ControlFlow<()>,
) -> bool {
    let wraps_of = |cell: i128| cell.saturating_sub(least).div_euclid(most - least + 1);
    let mut effort = FIXED_EFFORT + EFFORT_PER_BOX * additions.len();
    let mut search = || {
        let mut parts = vec![Part::new(window.to_vec(), 0, additions)?];
        while let Some(part) = parts.pop() {
            let [first, last] = part.bounds().map(wraps_of);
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
