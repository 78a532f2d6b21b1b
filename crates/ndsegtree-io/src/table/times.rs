//! What a table's times show only when they are taken together, such as whether their day or their month comes first.

use ndsegtree_axes::Form;
use ndsegtree_axes::time::{self, DAY, DateOrder, Moment, Zone};

use super::column::Field;
use super::selection::{ColumnSelection, Role};
use crate::text::text;

/// The most rows that are searched for a table's first time.
const MOST_ROWS_WITHOUT_TIMES: usize = 400;

/// The stretch of time that each inclusive end stands for.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum EndsName {
    #[default]
    Instants,
    /// Every end is the start of a cell.
    Cells,
    /// Every time is a midnight.
    Days,
}

#[derive(Clone, Default)]
pub struct TimeFacts {
    /// The zone of a data frame's times, or the offset of a file's first, unless that is UTC.
    pub zone: Option<Zone>,
    /// Whether a data frame's times are in several zones, or in one that is not known.
    pub has_unclear_zone: bool,
    /// Whether the first time has a date.
    pub has_dates: bool,
    /// The order of day and month, if a date has shown it and the user has not.
    pub order: Option<DateOrder>,
    /// Whether every box ends when it starts.
    pub are_instants: bool,
    pub ends_name: EndsName,
}

/// Gathers the facts from a table's rows, for as long as a later row could change them.
pub struct TimeSurvey<'a> {
    selection: &'a ColumnSelection,
    facts: TimeFacts,
    rows: usize,
    has_times: bool,
    /// Whether a date such as 01/02/2025 has been met, and none that shows the order.
    seeks_order: bool,
    are_midnights: bool,
    end_on_edges: bool,
}

/// Whether a text starts as `1/2`, `01.02` or `01-02` do.
fn starts_with_day_or_month(text: &str) -> bool {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let has_second_number = rest
        .strip_prefix(['/', '.', '-'])
        .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
    (1..=2).contains(&(text.len() - rest.len())) && has_second_number
}

impl TimeFacts {
    /// The seconds from 1970-01-01T00:00 to a time, on the clock that the table shows it on.
    pub fn clock(&self, moment: Moment) -> i64 {
        match &self.zone {
            Some(zone) if moment.has_offset && moment.offset == 0 => {
                zone.clock(moment.seconds.into()) as i64
            }
            _ => moment.seconds + i64::from(moment.offset),
        }
    }
}

impl<'a> TimeSurvey<'a> {
    /// `zone` is that of a data frame's times.
    pub fn new(selection: &'a ColumnSelection, zone: Option<Zone>) -> Self {
        let has_ranges = selection.time_axes().any(|(form, ..)| form != Form::Cell);
        let has_inclusive_ends =
            selection.inclusive && selection.time_axes().any(|(form, ..)| form == Form::End);
        Self {
            selection,
            facts: TimeFacts { zone, are_instants: has_ranges, ..TimeFacts::default() },
            rows: 0,
            has_times: false,
            seeks_order: false,
            are_midnights: has_inclusive_ends,
            end_on_edges: has_inclusive_ends,
        }
    }

    pub fn wants_more(&self) -> bool {
        match self.has_times {
            true => {
                self.seeks_order
                    || self.facts.are_instants
                    || self.are_midnights
                    || self.end_on_edges
            }
            false => {
                self.selection.roles.contains(&Role::Time) && self.rows < MOST_ROWS_WITHOUT_TIMES
            }
        }
    }

    /// A field as a time, in whichever order of day and month it allows.
    fn moment(&mut self, field: Field) -> Option<Moment> {
        let (dates, written) = match field {
            Field::Time(moment) => return Some(moment),
            other => (&self.selection.dates, other.bytes()),
        };
        let written = text(&written);
        if dates.order.is_some() || dates.format.is_some() || !starts_with_day_or_month(&written) {
            return dates.read_typed(&written).ok();
        }
        self.facts.order = self.facts.order.or_else(|| time::order_of(&written));
        let moment = time::parse(&written, self.facts.order.or(Some(DateOrder::Dmy))).ok();
        self.seeks_order = self.facts.order.is_none() && (self.seeks_order || moment.is_some());
        moment.or_else(|| time::parse(&written, Some(DateOrder::Mdy)).ok())
    }

    /// Takes in a row. `field` gives each of its selected columns.
    pub fn add<'f>(&mut self, field: impl Fn(usize) -> Field<'f>) {
        let selection = self.selection;
        self.rows += 1;
        for column in (selection.needed..selection.roles.len())
            .filter(|&at| selection.roles[at] == Role::Time)
        {
            self.has_times |=
                self.moment(field(column)).is_some() && selection.time_axes().next().is_none();
        }
        for (form, first, step) in selection.time_axes() {
            let start = self.moment(field(first));
            let end = if form == Form::End { self.moment(field(first + 1)) } else { None };
            let Some(either) = start.or(end) else { continue };
            if !std::mem::replace(&mut self.has_times, true) {
                self.facts.has_dates = !either.is_time_of_day;
                let with_offset =
                    [start, end].into_iter().flatten().find(|moment| moment.offset != 0);
                self.facts.zone = self
                    .facts
                    .zone
                    .take()
                    .or(with_offset.map(|moment| Zone::of_offset(moment.offset)));
            }
            self.facts.are_instants &= match form {
                Form::Cell => true,
                Form::End => start == end,
                _ => text(&field(first + 1).bytes()).chars().all(|c| "0:.".contains(c)),
            };
            let is_multiple = |moment: Moment, seconds: i64| {
                moment.nanos == 0 && self.facts.clock(moment) % seconds == 0
            };
            if let Some(end) = end.filter(|end| !end.is_end_of_time()) {
                let is_timestamp = !end.date_only;
                self.are_midnights &= is_timestamp
                    && !end.is_time_of_day
                    && is_multiple(end, DAY)
                    && is_multiple(either, DAY);
                self.end_on_edges &= is_timestamp && is_multiple(end, step);
            }
        }
    }

    pub fn finish(self) -> TimeFacts {
        let ends_name = match (self.are_midnights, self.end_on_edges) {
            (true, _) => EndsName::Days,
            (false, true) => EndsName::Cells,
            (false, false) => EndsName::Instants,
        };
        TimeFacts { ends_name, ..self.facts }
    }
}
