//! Tables that people lay out by hand: delimited text and spreadsheets. Their header, their dialect and the
//! lines that are no rows must all be told from the content.

pub mod header;
pub mod layout;
pub mod look_ahead;
mod odd_rows;
mod plain;
pub mod reader;
pub mod records;
pub mod sample;
