//! A table of boxes as typed columns, whatever kind of file or data frame it came from.

pub mod column;
pub(crate) mod conditions;
pub mod in_memory;
pub(crate) mod precision;
pub mod reader;
pub(crate) mod record;
pub mod selection;
pub mod times;
pub(crate) mod total_labels;
