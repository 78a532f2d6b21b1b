//! The library as a user sees it, against brute force.

mod api;
mod batches;
mod lazy;
mod model;
mod operations;
mod pitfalls;
mod sparse;
