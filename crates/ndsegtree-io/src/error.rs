//! Errors are `anyhow`'s. Some have a kind, from which Python picks the class of its exception.

use std::fmt;

use anyhow::Error;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ErrorKind {
    /// A box is reversed, or leaves the grid.
    BadBox,
    /// A field holds another kind of thing than is needed, such as text in place of a number.
    WrongType,
    /// A value does not fit the grid's type.
    Overflow,
    OutOfMemory,
}

#[derive(Debug)]
struct WithKind {
    kind: ErrorKind,
    message: String,
}

impl fmt::Display for WithKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for WithKind {}

impl ErrorKind {
    /// An error of this kind. The message may be another error.
    #[cold]
    pub fn error(self, message: impl fmt::Display) -> Error {
        WithKind { kind: self, message: format!("{message:#}") }.into()
    }

    pub fn of(error: &Error) -> Option<Self> {
        match error.downcast_ref() {
            Some(
                ndsegtree_core::Error::OutOfMemory { .. } | ndsegtree_core::Error::TooLarge { .. },
            ) => Some(Self::OutOfMemory),
            _ => error.downcast_ref().map(|error: &WithKind| error.kind),
        }
    }
}
