//! The library as a user sees it, against brute force.

#[cfg(feature = "any")]
mod any;
mod api;
#[cfg(feature = "any")]
mod axis;
mod batches;
#[cfg(feature = "any")]
mod cover;
mod grid;
mod grid_actions;
mod lazy;
mod model;
mod operations;
#[cfg(feature = "any")]
mod overflow;
mod pitfalls;
#[cfg(feature = "any")]
mod shapes;
mod sparse;
#[cfg(feature = "any")]
mod survey;
#[cfg(feature = "any")]
mod times;
mod windows;
