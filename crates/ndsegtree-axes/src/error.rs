//! What can be wrong with a coordinate or a range.

use std::fmt;

use ndsegtree_core::algebra::Scalar;

use crate::time::Fault;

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
    /// A range has a size or a last point, and no start.
    NoStart,
    /// A field is no date.
    BadDate(Fault),
    /// The zone's clocks show a time twice, and the two instants give different cells.
    RepeatedTime,
    /// The axis does not have this label.
    UnknownLabel,
    /// The range leaves the axis, or goes more than once round its circle.
    #[non_exhaustive]
    Outside {
        /// The first cell that it touches.
        start: i128,
        /// One past the last.
        end: i128,
    },
    /// A value is to be spread up to the end of an axis that has none yet.
    OpenSpread,
    /// The boxes were to decide the axis, and there are none.
    NoBoxes,
    /// The axis has this many labels, which is more than its cells.
    TooManyLabels(usize),
}

/// An [`AxisError`], with the place where it was found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BoxFault {
    /// The box, counted from 0, if one is to blame.
    pub row: Option<usize>,
    /// The axis, counted from 0.
    pub axis: usize,
    /// What is wrong.
    pub error: AxisError,
}

impl fmt::Display for AxisError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotWhole(number) => write!(f, "{} is not a whole number", number.compact()),
            Self::NotFinite(number) => write!(f, "{} is not a finite coordinate", number.compact()),
            Self::NegativeSize(size) => write!(f, "the size {} is negative", size.compact()),
            Self::Reversed => f.write_str("the range is reversed: it ends before it starts"),
            Self::WrongKind => f.write_str("the coordinate is not of this axis's kind"),
            Self::NoStart => f.write_str("the range has no start"),
            Self::BadDate(fault) => write!(f, "the coordinate {fault}"),
            Self::RepeatedTime => f.write_str("the zone's clocks show this time twice"),
            Self::UnknownLabel => f.write_str("the grid has no such label"),
            Self::Outside { .. } => f.write_str("the box is outside the grid"),
            Self::OpenSpread => f.write_str(
                "a value cannot be spread up to an open end unless the axis's start and length are given",
            ),
            Self::NoBoxes => f.write_str("there are no boxes to tell where the axis lies"),
            Self::TooManyLabels(count) => {
                write!(f, "there are {count} labels, which is more than the shape allows")
            }
        }
    }
}

impl std::error::Error for AxisError {}

impl fmt::Display for BoxFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(row) = self.row {
            write!(f, "row {row}, ")?;
        }
        write!(f, "axis {}: {}", self.axis, self.error)
    }
}

impl std::error::Error for BoxFault {}
