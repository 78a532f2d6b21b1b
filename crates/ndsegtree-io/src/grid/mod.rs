//! The grid that a job works on, and the batches of boxes that go into it.

pub(crate) mod answers;
pub(crate) mod batch;
pub(crate) mod value_check;
pub(crate) mod values;
mod widening;
pub mod working;
