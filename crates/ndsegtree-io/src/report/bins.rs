//! How `reduce` joins the cells of one axis into bins.

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;
use ndsegtree_axes::time::{self, A_MONDAY, DAY, WEEK};
use ndsegtree_axes::{Axis, Scale};

use crate::grid::pooling::AxisBins;
use crate::memory;
use crate::options::{ALONG, Given, TIME};

/// A width that is this close to a whole number of cells, as a share of itself, is taken to be that number.
const SLACK: f64 = 1e-9;
/// The most bins, or the most cells to fold, that a time axis may have.
const MOST_TIMES: usize = 1 << 26;
const WEEKDAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];

enum BinMembers {
    /// Each bin has so many consecutive cells, but the last may have fewer.
    Even { width: usize, cells: usize },
    /// The one range of cells in each bin.
    Consecutive(Vec<Range<usize>>),
    /// All the ranges of cells in each bin.
    Scattered(Vec<Vec<Range<usize>>>),
}

pub struct Bins {
    /// The axis that has a cell for each bin, unless the old one is to go.
    pub axis: Option<Axis>,
    members: BinMembers,
    /// How many blank cells the first bin has before the old axis, and the last bin after it.
    overhang: [usize; 2],
}

/// How many numbers, from 0 up to a limit, pass a test before one fails it. All later ones must fail too.
fn count_passing(limit: usize, passes: impl Fn(usize) -> bool) -> usize {
    let (mut start, mut end, mut stride) = (0, limit, 1);
    while start < end {
        let probe = (start + stride - 1).min(start.midpoint(end));
        if passes(probe) { (start, stride) = (probe + 1, 2 * stride) } else { end = probe }
    }
    start
}

/// An axis of labels that takes the place of another.
fn labelled(old: &Axis, labels: impl Iterator<Item = String>) -> Result<Axis> {
    let mut axis = Axis::new(Scale::Index, None);
    axis.name = old.name.clone();
    axis.set_labels()?;
    for label in labels {
        memory::keep_room_for_labels(axis.add_label(&label), &label)?;
    }
    axis.close_labels()?;
    Ok(axis)
}

/// A time axis, and its cells as its own clock shows them.
struct TimeAxis<'a> {
    axis: &'a Axis,
    step: i64,
}

impl<'a> TimeAxis<'a> {
    fn of(axis: &'a Axis) -> Option<Self> {
        let Scale::Time { step, .. } = axis.scale else { return None };
        Some(Self { axis, step })
    }

    /// The second, in UTC, at which a cell starts.
    fn instant(&self, cell: i64) -> i64 {
        self.axis.coordinate(cell as f64) as i64
    }

    /// What the clock shows then.
    fn shown(&self, cell: i64) -> i64 {
        let instant = self.instant(cell);
        self.axis.zone().map_or(instant, |zone| zone.clock(instant.into()) as i64)
    }

    /// The end of the cells, from one on, that are in a bin.
    fn end_of_bin(&self, first: usize, is_in_bin: impl Fn(i64) -> bool) -> usize {
        let cells_left = self.axis.cell_count() - first;
        first + count_passing(cells_left, |step| is_in_bin((first + step) as i64))
    }

    /// The overhang of bins that last about so many seconds. `joins(inner, outer)` tells whether a cell past an
    /// end is in the same bin as the cell at that end.
    fn overhang(&self, width: i64, joins: impl Fn(i64, i64) -> bool) -> [usize; 2] {
        let (len, most) = (self.axis.cell_count() as i64, 2 * (width / self.step) as usize);
        let [before, after] =
            self.axis.blank_beyond().map(|is_blank| if is_blank && len > 0 { most } else { 0 });
        [
            count_passing(before, |step| joins(0, -1 - step as i64)),
            count_passing(after, |step| joins(len - 1, len + step as i64)),
        ]
    }

    fn check_width(&self, width: i64) -> Result<()> {
        ensure!(
            width % self.step == 0,
            "{} is no whole number of cells, which are {} each",
            time::show_width(width),
            time::show_width(self.step)
        );
        Ok(())
    }

    /// The time on the clock from which bins of some width are counted: a Monday's midnight, or as soon after it as
    /// a cell starts.
    fn origin(&self) -> i64 {
        let midnight = if self.axis.time_of_day { 0 } else { A_MONDAY };
        midnight + (self.shown(0) - midnight).rem_euclid(self.step)
    }

