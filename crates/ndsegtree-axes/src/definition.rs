//! An axis, and the steps that define one.

use std::ops::Range;
use std::sync::Arc;

use ndsegtree_core::algebra::Scalar;
use ndsegtree_core::error::{self, Error};

use crate::error::AxisError;
use crate::labels::Labels;
use crate::point::{Point, whole};
use crate::scale::{AxisInfo, GeoKeys, KeptCover, Scale};
use crate::time::{self, Moment, NANOS, Zone};
use crate::timeline::{Timeline, follows_clock};

pub(super) const MAX_LEN: i128 = error::MAX_LEN as i128;

/// One axis of a grid, or of a grid that is still to be made.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Axis {
    /// What it is called, which may be nothing.
    pub name: String,
    /// What its positions mean.
    pub scale: Scale,
    /// The number of cells, or `None` while the boxes are still to decide it.
    pub len: Option<usize>,
    /// Whether the boxes are still to decide where a time axis starts, or what the labels are.
    pub floating: bool,
    /// As [`AxisInfo::downward`].
    pub downward: bool,
    /// As [`AxisInfo::crs`].
    pub crs: Option<String>,
    /// As [`AxisInfo::time_of_day`].
    pub time_of_day: bool,
    /// As [`AxisInfo::lengths`].
    pub lengths: Arc<[u64]>,
    /// As [`AxisInfo::cover`].
    pub cover: KeptCover,
    /// As [`AxisInfo::auto_ends`].
    pub auto_ends: Option<[bool; 2]>,
    /// As [`AxisInfo::open_ends`].
    pub open_ends: [bool; 2],
    /// As [`AxisInfo::reduced`].
    pub reduced: bool,
    /// As [`AxisInfo::geo_keys`].
    pub geo_keys: Option<GeoKeys>,
    /// Whether boxes may lie before its first cell, and past its last.
    pub(super) grows: [bool; 2],
    pub(super) wraps: bool,
    pub(super) zone: Option<Zone>,
    pub(super) labels: Arc<Labels>,
}

/// The part of a range of cells that lies on an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fitted {
    /// The range's first cell, and one past its last.
    pub ends: [i64; 2],
    /// Whether that is less than the whole range.
    pub cut: bool,
}

fn ensure(holds: bool, otherwise: &str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid(otherwise.into())) }
}

impl Axis {
    /// An axis with this many cells, if that is known yet.
    pub fn new(scale: Scale, len: Option<usize>) -> Self {
        Self { scale, len, ..Self::default() }
    }

    /// An axis as it was saved. Fails if the parts do not fit together, or the zone is unknown.
    pub fn of(info: &AxisInfo, len: usize) -> Result<Self, Error> {
        let axis = Self {
            name: info.name.clone(),
            wraps: info.wrap,
            downward: info.downward,
            crs: info.crs.clone(),
            time_of_day: info.time_of_day,
            lengths: info.lengths[..].into(),
            cover: info.cover,
            auto_ends: info.auto_ends,
            open_ends: info.open_ends,
            reduced: info.reduced,
            geo_keys: info.geo_keys.clone(),
            zone: info.zone.as_deref().map(str::parse).transpose()?,
            labels: Arc::new(info.labels.iter().collect()),
            ..Self::new(info.scale, Some(len))
        };
        let is_sound = match info.scale {
            Scale::Extent { lo, hi } => lo != hi && (hi - lo).is_finite(),
            Scale::Time { step, .. } => step > 0,
            Scale::Index | Scale::Labels => true,
        };
        ensure(
            is_sound,
            "an extent must be finite and have two different ends, and a time step must be positive",
        )?;
        let count = if axis.has_labels() { len } else { 0 };
        let has_one_each = info.labels.len() == count && axis.labels().len() == count;
        ensure(has_one_each, "a label axis, and no other, has a different label for each cell")?;
        ensure(axis.zone.is_none() || axis.is_time(), "only a time axis has a zone")?;
        ensure(
            !axis.time_of_day || axis.is_time() && axis.zone.is_none(),
            "only a time axis with no zone has times of day",
        )?;
        ensure([0, count].contains(&info.lengths.len()), "each label has a length, or none has")?;
        ensure(
            !axis.wraps || len > 0 && !axis.has_labels(),
            "an axis that wraps has cells, and no labels",
        )?;
        Ok(axis)
    }

