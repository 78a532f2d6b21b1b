//! From tables of boxes to a grid.

mod fill;
mod map_axes;
pub mod new_axes;
pub mod new_grid;
pub(crate) mod new_spec;
pub mod start;
pub mod update;

pub use fill::Built;
pub use fill::Finished;
