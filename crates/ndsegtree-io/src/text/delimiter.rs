//! What separates the fields of a table.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Delimiter {
    Tab,
    Semicolon,
    Comma,
    Pipe,
    /// Two or more spaces, so that a field can hold single ones
    Aligned,
    /// Any run of spaces and tabs
    Space,
}

impl Delimiter {
    /// The delimiters to try on a table, in order of preference: the given one, or else all.
    pub(crate) fn candidates(given: Option<Self>) -> Vec<Self> {
        let all = [Self::Tab, Self::Semicolon, Self::Comma, Self::Pipe, Self::Aligned, Self::Space];
        given.map_or(all.into(), |given| vec![given])
    }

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
