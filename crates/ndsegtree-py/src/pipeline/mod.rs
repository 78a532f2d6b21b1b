//! The jobs of `ndsegtree-io`, for Python: keyword arguments go in, and arrays come out.

pub mod build;
mod columns;
mod front_end;

pub mod outputs;
pub mod reports;
mod source;
