//! The values of a lazy tree: summaries of cells, and actions on them.

mod actions;

mod summaries;
mod traits;

pub use actions::{Add, Affine};

pub use summaries::{Max, Min, Stats, Sum};
pub use traits::{Action, Summary};
