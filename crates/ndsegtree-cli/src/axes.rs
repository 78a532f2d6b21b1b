//! The library's axes, with advice that names the command's options.

use std::ops::Range;

use anyhow::{Error, Result, anyhow, ensure};
use ndsegtree::axis::{Axis, AxisError, Cover, Rules, Scale, Tally, time};

use crate::args::{Dates, Fit};

/// What boxes are for, which decides what can be done about one that does not fit.
#[derive(Clone, Copy, PartialEq)]
pub enum Job {
    /// They go into a new grid.
    Build,
    /// They go into a saved grid.
    Update,
    Query,
    Draw,
}

pub fn advise(error: AxisError) -> Error {
    match error {
        AxisError::NotWhole(_) => anyhow!("{error}: real coordinates need --extent"),
        _ => error.into(),
    }
}

pub fn bad_date(text: &str, fault: time::Fault) -> Error {
    match fault {
        time::Fault::NeedsOrder => {
            anyhow!("{text:?} {fault}: use --date-order dmy or --date-order mdy")
        }
        time::Fault::NotADate => anyhow!("{text:?} {fault}: --time-format reads others"),
        _ => anyhow!("{text:?} {fault}"),
    }
}

/// Warns of options for dates where no axis or comparison has any, and refuses a zone that is not the grid's.
pub fn check_dates(dates: &Dates, filters: &[String], axes: &[Axis]) -> Result<()> {
    let given = [
        ("--date-order", dates.date_order.is_some()),
        ("--time-format", dates.time_format.is_some()),
        ("--zone", dates.zone.is_some()),
    ];
    let may_have_dates =
        axes.iter().any(Axis::is_time) || filters.iter().any(|filter| filter.contains(['<', '>']));
    for (option, _) in given.iter().filter(|option| option.1 && !may_have_dates) {
        note!("warning: {option} has no effect, since no axis holds dates: see --time");
    }
    let Some(zone) = &dates.zone else { return Ok(()) };
    for axis in axes.iter().filter(|axis| axis.is_time()) {
        let own = axis.zone().map_or("UTC", time::Zone::name);
        ensure!(own == zone.name(), "the grid is in {own}, and only build sets its --zone");
    }
    Ok(())
}

/// The rules for boxes on some axes. Warns of a cover that has nothing to act on.
pub fn rules(fit: Fit, axes: &[Axis]) -> Rules {
    let has_parts = axes.iter().any(Axis::is_continuous);
    if fit.cover.is_some() && !has_parts {
        note!("warning: --cover has no effect, since no axis has an --extent or a --time");
    }
    Rules::default().cover(fit.cover.filter(|_| has_parts).unwrap_or_default()).clip(fit.clip)
}

/// What a user should know of some boxes that have gone into a grid, if anything.
pub fn short_boxes(tally: &Tally, fit: Fit) -> Option<String> {
    (fit.cover.is_none() && tally.are_mostly_short()).then(|| {
        format!(
            "{} of {} boxes are shorter than a cell, yet each counts in full in every cell that it touches: --cover overlap weighs it by what it covers, --cover centre and --cover start count it at one point of a cell, and --cover touch accepts this",
            tally.short, tally.boxes
        )
    })
}

/// What to say of boxes that hold no cells.
pub fn empty_boxes(tally: &Tally, cover: Cover) -> Option<String> {
    let why = match cover {
        Cover::Centre | Cover::Start => format!(", as they hold no cell's {cover}"),
        _ => "; if the file's ends are in their boxes, use --ends inclusive".into(),
    };
    (tally.empty > 0)
        .then(|| format!("{} of {} boxes hold no cells{why}", tally.empty, tally.boxes))
}

/// Labels that queries have asked for, and the grid does not have.
#[derive(Default)]
pub struct Unknown {
    pub count: usize,
    first: Option<String>,
}

impl Unknown {
    pub fn add(&mut self, axis: &Axis, label: &str) {
        self.count += 1;
        self.first.get_or_insert_with(|| format!("{label:.60?} is not among the {axis}"));
    }

    pub fn warning(&self) -> Option<String> {
        let more = match self.count {
            0 | 1 => "so its box is empty".into(),
            count => {
                format!("nor are {} more that were asked for, so their boxes are empty", count - 1)
            }
        };
        self.first.as_ref().map(|first| format!("{first}, {more}"))
    }
}

/// The error for a range that could not be placed.
#[cold]
pub fn misfit(axis: &Axis, error: AxisError, job: Job) -> Error {
    match error {
        AxisError::Outside { start, end, .. } => outside(axis, &(start..end), job, vec![]),
        AxisError::Reversed if job == Job::Build && matches!(axis.scale, Scale::Extent { .. }) => {
            anyhow!("{error}: a box runs from low to high, unless --wrap lets it cross a seam")
        }
        AxisError::OpenSpread => anyhow!("{error}: give them in --shape and --time"),
        _ => advise(error),
    }
}

/// The options of a grid that would hold a range.
fn larger_grid(axis: &Axis, cells: &Range<i128>) -> String {
    match (axis.scale, cells.start < 0) {
        (Scale::Extent { .. }, _) => "a wider --extent".into(),
        (Scale::Time { .. }, true) => "an earlier @START in --time".into(),
        (_, true) => "an --extent that starts below zero, and a --shape".into(),
        (_, false) => format!("a --shape of at least {} on this axis", cells.end),
    }
}

/// The error for a range that leaves the axis. Advice that keeps the data comes first, starting with
/// the caller's own.
#[cold]
pub fn outside(axis: &Axis, cells: &Range<i128>, job: Job, mut advice: Vec<String>) -> Error {
    const CLIP: &str = "--clip cuts boxes to fit";
    if axis.wraps() {
        return anyhow!(
            "the box is longer than the circle, which {}: {CLIP}",
            describe_reach(axis)
        );
    }
    let larger = larger_grid(axis, cells);
    let can_grow = axis.is_settled() && (axis.is_continuous() || cells.start >= 0);
    match job {
        Job::Update if can_grow => {
            advice.push(format!("to keep it, use --grow, or build the grid again with {larger}"))
        }
        Job::Build => advice.push(format!("to keep it, use {larger}")),
        Job::Update => advice.push(format!("to keep it, build the grid again with {larger}")),
        Job::Query => advice.push(CLIP.into()),
        Job::Draw => advice.push("`:` is a whole axis".into()),
    }
    if matches!(job, Job::Build | Job::Update) {
        advice.push(format!("or {CLIP}, and loses what lies outside"));
    }
    anyhow!("the box is outside the grid, which {}: {}", describe_reach(axis), advice.join("; "))
}

fn describe_reach(axis: &Axis) -> String {
    match (axis.scale, axis.len) {
        (Scale::Index, Some(len)) => format!("has {len} cells on this axis"),
        (_, Some(len)) => {
            format!("runs from {} to {} on this axis", axis.label(0.0), axis.label(len as f64))
        }
        (Scale::Index, None) => "starts at its first cell and has at most 2^62".into(),
        (_, None) => format!("starts at {}", axis.label(0.0)),
    }
}
