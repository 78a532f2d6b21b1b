//! Tables of boxes, in whatever dialect they come.

mod columns;
mod digits;
mod echo;
mod filter;
mod layout;
mod quick;
mod records;
mod report;
mod rows;
mod state;

pub use columns::Columns;
pub use echo::Echo;
pub use rows::Row;
pub use state::Table;
