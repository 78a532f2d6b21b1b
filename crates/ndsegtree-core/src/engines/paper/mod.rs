//! The paper's tree without division or subtraction: the engine for any commutative monoid.

mod axis;
mod engine;
mod export;
mod kernel;
mod sweep;
mod tree;

pub use tree::PaperTree;
