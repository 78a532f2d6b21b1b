//! The jobs of `ndsegtree-io`, for Python: keyword arguments go in, and arrays come out.

pub mod build;
pub mod front_end;
mod source;

pub mod outputs;
pub mod reports;
