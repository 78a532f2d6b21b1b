//! Dates, timestamps, zones and widths of time, as seconds from 1970-01-01T00:00.

mod clock;
mod date;
mod moment;
mod reader;
mod scanner;
mod widths;
mod zone;

pub use moment::{DAY, DateOrder, Fault, Moment, NANOS, Unit};
pub use reader::{Format, Reader, is_open_end, parse};
pub use widths::{A_MONDAY, WEEK, show, show_width, width};
pub(super) use zone::Readings;
pub use zone::Zone;
