//! The library as a user sees it, against brute force.

#[cfg(feature = "any")]
mod any;
mod api;
mod batches;
mod lazy;
mod model;
mod operations;
mod pitfalls;
mod sparse;
