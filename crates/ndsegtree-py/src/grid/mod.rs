//! `ndsegtree.Grid`. What a slice loop does is served here, and the rest by NumPy, on the cells.

mod batches;
mod calls;
mod cells;
mod elementwise;
mod methods;
mod object;
mod operand;
mod store;

pub use object::{Grid, call_on_arrays};
