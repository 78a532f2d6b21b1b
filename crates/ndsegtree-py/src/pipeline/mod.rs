//! The jobs of `ndsegtree-io`, for Python: its arguments go in as the command's options, and arrays come out.

pub mod build;
mod columns;
mod front_end;
mod options;
pub mod outputs;
pub mod reports;
mod source;
