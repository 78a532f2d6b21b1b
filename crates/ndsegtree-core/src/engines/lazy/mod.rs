//! The engine behind `LazyTree`: blocks of 16 children, each with a summary and a waiting action.

mod geometry;
mod passes;
mod search;
mod store;
mod update;

pub use geometry::Geometry;
pub use store::Store;
pub use update::Cut;
