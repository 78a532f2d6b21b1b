//! What can go wrong with a file.

use std::{error, fmt, io};

use ndsegtree_core::error::Error;

/// The newest version of the saved format. This release reads every version up to it, and writes a
/// grid in the oldest that can hold it.
pub const FORMAT_VERSION: u64 = 4;

/// Why a file could not be read or written.
#[derive(Debug)]
#[non_exhaustive]
pub enum FileError {
    /// The system refused.
    Io(io::Error),
    /// The file is some other kind of file; the text says how.
    Unsupported(String),
    /// The file is truncated or damaged; the text says where.
    Corrupt(String),
    /// The file was saved by a later release.
    #[non_exhaustive]
    Newer {
        /// The file's format version.
        version: u64,
    },
    /// The file is sound, but the grid could not be made: most often, for lack of memory.
    Grid(Error),
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => error.fmt(f),
            Self::Unsupported(reason) => write!(f, "cannot use this file: {reason}"),
            Self::Corrupt(reason) => write!(f, "the file is truncated or corrupted: {reason}"),
            Self::Newer { version } => write!(
                f,
                "the file has the newer format version {version}, and this release reads up to {FORMAT_VERSION}: upgrade ndsegtree"
            ),
            Self::Grid(error) => error.fmt(f),
        }
    }
}

impl error::Error for FileError {}

impl From<io::Error> for FileError {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof, Unsupported};
        match error.kind() {
            UnexpectedEof => Self::Corrupt("it ends too soon".into()),
            InvalidData | InvalidInput | Unsupported => Self::Corrupt(error.to_string()),
            _ => Self::Io(error),
        }
    }
}

impl From<Error> for FileError {
    fn from(error: Error) -> Self {
        Self::Grid(error)
    }
}
