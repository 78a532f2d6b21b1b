//! A grid's axes as users name and type them.

pub mod advice;
pub mod cover;
pub mod crs;
pub(crate) mod map;
pub(crate) mod names;
pub(crate) mod typed;
