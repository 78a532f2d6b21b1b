//! The largest grids.

/// The most axes that a grid can have.
pub const MAX_RANK: usize = 8;

/// The longest axis of any grid.
pub const MAX_LEN: u64 = 1 << 62;
