//! What can be wrong with a coordinate or a range.

use std::fmt;

use crate::algebra::Scalar;

/// Why a coordinate or a range has no cells on an axis.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum AxisError {
    /// An index or a number of cells has a fraction.
    NotWhole(Scalar),
    /// A real coordinate is infinite or NaN.
    NotFinite(Scalar),
    /// A number of cells is below zero.
    NegativeSize(Scalar),
    /// The range ends before it starts.
    Reversed,
    /// A point is of another kind than the axis: a time on an extent, say.
    WrongKind,
}

impl fmt::Display for AxisError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotWhole(number) => write!(f, "{} is not a whole number", number.compact()),
            Self::NotFinite(number) => write!(f, "{} is not a finite coordinate", number.compact()),
            Self::NegativeSize(size) => write!(f, "the size {} is negative", size.compact()),
            Self::Reversed => f.write_str("the range is reversed: it ends before it starts"),
            Self::WrongKind => f.write_str("the coordinate is not of this axis's kind"),
        }
    }
}

impl std::error::Error for AxisError {}
