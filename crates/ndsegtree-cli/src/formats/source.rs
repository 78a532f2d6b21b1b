//! A file as text, with all that is needed to read that.

use std::io::Cursor;

use crate::args::{TableOptions, ValueOptions};
use crate::input::Input;

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    /// As someone wrote it, so its layout must be told from it.
    Text,
    /// The same, with `track` and `browser` lines.
    Bed,
    /// A workbook's sheet, with a line for each row, and its dates in ISO form.
    Sheet,
    /// Nothing but records and empty lines. The noun is for a record's number.
    Records { noun: &'static str },
}

impl Dialect {
    #[inline]
    pub fn is_records(self) -> bool {
        matches!(self, Self::Records { .. })
    }

    /// What a line of the text is, to the user.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Text | Self::Bed => "line",
            Self::Sheet => "row",
            Self::Records { noun } => noun,
        }
    }
}

/// What is wanted of a file.
pub struct Request<'a> {
    pub table: &'a TableOptions,
    pub values: &'a ValueOptions,
    /// Whether boxes have values, as they do not in a query.
    pub takes_values: bool,
    /// The columns that will be read, and whether the others are needed too.
    pub columns: Vec<String>,
    pub keeps_all: bool,
    /// The height and the width that each image is to be stretched to.
    pub stretch: Option<[f64; 2]>,
}

/// What a file tells of its images.
#[derive(Clone, Copy)]
pub struct Frame {
    /// The greatest height and width in pixels: of the images if those are known, or else of the boxes' ends.
    pub reach: [f64; 2],
    pub is_stretched: bool,
}

impl Frame {
    pub fn include(&mut self, size: [f64; 2]) {
        for (reach, length) in
            self.reach.iter_mut().zip(size).filter(|(_, length)| length.is_finite())
        {
            *reach = reach.max(length);
        }
    }
}

pub struct Source<'a> {
    pub input: Input<'a>,
    pub dialect: Dialect,
    /// The user's, and whatever the format settles.
    pub options: TableOptions,
    pub values: ValueOptions,
    /// The columns' names, if the text does not have them.
    pub titles: Option<Vec<String>>,
    /// For boxes on images.
    pub frame: Option<Frame>,
}

impl<'a> Source<'a> {
    pub(super) fn new(input: Input<'a>, dialect: Dialect, request: &Request) -> Self {
        let (options, values) = (request.table.clone(), request.values.clone());
        Self { input, dialect, options, values, titles: None, frame: None }
    }

    /// The text stands in for an input that has been read.
    pub(super) fn of_text(
        text: Vec<u8>,
        input: Input<'a>,
        dialect: Dialect,
        request: &Request,
    ) -> Self {
        input.progress.finish_and_clear();
        Self::new(Input { reader: Box::new(Cursor::new(text)), ..input }, dialect, request)
    }
}
