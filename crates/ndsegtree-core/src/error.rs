//! What can go wrong with a shape, a box or a batch, and the limits of a shape.

use std::fmt;

/// The most axes that a grid can have.
pub const MAX_RANK: usize = 8;

/// The longest axis of any grid.
pub const MAX_LEN: u64 = 1 << 62;

/// Why a grid could not be made, or a box could not be used. The grid is unchanged, unless a batch
/// was [`Interrupted`](Error::Interrupted).
///
/// ```
/// use ndsegtree::{Error, SegTree, op::Sum};
/// let grid = SegTree::<Sum<i64>, 2>::new([4, 4])?;
/// let error = grid.try_query([0..2, 1..9]).unwrap_err();
/// assert!(matches!(error, Error::BadRange { axis: 1, .. }));
/// assert_eq!(error.to_string(), "range 1..9 is out of bounds for axis 1 of length 4");
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A grid needs from 1 to [`MAX_RANK`] axes.
    UnsupportedRank {
        /// The number of axes asked for.
        rank: usize,
    },
    /// A box, index or shape has a different number of axes from the grid.
    RankMismatch {
        /// The grid's number of axes.
        expected: usize,
        /// The number given.
        found: usize,
    },
    /// The shape is past the limits of this kind of tree.
    TooLarge {
        /// The shape asked for.
        shape: Vec<usize>,
        /// The limit that it passes.
        limit: &'static str,
    },
    /// The memory is not to be had.
    OutOfMemory {
        /// The size of the refused allocation.
        bytes: u128,
    },
    /// A range is reversed or leaves the grid.
    BadRange {
        /// The box's position in its batch, if it came in one.
        row: Option<usize>,
        /// The axis of the range.
        axis: usize,
        /// The range's first index.
        start: i128,
        /// One past the range's last index.
        end: i128,
        /// The length of the axis.
        len: usize,
    },
    /// A list has the wrong number of items.
    LengthMismatch {
        /// What the list holds.
        what: &'static str,
        /// The number needed.
        expected: usize,
        /// The number given.
        found: usize,
    },
    /// A batch was stopped at its caller's request.
    Interrupted {
        /// How many boxes went in. They are the first of the batch.
        applied: usize,
    },
    /// An argument or a combination of them makes no sense; the text says why.
    Invalid(String),
}

impl Error {
    /// Marks a bad range as belonging to one box of a batch.
    pub(crate) fn in_row(mut self, index: usize) -> Self {
        if let Error::BadRange { row, .. } = &mut self {
            *row = Some(index);
        }
        self
    }

    pub(crate) fn check_mergeable(ours: &[usize], theirs: &[usize]) -> Result<()> {
        if ours == theirs {
            return Ok(());
        }
        Err(Error::Invalid(format!("cannot merge shape {theirs:?} into shape {ours:?}")))
    }

    #[doc(hidden)]
    pub fn check_len(what: &'static str, expected: usize, found: usize) -> Result<()> {
        if expected == found {
            Ok(())
        } else {
            Err(Error::LengthMismatch { what, expected, found })
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::UnsupportedRank { rank } => {
                write!(f, "a grid has 1 to {MAX_RANK} axes, not {rank}")
            }
            Error::RankMismatch { expected, found } => {
                write!(f, "the grid has {expected} axes, but {found} were given")
            }
            Error::TooLarge { shape, limit } => write!(f, "shape {shape:?} is too large: {limit}"),
            Error::OutOfMemory { bytes } => {
                write!(f, "not enough memory: {} MiB needed", bytes.div_ceil(1 << 20))
            }
            Error::BadRange { row, axis, start, end, len } => {
                if let Some(row) = row {
                    write!(f, "row {row}: ")?;
                }
                let fault = if start > end { "reversed on" } else { "out of bounds for" };
                write!(f, "range {start}..{end} is {fault} axis {axis} of length {len}")
            }
            Error::LengthMismatch { what, expected, found } => {
                write!(f, "expected {expected} {what}, found {found}")
            }
            Error::Interrupted { applied } => write!(f, "interrupted after {applied} boxes"),
            Error::Invalid(reason) => f.write_str(reason),
        }
    }
}

impl std::error::Error for Error {}

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Unwraps the result of a `try_` method on behalf of its panicking twin.
#[inline(always)]
#[track_caller]
pub(crate) fn or_panic<T>(result: Result<T>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}
