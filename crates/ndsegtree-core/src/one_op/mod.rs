//! What `SegTree` and `SparseTree` share: one operation serves both updates and queries.

mod methods;
pub(crate) mod slots;
mod tree;

pub(crate) use methods::{example, methods};
pub(crate) use tree::OneOpTree;
