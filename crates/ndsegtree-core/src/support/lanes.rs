//! Small arrays that stand for vectors.

/// Changes each item to `new(lane, item)`. Unlike `std::array::from_fn`, which compiles eight functions for every closure,
/// it suits kernels that are compiled many times.
#[inline(always)]
pub fn map_lanes<T: Copy, const LANES: usize>(
    mut items: [T; LANES],
    new: impl Fn(usize, T) -> T,
) -> [T; LANES] {
    let mut lane = 0;
    while lane < LANES {
        items[lane] = new(lane, items[lane]);
        lane += 1;
    }
    items
}