    /// Bins of a fixed width. Like cells, those of over an hour follow the zone's clock.
    fn every(&self, width: i64) -> Result<Bins> {
        self.check_width(width)?;
        let (len, early) =
            (self.axis.cell_count(), (self.shown(0) - self.origin()).rem_euclid(width));
        let start = if width > 3600 { self.shown(0) } else { self.instant(0) } - early;
        let mut axis = self.axis.part(0..0);
        axis.scale = Scale::Time { start, step: width };
        ensure!(len / (width / self.step) as usize <= MOST_TIMES, "that makes over 2^26 bins");
        let bin_start = |bin: usize| axis.coordinate(bin as f64) as i64;
        let (mut members, mut cell) = (Vec::new(), 0);
        while cell < len {
            let bin_end = bin_start(members.len() + 1);
            let end = self.end_of_bin(cell, |cell| self.instant(cell) < bin_end);
            memory::push(&mut members, cell..end)?;
            cell = end;
        }
        let span = bin_start(0)..bin_start(members.len());
        let overhang = self.overhang(width, |_, outer| span.contains(&self.instant(outer)));
        axis.len = Some(members.len());
        Ok(Bins { axis: Some(axis), members: BinMembers::Consecutive(members), overhang })
    }

    fn date_of(&self, cell: i64) -> Result<Date> {
        let time =
            Timestamp::from_second(self.shown(cell)).context("a cell is past the calendar")?;
        Ok(Offset::UTC.to_datetime(time).date())
    }

    /// Bins of a month or a year each.
    fn by_calendar(&self, is_yearly: bool) -> Result<Bins> {
        ensure!(!self.axis.time_of_day, "the axis has times of day, and no dates");
        ensure!(
            DAY % self.step == 0,
            "a cell of {} may lie in two of them: build the grid with cells of a day or less",
            time::show_width(self.step)
        );
        let (days, format) = if is_yearly { (366, "%Y") } else { (31, "%Y-%m") };
        let first_day = |cell: i64| {
            let date = self.date_of(cell)?;
            anyhow::Ok(if is_yearly { date.first_of_year() } else { date.first_of_month() })
        };
        let (mut members, mut labels, mut cell) = (Vec::new(), Vec::new(), 0);
        while cell < self.axis.cell_count() {
            let first = first_day(cell as i64)?;
            let is_in_bin = |cell| first_day(cell).is_ok_and(|day| day <= first);
            let end = self.end_of_bin(cell + 1, is_in_bin);
            members.push(cell..end);
            labels.push(first.strftime(format).to_string());
            cell = end;
        }
        let overhang = self
            .overhang(days * DAY, |inner, outer| first_day(inner).ok() == first_day(outer).ok());
        let axis = labelled(self.axis, labels.into_iter())?;
        Ok(Bins { axis: Some(axis), members: BinMembers::Consecutive(members), overhang })
    }

    /// A bin for each stretch of some width in a day or a week.
    fn fold(&self, period: i64, width: i64) -> Result<Bins> {
        self.check_width(width)?;
        ensure!(period == DAY || !self.axis.time_of_day, "times of day have no week: use day");
        ensure!(
            period % width == 0 && width < period,
            "{} cannot be divided into stretches of {}",
            time::show_width(period),
            time::show_width(width)
        );
        ensure!(self.axis.cell_count() <= MOST_TIMES, "the axis has over 2^26 cells to fold");
        let (origin, mut members) = (self.origin(), vec![vec![]; (period / width) as usize]);
        for cell in 0..self.axis.cell_count() {
            let bin = (self.shown(cell as i64) - origin).rem_euclid(period) / width;
            let ranges: &mut Vec<Range<usize>> = &mut members[bin as usize];
            match ranges.last_mut() {
                Some(last) if last.end == cell => last.end += 1,
                _ => memory::push(ranges, cell..cell + 1)?,
            }
        }
        let label = |bin: i64| {
            let seconds = origin.rem_euclid(DAY) + bin * width;
            let time = time::show_time_of_day((seconds % DAY).into(), width);
            match WEEKDAYS[(seconds / DAY % 7) as usize] {
                _ if period == DAY => time,
                weekday if width == DAY => weekday.into(),
                weekday => format!("{weekday} {time}"),
            }
        };
        let axis = labelled(self.axis, (0..period / width).map(label))?;
        Ok(Bins { axis: Some(axis), members: BinMembers::Scattered(members), overhang: [0; 2] })
    }
}

/// The seconds in a width of time. A bare number is refused, since it could be cells or seconds.
fn time_width(given: &Given) -> Result<i64> {
    given.width().ok().with_context(|| {
        format!(
            "{:?} is no width of time: use one such as 15m, hour, day, week, month or year",
            given.to_string()
        )
    })
}

impl Bins {
    /// A bin for each cell.
    pub fn unchanged(axis: &Axis) -> Self {
        let members = BinMembers::Even { width: 1, cells: axis.cell_count() };
        Self { axis: Some(axis.clone()), members, overhang: [0; 2] }
    }

    /// One bin, and no axis.
    pub fn whole(axis: &Axis) -> Self {
        Self {
            axis: None,
            members: BinMembers::Consecutive(Vec::from_iter(Some(0..axis.cell_count()))),
            overhang: [0; 2],
        }
    }

