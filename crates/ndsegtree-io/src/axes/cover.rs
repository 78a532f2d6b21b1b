//! Which cells a box takes when the user names no rule.

use ndsegtree_axes::{Axis, Cover, KeptCover};

/// What the boxes of an update carry.
#[derive(Clone, Copy, PartialEq)]
pub enum Load {
    /// Values that are added up, or averaged.
    Amounts,
    /// A one each, which is added up.
    Counts,
    /// Values that cannot be divided, such as those of a maximum.
    Indivisible,
}

/// The rule for boxes that go into a grid: the one that is `given`, or else the grid's own, or else the one that
/// suits their load. It is `None` if the grid has boxes under a rule that was not kept.
pub fn for_updates(given: Option<Cover>, axes: &[Axis], load: Load) -> Option<Cover> {
    let Some(axis) = axes.iter().find(|axis| axis.is_continuous()) else {
        return Some(Cover::Touch);
    };
    let is_weighed =
        load == Load::Amounts || load == Load::Counts && axes.iter().any(Axis::is_time);
    given.or(match axis.cover {
        KeptCover::Rule(Cover::Overlap) if load == Load::Indivisible => Some(Cover::Touch),
        KeptCover::Rule(kept) => Some(kept),
        KeptCover::Undecided if is_weighed => Some(Cover::Overlap),
        KeptCover::Undecided => Some(Cover::Touch),
        _ => None,
    })
}

/// The rule for boxes that are asked about. `is_weighed` says that some answer is a sum, a mean or a count.
pub fn for_queries(given: Option<Cover>, axes: &[Axis], is_weighed: bool) -> Cover {
    match given {
        _ if !axes.iter().any(Axis::is_continuous) => Cover::Touch,
        Some(given) => given,
        None if is_weighed => Cover::Overlap,
        None => Cover::Touch,
    }
}

/// Records the rule of a grid's first boxes.
pub fn keep(cover: Cover, axes: &mut [Axis]) {
    for axis in axes.iter_mut().filter(|axis| axis.is_continuous()) {
        if !matches!(axis.cover, KeptCover::Rule(_)) {
            axis.cover = KeptCover::Rule(cover);
        }
    }
}
