//! What the positions along an axis mean.

use serde::{Deserialize, Serialize};

use crate::rules::Cover;

/// What the positions along an axis mean. The trees ignore it, and saved files keep it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(tag = "scale", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Scale {
    /// Plain indices.
    #[default]
    Index,
    /// The cells divide a real interval evenly. It *falls* if `lo` is the greater.
    Extent {
        /// The first cell's outer edge.
        lo: f64,
        /// The last cell's outer edge.
        hi: f64,
    },
    /// The cells are equal stretches of time.
    Time {
        /// The first cell's start, in seconds from 1970-01-01T00:00. With a zone, that is on the
        /// zone's clock if `step` is over an hour, and otherwise in UTC.
        start: i64,
        /// The seconds in a cell.
        step: i64,
    },
    /// Each cell has a name.
    Labels,
}

/// The rule under which boxes have gone onto an axis of real coordinates or times.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum KeptCover {
    /// The grid was saved by a release that kept no rule.
    #[default]
    Unknown,
    /// No boxes have gone onto it yet.
    Undecided,
    /// Its boxes went onto it under this rule.
    #[serde(untagged)]
    Rule(Cover),
}

/// A map's coordinate system as a GeoTIFF gave it: the contents of its three tags of keys.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct GeoKeys {
    /// A head and then an entry for each key, of four numbers each.
    pub directory: Vec<u16>,
    /// The real numbers that the entries refer to.
    pub doubles: Vec<f64>,
    /// The text that they refer to.
    pub text: String,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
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
    /// The name of each cell, if the scale is [`Scale::Labels`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub labels: Vec<String>,
    /// Whether the axis is a circle.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub wrap: bool,
    /// The zone that a time axis is in: its IANA name, or an offset such as `-07:00`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub zone: Option<String>,
    /// Whether it counts an image's rows, so that its first cell is drawn on top.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub downward: bool,
    /// The coordinate system of the map that it belongs to, such as `EPSG:4326`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub crs: Option<String>,
    /// Whether a time axis holds times of day, which have no date. Its `start` then counts from midnight.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub time_of_day: bool,
    /// Where the line of each label ends, as a coordinate on the grid's other axis: the lengths of chromosomes,
    /// say. It is empty if every line is as long as that axis.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lengths: Vec<u64>,
    /// The rule that its boxes were placed under.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cover: KeptCover,
    /// For its first cell and its last: whether the boxes decided that it ends there, and not the user. `None` if
    /// that was not recorded.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub auto_ends: Option<[bool; 2]>,
    /// For its first cell and its last: whether a box with no start or no end runs on past it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub open_ends: [bool; 2],
    /// Whether its cells are the bins of a reduced grid, all of which a table lists.
    #[serde(default, skip_serializing_if = "is_default")]
    pub reduced: bool,
    /// The coordinate system of the GeoTIFF that it came from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub geo_keys: Option<GeoKeys>,
}

impl Scale {
    /// Whether the coordinates fall as the cells rise.
    pub fn falls(self) -> bool {
        matches!(self, Scale::Extent { lo, hi } if lo > hi)
    }
}
