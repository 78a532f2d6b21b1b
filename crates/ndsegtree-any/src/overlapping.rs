//! Boxes that cover the cells along their edges only in part.

use ndsegtree_axes::Overlap;
use ndsegtree_core::engines::batch::{Abandonable, Boxes};
use ndsegtree_core::engines::canvas::{self, Bordered};
use ndsegtree_core::engines::corners::Corners;
use ndsegtree_core::error::Error;
use ndsegtree_core::region::cell_count;
use ndsegtree_core::support::raw::SimdLevel;

/// Adds boxes that have overlaps to the cells of a plane, if that is faster than adding their parts, and returns
/// whether it did. Each box has a value, and its overlaps come box after box. The last boxes may have none, and are
/// then whole. After a failure, the cells are spoilt.
#[doc(hidden)]
pub fn add_overlapping(
    shape: [usize; 2],
    cells: &mut [f64],
    boxes: Corners,
    overlaps: &[Overlap],
    values: &[f64],
) -> Result<bool, Error> {
    let (boxes, overlaps) = (boxes.on(&shape)?, overlaps.as_chunks::<2>().0);
    Error::check_len("cells", cell_count(&shape), cells.len())?;
    Error::check_len("values", boxes.len(), values.len())?;
    let level = SimdLevel::detect();
    let fill = |first: usize, out: &mut [Bordered]| {
        level.run(
            #[inline(always)]
            || {
                for (bordered, index) in out.iter_mut().zip(first..) {
                    let own = overlaps.get(index).unwrap_or(&[Overlap::WHOLE; 2]);
                    *bordered = Overlap::shares_on_plane(own, values[index]);
                }
            },
        );
    };
    canvas::add_bordered(cells, shape[1], &Abandonable(&boxes), &fill)
}
