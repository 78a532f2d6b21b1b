//! Tables of boxes, in whatever dialect they come.

mod advice;
mod amount;
mod columns;
mod conditions;
mod digits;
mod echo;
mod fields;
mod filter;
mod form;
mod guess;
mod header;
mod layout;
mod opening;
mod quick;
mod records;
mod report;
mod row_names;
mod rows;
mod sample;
mod state;
mod suggest;
mod tally;
mod totals;

pub use columns::Columns;
pub use echo::Echo;
pub use rows::Row;
pub use state::{Purpose, Table};
pub use suggest::ask_for_columns;
