//! A grid's axes as users name and type them.

pub mod advice;
pub mod cover;
pub mod crs;
pub(crate) mod map;
pub(crate) mod names;
pub mod shape_map;
pub mod stated_crs;
pub(crate) mod typed;
