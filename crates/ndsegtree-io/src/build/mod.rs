//! From tables of boxes to a grid.

mod fill;
pub mod new_axes;
pub mod new_grid;
pub(crate) mod new_spec;
mod start;
pub mod update;

pub use fill::Built;
pub use fill::Finished;
