//! The corners of a box, as positions in an array.

/// An offset past any array, even when eight are added: a corner that is not there.
pub const ABSENT: usize = usize::MAX >> 4;

/// Calls `visit(position, is_odd)` on each corner of a box. `ends(axis)` gives that axis's share of
/// the position for its two sides. A corner is odd if it has an odd number of second sides.
/// Positions wrap, so that a box can be prefetched before it is checked.
#[inline(always)]
pub fn for_each_corner(
    rank: usize,
    ends: impl Fn(usize) -> [usize; 2],
    mut visit: impl FnMut(usize, bool),
) {
    let last = ends(rank - 1);
    for sides in 0..1usize << (rank - 1) {
        let mut start = 0usize;
        for axis in 0..rank - 1 {
            start = start.wrapping_add(ends(axis)[sides >> axis & 1]);
        }
        let is_odd = sides.count_ones() % 2 == 1;
        visit(start.wrapping_add(last[0]), is_odd);
        visit(start.wrapping_add(last[1]), !is_odd);
    }
}