    /// What is saved of it.
    pub fn info(&self) -> AxisInfo {
        AxisInfo {
            name: self.name.clone(),
            scale: self.scale,
            labels: self.labels().to_vec(),
            wrap: self.wraps,
            downward: self.downward,
            crs: self.crs.clone(),
            time_of_day: self.time_of_day,
            lengths: self.lengths.to_vec(),
            cover: self.cover,
            auto_ends: self.auto_ends,
            open_ends: self.open_ends,
            reduced: self.reduced,
            geo_keys: self.geo_keys.clone(),
            zone: self.zone().map(|zone| zone.name().into()),
        }
    }

    /// The cells that it has so far.
    pub fn cell_count(&self) -> usize {
        if self.has_labels() { self.labels().len() } else { self.len.unwrap_or(0) }
    }

    fn set_scale(&mut self, scale: Scale) -> Result<(), Error> {
        ensure(self.scale == Scale::Index, "that axis already has an extent, a width or labels")?;
        self.scale = scale;
        if self.is_continuous() {
            self.cover = KeptCover::Undecided;
        }
        Ok(())
    }

    /// Makes the cells of an axis of indices divide a real interval, which may fall.
    pub fn set_extent(&mut self, lo: f64, hi: f64) -> Result<(), Error> {
        ensure(
            lo != hi && (hi - lo).is_finite(),
            "an extent must be finite, with two different ends",
        )?;
        ensure(
            self.cell_count() > 0,
            "an axis with an extent needs at least one cell in the shape",
        )?;
        self.set_scale(Scale::Extent { lo, hi })
    }

    /// Makes an axis of indices one of time, with cells of `step` seconds. Without a start, it begins
    /// with the cell of the earliest box.
    pub fn set_time(
        &mut self,
        step: i64,
        start: Option<Moment>,
        zone: Option<Zone>,
    ) -> Result<(), Error> {
        ensure(step > 0, "a time step must be positive")?;
        let time_of_day = start.is_some_and(|start| start.is_time_of_day);
        ensure(!time_of_day || zone.is_none(), "a time of day has no zone: give it a date")?;
        let seconds = match (start, &zone) {
            (None, _) => time::A_MONDAY.into(),
            (Some(start), Some(zone)) if follows_clock(step) && start.has_offset => {
                zone.clock(start.seconds.into())
            }
            (Some(start), Some(zone)) if !follows_clock(step) && !start.has_offset => {
                zone.readings(start.seconds.into()).first
            }
            (Some(start), _) => start.seconds.into(),
        };
        self.set_scale(Scale::Time { start: seconds as i64, step })?;
        self.floating = start.is_none();
        self.zone = zone;
        self.time_of_day = time_of_day;
        Ok(())
    }

    /// Suits a floating axis to its first moment. The axis takes times of day if that is one. Otherwise its short
    /// cells are lined up with its zone's clock, as that stands at the moment.
    pub(super) fn anchor(&mut self, moment: Moment) {
        let Some(timeline) = self.timeline().filter(|_| self.floating) else { return };
        let (step, time_of_day) = (timeline.step, moment.is_time_of_day && self.zone.is_none());
        let start = match self.zone().filter(|_| !follows_clock(step)) {
            Some(zone) => {
                let seconds = timeline.readings(moment).first.div_euclid(NANOS);
                time::A_MONDAY - (zone.clock(seconds) - seconds) as i64
            }
            None if time_of_day => 0,
            None if follows_clock(step) => timeline.start,
            None => time::A_MONDAY,
        };
        (self.scale, self.time_of_day) = (Scale::Time { start, step }, time_of_day);
    }

    /// Makes an axis of indices one of labels, which the boxes are to bring. Its length, if it has
    /// one, is then the most that there may be.
    pub fn set_labels(&mut self) -> Result<(), Error> {
        self.set_scale(Scale::Labels)?;
        self.floating = true;
        Ok(())
    }

    /// The cell of a label, which is a new last one if need be.
    #[doc(hidden)]
    pub fn add_label(&mut self, label: &str) -> usize {
        self.cell_of(label).unwrap_or_else(|| Arc::make_mut(&mut self.labels).add(label))
    }

    /// Gives a label axis one cell for each label that it has by now, and no more.
    #[doc(hidden)]
    pub fn close_labels(&mut self) -> Result<(), AxisError> {
        let count = self.labels().len();
        if self.floating && self.len.is_some_and(|most| count > most) {
            return Err(AxisError::TooManyLabels(count));
        }
        self.len = Some(count);
        self.floating = false;
        self.grows = [false; 2];
        Ok(())
    }

