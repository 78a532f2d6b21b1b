//! Updates of one kind with queries of another: add to a box, then ask for its peak.
//!
//! A [`LazyTree`] is made of a [`Summary`], which is what a query returns, and an [`Action`], which
//! is what an update does. It stores and computes only those two.
//!
//! | Summary | Holds | Actions |
//! |---|---|---|
//! | [`Max`], [`Min`] | one extreme | [`Add`], [`Affine`] |
//! | [`Sum`] | the sum and the count | [`Add`], [`Affine`] |
//! | [`Stats`] | the sum, the count and both extremes | [`Add`], [`Affine`] |
//!
//! With `Stats`, integer cells wrap exactly as an array's would. The smaller summaries cannot see
//! an overflow coming, so with them no cell may overflow.

pub use crate::algebra::Number;
pub use crate::algebra::lazy::{Action, Add, Affine, Max, Min, Stats, Sum, Summary};
pub use crate::lazy_tree::LazyTree;
