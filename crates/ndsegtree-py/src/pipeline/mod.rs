//! The jobs of `ndsegtree-io`, for Python: keyword arguments go in, and arrays come out.

pub mod build;
pub mod front_end;
pub mod grid_source;
mod source;

pub mod outputs;
pub mod reports;
pub mod searches;
