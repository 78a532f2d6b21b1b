//! The values of a lazy tree: summaries of cells, and actions on them.

mod actions;

mod summaries;

pub use actions::{Add, Affine};

pub use summaries::{Action, Summary};
pub use summaries::{Max, Min, Stats, Sum};
