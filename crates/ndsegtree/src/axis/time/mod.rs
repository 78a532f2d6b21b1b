//! Dates, timestamps, zones and widths of time, as seconds from 1970-01-01T00:00.

mod clock;
mod date;
mod moment;
mod plain;
mod reader;
mod scanner;
mod widths;
mod zone;

pub use moment::{DateOrder, Fault, Moment, Unit};
pub use reader::{Format, Reader, parse};
pub use widths::width;
pub(super) use zone::Readings;
pub use zone::Zone;

// What `ndsegtree-io` needs to read tables and to label pictures.
#[doc(hidden)]
pub use moment::{DAY, NANOS};
#[doc(hidden)]
pub use reader::{is_open_end, order_of};
#[doc(hidden)]
pub use widths::{A_MONDAY, WEEK, show, show_time_of_day, show_width};
