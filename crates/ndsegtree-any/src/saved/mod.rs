//! Saved grids: their files, and what can be done to their contents without making a tree.

pub mod contents;
pub mod file_error;
pub mod marks;
pub mod npy;
pub mod npz;
pub mod values;
