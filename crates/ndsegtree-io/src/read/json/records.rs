//! The records of a JSON text, one after another. Each value of the text is a record, unless it is a list
//! of them.

use anyhow::Result;
use jiter::JsonErrorType;

use super::flatten::{Flattener, JsonRow};
use super::syntax::{damaged, explained, parser_of};
use crate::table::column::Field;

pub struct Records<'j> {
    json: &'j [u8],
    /// The text after the current record.
    rest: &'j [u8],
    is_in_list: bool,
    pub flattener: Flattener,
    /// The current record, and its number from 1.
    pub row: JsonRow<'j>,
    pub number: usize,
}

impl<'j> Records<'j> {
    pub fn new(json: &'j [u8], flattener: Flattener) -> Self {
        let (rest, row) = (json, JsonRow::new());
        Self { json, rest, is_in_list: false, flattener, row, number: 0 }
    }

    /// A field of the current record.
    #[inline(always)]
    pub fn field(&self, place: usize) -> Field<'_> {
        self.row.get(place).map_or(Field::Missing, |text| Field::of_text(text))
    }

    fn position(&self) -> usize {
        self.json.len() - self.rest.len()
    }

    /// Passes over the blanks, commas and brackets before the next record. Returns false if there is none.
    #[inline(always)]
    fn find_next(&mut self) -> Result<bool> {
        loop {
            self.rest = self.rest.trim_ascii_start();
            match (self.is_in_list, self.rest) {
                (false, []) => return Ok(false),
                (false, [b'[', inside @ ..]) => {
                    let inside = inside.trim_ascii_start();
                    self.is_in_list = matches!(inside, [b'{' | b'[' | b']', ..]);
                    self.rest = if self.is_in_list { inside } else { self.rest };
                    if !inside.starts_with(b"]") {
                        return Ok(true);
                    }
                }
                (false, _) => return Ok(true),
                (true, [b']', after @ ..]) => (self.is_in_list, self.rest) = (false, after),
                (true, [b',', after @ ..]) => {
                    self.rest = after.trim_ascii_start();
                    return Ok(true);
                }
                (true, _) => {
                    let fault = JsonErrorType::ExpectedListCommaOrEnd;
                    return Err(damaged(fault, self.json, self.position()));
                }
            }
        }
    }

    /// Reads a record, and returns its length.
    fn parse(&mut self) -> Result<usize> {
        let mut parser = parser_of(self.rest);
        self.flattener.read(&mut parser, &mut self.row).map_err(|error| {
            match error.downcast() {
                Ok(fault) => explained(fault, self.json, self.position()),
                Err(error) => error.context(format!("record {}", self.number)),
            }
        })?;
        Ok(parser.current_index())
    }

    /// Moves on to the next record. Returns false at the end.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        if !self.find_next()? {
            return Ok(false);
        }
        self.number += 1;
        let len = self.parse()?;
        self.rest = &self.rest[len..];
        Ok(true)
    }
}
