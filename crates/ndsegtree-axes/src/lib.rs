//! From a user's coordinates to cells, and back: indices, real extents, times and labels.
//!
//! An [`Axis`] turns one range into cells. A [`Placer`] turns whole boxes into boxes of cells, under
//! some [`Rules`].
//!
//! This crate has no stable interface. `ndsegtree::axis` exports the part of it that is stable.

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
pub mod shapes;
mod side;
pub mod time;
mod timeline;
mod usual_rows;

pub use definition::Axis;
pub use definition::Fitted;
pub use error::{AxisError, BoxFault};
pub use labels::normalised;
pub use names::{Form, columns_of, find_axis, in_message};
pub use ndsegtree_core::error::MAX_LEN;
pub use overlap::Overlap;
pub use placer::{Placer, Tally};
pub use point::{End, Point};
pub use rules::{Cover, Occurrence, Rules, Weight};
pub use scale::{AxisInfo, GeoKeys, KeptCover, Scale};
pub use usual_rows::UNUSUAL;
pub use usual_rows::{AxisNumbers, NumberColumn};
