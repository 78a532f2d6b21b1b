//! From a user's coordinates to cells, and back: indices, real extents and times.
//!
//! ```
//! use ndsegtree::axis::{Axis, End, Scale};
//!
//! let latitude = Axis::new(Scale::Extent { lo: -90.0, hi: 90.0 }, Some(180));
//! let south = latitude.point(35.5.into(), 0)?;
//! let north = latitude.point(70.into(), 0)?;
//! assert_eq!(latitude.cells(Some(south), Some(End::Before(north)))?, 125..160);
//! assert_eq!(latitude.label_of_cell(125), "35.5");
//! # Ok::<(), ndsegtree::axis::AxisError>(())
//! ```

mod cells;
mod error;
mod label;
mod scale;
pub mod time;

pub use cells::{Axis, End, Fitted, Point};
pub use error::AxisError;
pub use scale::{AxisInfo, Scale};

pub use crate::support::limits::MAX_LEN;
