//! The grid that a job works on, and the batches of boxes that go into it.

pub(crate) mod answers;
pub(crate) mod batch;
pub mod counted;
pub mod lengths;
pub mod nodata;
mod overlapping;
pub(crate) mod value_check;
pub mod values;
pub(crate) mod widening;
pub mod working;
