//! Saved grids: their files, and what can be done to their contents without making a tree.

mod fail_once;
pub mod file_error;
mod marks;
pub mod npy;
pub mod npz;
mod pieces;
mod reshape;
pub mod runs;
mod sweep;
