//! The engine for operations that subtract exactly: integer and modular sums, and XOR.
//!
//! Its leaves form a summed-area table, and small Fenwick trees above them absorb single updates.
//! A large batch goes straight into the table, and a tree with nothing in its Fenwick nodes
//! (*pushed down*) answers a query from the box's corners alone. A small plane stays so, and
//! keeps its latest updates in a *backlog*.

mod axis;
mod backlog;
mod bulk;
mod engine;
mod export;
mod kernel;
mod passes;
mod table;

pub use table::Prefix;
