//! The cells of a line, as runs between the ends of its boxes.

use crate::any::runtime::any_grid::AnyGrid;
use crate::any::runtime::corners::Corners;
use crate::any::runtime::kinds::{Change, Storage};
use crate::any::runtime::spec::Spec;
use crate::any::runtime::values::Array;
use crate::error::Result;
use crate::region::Span;
use crate::support::memory;

/// The different ends of some ranges within a window, in order, and each range's two places among them.
pub fn compress(
    ranges: impl ExactSizeIterator<Item = Span>,
    window: Span,
) -> Result<(Vec<usize>, [Vec<i64>; 2])> {
    let count = ranges.len();
    let mut ends = memory::with_capacity(2 * count)?;
    for (span, index) in ranges.zip(0usize..) {
        let [lo, hi] = [span.lo, span.hi].map(|end| end.clamp(window.lo, window.hi));
        ends.extend([(lo, 2 * index), (hi, 2 * index + 1)]);
    }
    ends.sort_unstable_by_key(|&(position, _)| position);

    let mut edges = memory::with_capacity(2 * count + 2)?;
    let mut places = [memory::zeroed(count)?, memory::zeroed(count)?];
    edges.push(window.lo);
    for (position, end) in ends {
        if edges.last() != Some(&position) {
            edges.push(position);
        }
        places[end % 2][end / 2] = edges.len() as i64 - 1;
    }
    if edges.last() != Some(&window.hi) {
        edges.push(window.hi);
    }
    Ok((edges, places))
}

/// Where each run in a window starts, and where the last ends; and each run's value.
///
/// Each run is one cell of a small dense grid, so its value is just what the line's cells would hold.
pub fn runs(
    spec: &Spec,
    ranges: impl ExactSizeIterator<Item = Span>,
    values: Array,
    window: Span,
) -> Result<(Vec<usize>, Array<'static>)> {
    let (edges, [lo, hi]) = compress(ranges, window)?;
    let mut small = Spec::new(Storage::Dense, spec.op, spec.dtype, vec![edges.len() - 1]);
    small.modulus = spec.modulus;
    let mut grid = AnyGrid::for_batches(small, None)?;
    grid.apply_admitted(Corners::new(&lo, &hi), Change::Combine, values)?;
    Ok((edges, grid.take_cells()?))
}
