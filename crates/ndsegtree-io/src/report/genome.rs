//! A genome's grid ends with its last read, but its chromosomes go on. No read has touched the bases past that end,
//! or those of a chromosome that the grid lacks.

use ndsegtree::any::{Scalar, Spec};
use ndsegtree::axis::{Axis, MAX_LEN, Scale};

use crate::grid::batch::Boxes;
use crate::options::{Format, TableOptions};

/// Whether a query's boxes may run past the end of a grid, because it is a genome.
pub fn runs_on(spec: &Spec, options: &TableOptions) -> bool {
    let [chromosomes, positions] = &spec.axes[..] else { return false };
    let is_bed = options.format == Some(Format::Bed) || chromosomes.name == "chrom";
    let is_blank_plain = spec.untouched().is_some() || spec.identity() == Scalar::Int(0);
    is_bed
        && chromosomes.scale == Scale::Labels
        && positions.scale == Scale::Index
        && !positions.wrap
        && is_blank_plain
        && !options.fit.clip
}

/// A genome's axes, with no end to its positions.
pub fn endless(axes: &[Axis]) -> Vec<Axis> {
    let mut axes = axes.to_vec();
    axes[1].len = Some(MAX_LEN as usize);
    axes
}

/// The bases of a box that lie outside a genome's grid.
#[derive(Clone, Copy, Default)]
pub struct Outside {
    pub count: f64,
    /// The first of them, unless its chromosome is not in the grid.
    pub first: Option<[usize; 2]>,
}

/// Cuts boxes that were placed on `endless` axes to a genome of some length, and returns what each has lost.
pub fn cut(boxes: &mut Boxes, len: i64) -> Vec<Outside> {
    let ends = boxes.lo.as_chunks_mut().0.iter_mut().zip(boxes.hi.as_chunks_mut().0);
    let cut_one = |([label, start], [end_label, end]): (&mut [i64; 2], &mut [i64; 2])| {
        // A range with no end stops where the grid does.
        let wanted_end = if *end == MAX_LEN as i64 { len.max(*start) } else { *end };
        let first_outside = if label == end_label { *start } else { len.max(*start) };
        let outside = Outside {
            count: (wanted_end - first_outside).max(0) as f64 * (*end_label - *label).max(1) as f64,
            first: (label < end_label).then_some([*label as usize, first_outside as usize]),
        };
        (*start, *end) = (len.min(*start), len.min(*end));
        outside
    };
    ends.map(cut_one).collect()
}
