//! `ndsegtree.Grid`. What a slice loop does is served here, and the rest by NumPy, on the cells.

mod batches;
mod buffer;
mod calls;
mod cells;
mod copies;
mod forwarded;
mod methods;
mod object;
mod operand;
mod operators;
mod protocols;
mod questions;
mod reductions;
mod slots;
mod stand_in;
mod store;

pub use calls::call_on_arrays;
pub use object::Grid;
pub use stand_in::{check_row_copy, converts_others};
pub use store::CellStore;
