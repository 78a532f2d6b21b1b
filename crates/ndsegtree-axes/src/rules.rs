//! How a box that lies across the cells' edges is counted.

use std::fmt;
use std::str::FromStr;

use ndsegtree_core::error::Error;
use serde::{Deserialize, Serialize};

/// Which cells a box takes on an axis of real coordinates or times.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Cover {
    /// Each cell that its interior touches.
    #[default]
    Touch,
    /// Each cell whose centre it holds.
    Centre,
    /// Each cell whose first instant, or least coordinate, it holds.
    Start,
    /// Each cell that it touches, weighted by the fraction that it covers.
    Overlap,
}

impl FromStr for Cover {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "touch" => Ok(Self::Touch),
            "centre" | "center" => Ok(Self::Centre),
            "start" => Ok(Self::Start),
            "overlap" => Ok(Self::Overlap),
            _ => Err(Error::Invalid(format!(
                "{name:?} is not a cover rule: use touch, centre, start or overlap"
            ))),
        }
    }
}

impl fmt::Display for Cover {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Touch => "touch",
            Self::Centre => "centre",
            Self::Start => "start",
            Self::Overlap => "overlap",
        })
    }
}

/// One of the two instants at which a zone's clocks show the same time, on the night that they go back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occurrence {
    /// Before the clocks go back.
    First,
    /// After they have.
    Last,
}

/// How boxes are read and placed. The default takes half-open boxes that count from 0, by touch.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Rules {
    /// Which cells a box takes.
    pub cover: Cover,
    /// Whether a box's value is shared among its cells: by area under overlap, and otherwise evenly.
    pub spread: bool,
    /// Whether a box that leaves the grid is cut to fit, in place of an error.
    pub clip: bool,
    /// For the first cell of an extent and for its last: whether a box that passes it is cut even without `clip`.
    pub trim: [bool; 2],
    /// The number that a table gives to the first cell of an axis of indices.
    pub base: i64,
    /// Whether a table's ends lie in their boxes.
    pub inclusive: bool,
    /// Whether a box whose end is missing runs to the end of the axis.
    pub open_ends: bool,
    /// Whether a box whose start is missing runs from the start of the axis.
    pub open_starts: bool,
    /// Whether a range of time that has no length is empty under overlap. Otherwise it takes its one cell.
    pub drops_instants: bool,
    /// What a time means that the clocks show twice. With `None`, it is an error wherever that matters.
    pub repeated_times: Option<Occurrence>,
}

impl Rules {
    /// The same rules with another cover.
    #[must_use]
    pub fn cover(self, cover: Cover) -> Self {
        Self { cover, ..self }
    }

    /// The same rules, cutting boxes to the grid or not.
    #[must_use]
    pub fn clip(self, clip: bool) -> Self {
        Self { clip, ..self }
    }
}

/// The fraction of a box's value that each cell of one of its parts gets. It is kept as a ratio, so
/// that a round share of a round value is exact.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Weight {
    over: f64,
    under: f64,
}

impl Weight {
    /// All of the value.
    pub const WHOLE: Self = Self { over: 1.0, under: 1.0 };

    #[inline]
    pub(super) fn ratio(over: f64, under: f64) -> Self {
        if over == under { Self::WHOLE } else { Self { over, under } }
    }

    #[inline]
    pub(crate) fn times(self, other: Self) -> Self {
        Self { over: self.over * other.over, under: self.under * other.under }
    }

    /// A part of this fraction.
    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub fn part(self, fraction: f64) -> Self {
        Self { over: self.over * fraction, ..self }
    }

    /// The sum of two fractions of one cell, which have the same denominator.
    pub(super) fn plus(self, other: Self) -> Self {
        Self::ratio(self.over + other.over, self.under)
    }

    /// This fraction of a value.
    #[inline]
    pub fn of(self, value: f64) -> f64 {
        let share = self.of_unless_huge(value);
        if share.is_finite() { share } else { value * (self.over / self.under) }
    }

    /// As `of`, with no branch. For a value near the largest float, the result may be infinite.
    #[inline(always)]
    pub(crate) fn of_unless_huge(self, value: f64) -> f64 {
        value * self.over / self.under
    }
}
