//! Reading ahead in a text file or a sheet, to learn how its times are written.

use std::io::{self, Read};

use super::layout::TableLayout;
use super::records::RawRows;
use crate::memory;
use crate::table::column::Field;
use crate::table::record::Record;
use crate::table::selection::ColumnSelection;
use crate::table::times::{TimeFacts, TimeSurvey};

/// The most bytes that are read ahead. They are kept, since a pipe cannot be read twice.
const MOST_BYTES: usize = 64 << 20;

/// A reader that keeps what it has read, and ends once that is too much.
pub struct Keeping<'a, R> {
    pub reader: &'a mut R,
    pub kept: &'a mut Vec<u8>,
    /// An error of the reader, which must not be lost with the rows that were read ahead.
    pub failure: &'a mut Option<io::Error>,
}

impl<R: Read> Read for Keeping<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.kept.len() > MOST_BYTES || memory::reserve(self.kept, buffer.len()).is_err() {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        match self.reader.read(buffer) {
            Ok(count) => {
                self.kept.extend_from_slice(&buffer[..count]);
                Ok(count)
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => Err(error),
            Err(error) => Err(self.failure.insert(error).kind().into()),
        }
    }
}

/// Reads rows from the top of a table until the facts about its times are known.
pub fn survey_times(
    source: &mut dyn RawRows,
    layout: &TableLayout,
    selection: &ColumnSelection,
) -> TimeFacts {
    let (mut survey, mut record) = (TimeSurvey::new(selection, None), Record::default());
    // A fault in a row will be met again, and reported, when the table is read.
    while survey.wants_more() && source.next_row(&mut record, layout.syntax).unwrap_or(false) {
        if record.line >= layout.first_line && !record.commented {
            survey.add(|column| {
                let place = layout.fields[column];
                source
                    .typed(place)
                    .unwrap_or_else(|| Field::of_text(record.get(place).unwrap_or_default()))
            });
        }
    }
    survey.finish()
}
