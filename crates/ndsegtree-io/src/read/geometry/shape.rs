//! What every notation of a shape is read into.

use anyhow::{Error, anyhow};
use ndsegtree_axes::shapes::Geometry;

/// The most collections that may lie one within another.
pub const MOST_NESTING: usize = 16;

/// A shape as a field gave it.
#[derive(Default)]
pub struct WrittenShape {
    pub geometry: Geometry,
    /// The code of its coordinate system, if it has one of its own.
    pub srid: Option<u32>,
}

pub fn too_deep() -> Error {
    anyhow!("the shape's collections are nested deeper than the limit of {MOST_NESTING} levels")
}
