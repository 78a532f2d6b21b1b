//! The names of a label axis's cells.

use std::borrow::Cow;
use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

/// One spelling for texts that look the same: accents are composed, and a no-break space is a plain one.
pub fn normalised(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    let is_wide_space = |letter: char| letter.is_whitespace() && !letter.is_ascii();
    let is_invisible = |letter: &char| matches!(letter, '\u{ad}' | '\u{200b}' | '\u{feff}');
    let visible = text.chars().filter(|letter| !is_invisible(letter));
    visible.map(|letter| if is_wide_space(letter) { ' ' } else { letter }).nfc().collect()
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Labels {
    names: Vec<String>,
    /// The cell of each name, and of its normalised spelling.
    cells: HashMap<String, usize>,
}

impl Labels {
    pub fn names(&self) -> &[String] {
        &self.names
    }

    #[inline]
    pub fn cell(&self, name: &str) -> Option<usize> {
        self.cells.get(name).or_else(|| self.cells.get(&*normalised(name))).copied()
    }

    /// The cell of a name, which is a new last one if need be.
    pub fn add(&mut self, name: &str) -> usize {
        self.cell(name).unwrap_or_else(|| self.push(&normalised(name)))
    }

    fn push(&mut self, name: &str) -> usize {
        let cell = self.names.len();
        self.cells.entry(normalised(name).into()).or_insert(cell);
        self.cells.insert(name.into(), cell);
        self.names.push(name.into());
        cell
    }
}

/// Each different spelling keeps its own cell, since a saved grid may have two that look the same.
impl<'a> FromIterator<&'a String> for Labels {
    fn from_iter<I: IntoIterator<Item = &'a String>>(names: I) -> Self {
        let mut labels = Self::default();
        for name in names {
            if labels.cells.get(name).is_none_or(|&cell| labels.names[cell] != *name) {
                labels.push(name);
            }
        }
        labels
    }
}
