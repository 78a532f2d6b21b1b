//! Dates, timestamps, zones and widths of time, as seconds from 1970-01-01T00:00.

mod clock;
mod date;
mod moment;

mod reader;
mod scanner;
mod widths;
mod zone;

pub use moment::{DAY, NANOS};
pub use moment::{DateOrder, Fault, Moment, Unit};
pub use reader::{Format, Reader, parse};
pub use reader::{is_open_end, order_of};
pub use widths::width;
pub use widths::{A_MONDAY, WEEK, show, show_time_of_day, show_width};
pub(super) use zone::Readings;
pub use zone::Zone;
