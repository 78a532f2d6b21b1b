//! The pipeline under the `ndsegtree` command and Python's `build`. Nothing here is a stable interface.
//!
//! Data flows one way:
//!
//! 1. [`read`] turns a file, and Python turns a data frame, into a [`table`] of typed columns.
//! 2. `rows` filters the table's rows, and places each as boxes of cells.
//! 3. [`build`] applies the boxes to a [`grid`], or [`report`] answers them as queries.
//! 4. [`write`](mod@write) and [`picture`] make files of the result.
//!
//! [`options`] declares what a user can ask of each step.
#![doc(hidden)]

#[macro_use]
pub mod front_end;

pub mod axes;
pub mod build;
pub mod error;
pub mod grid;
mod memory;
pub mod options;
pub mod picture;
pub mod read;
pub mod report;
mod rows;
pub mod script;
pub mod table;
pub mod text;
pub mod write;
