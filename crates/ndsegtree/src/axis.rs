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

pub use ndsegtree_axes::{
    Axis, AxisError, AxisInfo, BoxFault, Cover, End, GeoKeys, KeptCover, Occurrence, Placer, Point,
    Rules, Scale, Tally, Weight,
};

/// Dates, timestamps, zones and widths of time, as seconds from 1970-01-01T00:00.
pub mod time {
    pub use ndsegtree_axes::time::{
        DateOrder, Fault, Format, Moment, Reader, Unit, Zone, parse, width,
    };
}
