//! The aggregates of windows of a saved grid, searches among them, and smaller grids that are made of them.

pub mod answerer;
mod append;
mod bins;
pub mod block;
pub mod ends;
pub mod find;
mod projection;
mod queried;
pub mod query;
pub mod questions;
pub mod reduce;
mod scan;
pub mod searched;
pub(crate) mod sources;
mod summary;
pub mod windows;
pub mod zones;
