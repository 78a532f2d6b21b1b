//! The grid that a job works on, and the batches of boxes that go into it.

pub(crate) mod answers;
pub mod batch;
pub mod computed;
pub mod counted;
mod folds;
pub mod lengths;
pub mod nodata;
pub(crate) mod pooling;
pub mod shapes;
pub mod sparse_source;
pub(crate) mod value_check;
pub(crate) mod widening;
pub mod working;
