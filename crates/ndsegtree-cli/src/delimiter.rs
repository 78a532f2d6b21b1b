//! What separates the fields of a table.

use clap::ValueEnum;

/// In order of preference, when several fit equally well.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Delimiter {
    #[value(alias = "\t", alias = "\\t")]
    Tab,
    #[value(alias = ";")]
    Semicolon,
    #[value(alias = ",")]
    Comma,
    #[value(alias = "|")]
    Pipe,
    /// Two or more spaces, so that a field can hold single ones
    Aligned,
    /// Any run of spaces and tabs
    #[value(alias = " ")]
    Space,
}

impl Delimiter {
    /// `None` for runs of blanks.
    pub fn byte(self) -> Option<u8> {
        match self {
            Self::Tab => Some(b'\t'),
            Self::Semicolon => Some(b';'),
            Self::Comma => Some(b','),
            Self::Pipe => Some(b'|'),
            Self::Aligned | Self::Space => None,
        }
    }

    /// The length of the delimiter that `rest` starts with, if it does.
    pub fn at(self, rest: &[u8]) -> Option<usize> {
        if let Some(byte) = self.byte() {
            return (rest.first() == Some(&byte)).then_some(1);
        }
        let run = rest.iter().take_while(|&&byte| byte == b' ' || byte == b'\t').count();
        (run > usize::from(self == Self::Aligned && rest.first() == Some(&b' '))).then_some(run)
    }
}
