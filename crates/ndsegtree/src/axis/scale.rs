//! What the positions along an axis mean.

use serde::{Deserialize, Serialize};

/// What the positions along an axis mean. The trees ignore it, and saved files keep it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(tag = "scale", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Scale {
    /// Plain indices.
    #[default]
    Index,
    /// The cells divide a real interval evenly.
    Extent {
        /// The first cell's lower edge.
        lo: f64,
        /// The last cell's upper edge.
        hi: f64,
    },
    /// The cells are equal stretches of time.
    Time {
        /// The first cell's start, in seconds from 1970-01-01T00:00.
        start: i64,
        /// The seconds in a cell.
        step: i64,
    },
}

/// An axis's name and scale.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AxisInfo {
    /// A label for pictures, which may be empty.
    #[serde(default)]
    pub name: String,
    /// What its positions mean.
    #[serde(flatten)]
    pub scale: Scale,
}
