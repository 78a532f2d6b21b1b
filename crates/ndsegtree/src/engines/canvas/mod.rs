//! The engine behind `Grid`: a plain array, with a log of additions that are still to be made.
//!
//! When the cells are needed, the log is *settled*: painted box by box, or swept in one pass,
//! whichever costs less.

mod bands;
mod costs;
mod differences;
mod engine;
mod layout;
mod limbs;
mod log;
mod runs;
mod sweep;
mod sweeper;

pub use engine::{Canvas, Settled};
