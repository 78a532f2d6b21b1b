//! From a user's coordinates to cells, and back: indices, real extents, times and labels.
//!
//! An [`Axis`] turns one range into cells. A [`Placer`] turns whole boxes into boxes of cells, under
//! some [`Rules`], one at a time or by [columns](Placer::place_columns).
//!
//! ```
//! use ndsegtree::axis::{Axis, Cover, End, Placer, Point, Rules, Scale};
//!
//! let latitude = Axis::new(Scale::Extent { lo: -90.0, hi: 90.0 }, Some(180));
//! let (south, north) = (Some(Point::Real(35.5)), Some(End::Before(Point::Real(70.0))));
//! assert_eq!(latitude.cells(south, north)?, 125..160);
//! assert_eq!(latitude.label_of_cell(125), "35.5");
//!
//! let mut placer = Placer::new(vec![latitude], Rules::default().cover(Cover::Overlap));
//! placer.set(0, south, north)?;
//! let parts: Vec<_> = placer.parts().map(|(ends, weight)| (ends[0], weight.of(10.0))).collect();
//! assert_eq!(parts, [([125, 126], 5.0), ([126, 160], 10.0)]);
//! # Ok::<(), ndsegtree::axis::AxisError>(())
//! ```

mod columns;
mod coordinates;
mod definition;
mod error;
mod extent;
mod labels;
mod names;
mod placer;
mod point;
mod reach;
mod rules;
mod scale;
mod settle;
mod shortcut;
mod side;
pub mod time;
mod timeline;

pub use columns::{Column, Placed, Source};
pub use definition::{Axis, Fitted};
pub use error::{AxisError, BoxFault};
pub use names::{Form, columns_of, find_axis};
pub use placer::{Placer, Tally};
pub use point::{End, Point};
pub use rules::{Cover, Rules, Weight};
pub use scale::{AxisInfo, Scale};
pub use shortcut::{Plain, Shortcut};

pub use crate::support::limits::MAX_LEN;
