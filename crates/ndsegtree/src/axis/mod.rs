//! From a user's coordinates to cells, and back: indices, real extents, times and labels.
//!
//! An [`Axis`] turns one range into cells. A [`Placer`] turns whole boxes into boxes of cells, under
//! some [`Rules`].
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
mod interval;
mod labels;
mod names;
mod overlap;
mod placer;
mod point;
mod rules;
mod scale;
mod settle;
mod shortcut;
mod side;
pub mod time;
mod timeline;
mod usual_rows;

pub use definition::Axis;
pub use error::{AxisError, BoxFault};
pub use placer::{Placer, Tally};
pub use point::{End, Point};
pub use rules::{Cover, Occurrence, Rules, Weight};
pub use scale::{AxisInfo, GeoKeys, KeptCover, Scale};

// What `ndsegtree-io` needs to read tables.
pub use crate::support::limits::MAX_LEN;
#[doc(hidden)]
pub use columns::{Column, Source};
#[doc(hidden)]
pub use definition::Fitted;
#[doc(hidden)]
pub use labels::normalised;
#[doc(hidden)]
pub use names::{Form, columns_of, find_axis, in_message};
#[doc(hidden)]
pub use overlap::Overlap;
#[doc(hidden)]
pub use usual_rows::UNUSUAL;
