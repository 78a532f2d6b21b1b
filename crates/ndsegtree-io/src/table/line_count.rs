//! Counting a table's rows of one kind, such as the rows of totals.

use std::fmt;

/// How many rows there were, and the line of the first.
#[derive(Clone, Copy, Default)]
pub struct LineCount {
    count: usize,
    first: usize,
}

impl LineCount {
    pub fn add(&mut self, line: usize) {
        if self.count == 0 {
            self.first = line;
        }
        self.count += 1;
    }

    pub fn if_any(self) -> Option<Self> {
        (self.count > 0).then_some(self)
    }
}

impl fmt::Display for LineCount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.count {
            1 => write!(f, "line {}", self.first),
            count => write!(f, "line {} and {} more", self.first, count - 1),
        }
    }
}
