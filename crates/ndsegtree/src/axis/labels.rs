//! The names of a label axis's cells.

use std::collections::HashMap;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Labels {
    names: Vec<String>,
    cells: HashMap<String, usize>,
}

impl Labels {
    pub fn names(&self) -> &[String] {
        &self.names
    }

    #[inline]
    pub fn cell(&self, name: &str) -> Option<usize> {
        self.cells.get(name).copied()
    }

    /// The cell of a name, which is a new last one if need be.
    pub fn add(&mut self, name: &str) -> usize {
        self.cell(name).unwrap_or_else(|| {
            self.cells.insert(name.into(), self.names.len());
            self.names.push(name.into());
            self.names.len() - 1
        })
    }
}

impl<'a> FromIterator<&'a String> for Labels {
    fn from_iter<I: IntoIterator<Item = &'a String>>(names: I) -> Self {
        let mut labels = Self::default();
        for name in names {
            labels.add(name);
        }
        labels
    }
}
