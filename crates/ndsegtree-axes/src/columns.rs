//! The columns of numbers that give an axis.

use crate::names::Form;

/// One column of a table.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Column<'a> {
    /// Whole numbers.
    Integers(&'a [i64]),
    /// Any numbers. NaN is missing.
    Reals(&'a [f64]),
}

/// The columns that give one axis. For a single cell, both are the same.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Source<'a> {
    pub(super) form: Form,
    pub(super) columns: [Column<'a>; 2],
}

impl<'a> Source<'a> {
    /// The first and the second column of a form.
    pub fn new(form: Form, columns: [Column<'a>; 2]) -> Self {
        Self { form, columns }
    }
}