    /// Makes the axis a circle.
    pub fn set_wrap(&mut self) -> Result<(), Error> {
        ensure(!self.has_labels(), "an axis of labels cannot wrap")?;
        let is_known = self.is_settled() && self.cell_count() > 0;
        ensure(
            is_known,
            "an axis that wraps needs its length in the shape, and a time axis its start",
        )?;
        self.wraps = true;
        Ok(())
    }

    /// Lets the boxes that are to come add cells before the first, and cells or labels past the last. A circle stays
    /// as it is.
    pub fn let_grow(&mut self, ends: [bool; 2]) {
        self.grows = ends.map(|grows| grows && !self.wraps);
    }

    /// For its first cell and its last: whether the boxes decided that it ends there, and none lies beyond.
    pub fn blank_beyond(&self) -> [bool; 2] {
        let auto_ends = self.auto_ends.unwrap_or_default();
        [0, 1].map(|end| auto_ends[end] && !self.open_ends[end])
    }

    /// Whether no box can change it.
    #[inline]
    pub fn is_settled(&self) -> bool {
        self.len.is_some() && !self.floating && self.grows == [false; 2]
    }

    /// Whether it is a circle.
    pub fn wraps(&self) -> bool {
        self.wraps
    }

    /// Whether its points are times.
    #[inline]
    pub fn is_time(&self) -> bool {
        matches!(self.scale, Scale::Time { .. })
    }

    /// Whether its cells have names.
    #[inline]
    pub fn has_labels(&self) -> bool {
        self.scale == Scale::Labels
    }

    /// Whether a box can cover a part of a cell.
    #[inline]
    pub fn is_continuous(&self) -> bool {
        !matches!(self.scale, Scale::Index | Scale::Labels)
    }

    /// The zone of a time axis that has one.
    pub fn zone(&self) -> Option<&Zone> {
        self.zone.as_ref()
    }

    /// The names of its cells, if they have any.
    pub fn labels(&self) -> &[String] {
        self.labels.names()
    }

    /// The cell that has a label.
    #[inline]
    pub fn cell_of(&self, label: &str) -> Option<usize> {
        self.labels.cell(label)
    }

    #[inline]
    pub(super) fn timeline(&self) -> Option<Timeline<'_>> {
        let Scale::Time { start, step } = self.scale else { return None };
        Some(Timeline { start, step, zone: self.zone.as_ref(), has_times_of_day: self.time_of_day })
    }

    /// A number as a position on an axis of indices or an extent. `base` is the number of the first cell.
    #[inline]
    pub fn point(&self, number: Scalar, base: i64) -> Result<Point, AxisError> {
        match self.scale {
            Scale::Index => Ok(Point::Index(whole(number)? - i128::from(base))),
            Scale::Extent { .. } if number.to_f64().is_finite() => Ok(Point::Real(number.to_f64())),
            Scale::Extent { .. } => Err(AxisError::NotFinite(number)),
            Scale::Time { .. } | Scale::Labels => Err(AxisError::WrongKind),
        }
    }

    /// The number to take as the centre of a range of this size. Among indices, the middle of an odd
    /// number of cells may be given as its cell, or as that and a half.
    #[doc(hidden)]
    pub fn centre(&self, number: Scalar, size: Scalar) -> Scalar {
        match (self.scale, number, size) {
            (Scale::Index, Scalar::Float(centre), Scalar::Int(size))
                if size % 2 == 1 && centre.fract().abs() == 0.5 =>
            {
                Scalar::Int(centre.floor() as i128)
            }
            _ => number,
        }
    }

    /// Whether boxes can still move its first cell, and its last.
    #[inline]
    pub(super) fn ends_move(&self) -> [bool; 2] {
        let first = self.is_continuous() && (self.floating || self.grows[0]);
        [first, self.len.is_none() || self.floating || self.grows[1]]
    }

    /// The part of a range of cells that lies on the axis, or could once it is settled.
    #[inline]
    #[doc(hidden)]
    pub fn fit(&self, cells: &Range<i128>) -> Fitted {
        let [first_moves, last_moves] = self.ends_move();
        let least = if first_moves { -MAX_LEN } else { 0 };
        let most = if last_moves { MAX_LEN } else { self.len.unwrap_or(0) as i128 };
        Fitted {
            ends: [cells.start, cells.end].map(|end| end.clamp(least, most) as i64),
            cut: cells.start < least || cells.end > most,
        }
    }
}
