//! Scripts of updates and queries.

pub mod play;
mod steps;