    /// Bins of a typed width.
    pub fn every(axis: &Axis, width: &Given) -> Result<Self> {
        ensure!(!axis.has_labels(), "labels have no width: {ALONG} joins them all");
        match (TimeAxis::of(axis), &*width.to_string()) {
            (Some(clock), "month") => clock.by_calendar(false),
            (Some(clock), "year") => clock.by_calendar(true),
            (Some(clock), _) => clock.every(time_width(width)?),
            (None, _) => Self::every_number(axis, width),
        }
    }

    /// Bins of indices or of an extent. They form an extent, so the units stay as they were.
    fn every_number(axis: &Axis, given: &Given) -> Result<Self> {
        let Ok(distance) = given.number().map(|number| number.to_f64()) else {
            bail!(
                "the axis has {axis}, and no times, so the width is a number, not {:?}",
                given.to_string()
            )
        };
        let cells = axis.cell_count();
        let one_cell = (axis.coordinate(cells.max(1) as f64) - axis.coordinate(0.0)).abs()
            / cells.max(1) as f64;
        let width = (distance / one_cell).round();
        ensure!(
            (1.0..=2f64.powi(62)).contains(&width)
                && (distance / one_cell - width).abs() <= SLACK * width,
            "the width must be a whole number of cells, which are {one_cell} each"
        );
        let width = width as usize;
        if width == 1 || cells == 0 {
            return Ok(Self::unchanged(axis));
        }
        let count = cells.div_ceil(width);
        let mut new = axis.part(0..(count * width) as i128);
        if new.scale == Scale::Index {
            new.set_extent(0.0, (count * width) as f64)?;
            new.downward = true;
        }
        new.len = Some(count);
        let [_, is_blank_after] = axis.blank_beyond();
        let overhang = [0, if is_blank_after { count * width - cells } else { 0 }];
        Ok(Self { axis: Some(new), members: BinMembers::Even { width, cells }, overhang })
    }

    /// The same time of every day or week. A bin has a typed width, or else that of a cell.
    pub fn fold(axis: &Axis, period: &Given, width: Option<&Given>) -> Result<Self> {
        let clock = TimeAxis::of(axis).with_context(|| {
            format!("only a time axis can be folded, and this has {axis}: build it with {TIME}")
        })?;
        let period = period.width().ok().filter(|period| [DAY, WEEK].contains(period));
        let width = width.map_or(Ok(clock.step), time_width)?;
        clock.fold(period.context("the period is day or week")?, width)
    }

    pub fn len(&self) -> usize {
        match &self.members {
            BinMembers::Even { width, cells } => cells.div_ceil(*width),
            BinMembers::Consecutive(members) => members.len(),
            BinMembers::Scattered(members) => members.len(),
        }
    }

    /// The cells in each bin but the last, if they all have as many and follow each other.
    pub fn even_width(&self) -> Option<usize> {
        if let BinMembers::Even { width, .. } = self.members { Some(width) } else { None }
    }

    /// How many blank cells a bin has past the ends of the old axis.
    #[inline]
    pub fn cells_outside(&self, bin: usize) -> usize {
        let [before, after] = self.overhang;
        usize::from(bin == 0) * before + usize::from(bin + 1 == self.len()) * after
    }

    /// How many cells of the old axis a bin has.
    pub fn cells_inside(&self, bin: usize) -> usize {
        match &self.members {
            &BinMembers::Even { width, cells } => width.min(cells - bin * width),
            BinMembers::Consecutive(members) => members[bin].len(),
            BinMembers::Scattered(members) => members[bin].iter().map(Range::len).sum(),
        }
    }

    /// Whether each bin has some cells of the old axis, and none past its ends.
    pub fn are_all_inside(&self) -> bool {
        let has_cells = |bin| self.cells_inside(bin) > 0;
        self.overhang == [0; 2] && (self.even_width().is_some() || (0..self.len()).all(has_cells))
    }

    /// The ranges of every bin, as a list.
    pub fn listed(&self) -> Result<AxisBins> {
        let mut listed = AxisBins::default();
        for bin in 0..self.len() {
            self.for_each_range(bin, |range| listed.push(range))?;
            listed.end_bin()?;
        }
        Ok(listed)
    }

    /// Calls `visit` on each range of cells in a bin.
    #[inline]
    pub fn for_each_range(
        &self,
        bin: usize,
        mut visit: impl FnMut(Range<usize>) -> Result<()>,
    ) -> Result<()> {
        match &self.members {
            &BinMembers::Even { width, cells } => visit(bin * width..cells.min((bin + 1) * width)),
            BinMembers::Consecutive(members) => visit(members[bin].clone()),
            BinMembers::Scattered(members) => members[bin].iter().cloned().try_for_each(visit),
        }
    }
}
