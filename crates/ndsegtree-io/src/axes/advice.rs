//! Checks of the options against the axes, and errors about boxes with advice on what to change.

use std::ops::Range;

use anyhow::{Error, Result, anyhow, ensure};
use ndsegtree::axis::{Axis, AxisError, Cover, MAX_LEN, Rules, Scale, Tally, time};

use crate::axes::names::find_swap;
use crate::error::ErrorKind;
use crate::front_end::Front;
use crate::options::{Dates, Filter, Fit, TableOptions, swapped_box};

/// What boxes are for, which decides what can be done about one that does not fit.
#[derive(Clone, Copy, PartialEq)]
pub enum Job {
    /// The boxes go into a new grid.
    Build,
    /// The boxes go into a saved grid.
    Update,
    Query,
    Draw,
}

pub fn advise(error: AxisError) -> Error {
    match error {
        AxisError::NotWhole(_) => anyhow!("{error}: real coordinates need --extent"),
        AxisError::Reversed | AxisError::NegativeSize(_) => ErrorKind::BadBox.error(error),
        AxisError::WrongKind => ErrorKind::WrongType.error(error),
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
pub fn check_dates(dates: &Dates, filters: &[Filter], axes: &[Axis], front: Front) -> Result<()> {
    let given = [
        ("--date-order", dates.order.is_some()),
        ("--time-format", dates.format.is_some()),
        ("--zone", dates.zone.is_some()),
    ];
    let may_have_dates = axes.iter().any(Axis::is_time)
        || filters
            .iter()
            .any(|filter| matches!(filter, Filter::Written(entry) if entry.contains(['<', '>'])));
    for (option, _) in given.iter().filter(|option| option.1 && !may_have_dates) {
        warning!(front, "{option} has no effect, since no axis holds dates: see --time");
    }
    let Some(zone) = &dates.zone else { return Ok(()) };
    for axis in axes.iter().filter(|axis| axis.is_time()) {
        let own = axis.zone().map_or("UTC", time::Zone::name);
        ensure!(own == zone.name(), "the grid is in {own}, and only build sets its --zone");
    }
    Ok(())
}

/// The rules for boxes on some axes. Warns of a cover that has nothing to act on.
pub fn rules(fit: Fit, axes: &[Axis], front: Front) -> Rules {
    let has_parts = axes.iter().any(Axis::is_continuous);
    if fit.cover.is_some() && !has_parts {
        warning!(front, "--cover has no effect, since no axis has an --extent or a --time");
    }
    Rules::default().cover(fit.cover.filter(|_| has_parts).unwrap_or_default()).clip(fit.clip)
}

/// The rules for a table's boxes on some axes.
pub fn table_rules(options: &TableOptions, axes: &[Axis], front: Front) -> Rules {
    let mut rules = rules(options.fit, axes, front);
    rules.spread = options.spread;
    rules.base = options.base;
    rules.inclusive = options.inclusive;
    rules.open_ends = options.open_ends;
    rules.open_starts = options.open_starts;
    rules.size_unit = options.size_unit;
    rules
}

/// Warns if some axes are named as a table's columns are, but in another order. The warning says `whose` the
/// axes are.
pub fn check_order(options: &TableOptions, whose: &str, axes: &[Axis], front: Front) {
    let own: Vec<_> = axes.iter().map(|axis| axis.name.clone()).collect();
    let given = options.axis_names();
    if let Some((a, b)) = find_swap(&own, &given).filter(|_| own.len() == given.len()) {
        warning!(
            front,
            "{whose} axes are in another order, {}, so these boxes are transposed: use --box {}, or give the columns as numbers if that is meant",
            own.join(",").escape_debug(),
            swapped_box(&options.axes, a, b)
        );
    }
}

/// What to say, if no cover rule was named, of boxes that have gone into a grid and cover only parts of cells.
pub fn part_cells(tally: &Tally, fit: Fit) -> Option<String> {
    let (count, fault) = match tally.are_mostly_short() {
        true => (tally.short, "are shorter than a cell"),
        false => (tally.partial, "start or end within a cell"),
    };
    (fit.cover.is_none() && count > 0).then(|| {
        format!(
            "{count} of {} boxes {fault}, yet each counts in full in every cell that it touches: --cover overlap weighs it by what it covers, --cover centre and --cover start count it at one point of a cell, and --cover touch accepts this",
            tally.boxes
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
pub struct UnknownLabels {
    pub count: usize,
    first: Option<String>,
}

impl UnknownLabels {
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
            ErrorKind::BadBox.error(format!(
                "{error}: a box runs from low to high, unless --wrap lets it cross a seam"
            ))
        }
        AxisError::Reversed if axis.time_of_day => ErrorKind::BadBox.error(format!(
            "{error}: write a time past midnight as 25:10, or make the day a circle with --wrap"
        )),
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
        return ErrorKind::BadBox.error(format!(
            "the box is longer than the circle, which {}: {CLIP}",
            describe_extent(axis)
        ));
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
    ErrorKind::BadBox.error(format!(
        "the box is outside the grid, which {}: {}",
        describe_extent(axis),
        advice.join("; ")
    ))
}

fn describe_extent(axis: &Axis) -> String {
    match (axis.scale, axis.len.filter(|&len| (len as u64) < MAX_LEN)) {
        (Scale::Index, Some(len)) => format!("has {len} cells on this axis"),
        (_, Some(len)) => {
            format!("runs from {} to {} on this axis", axis.label(0.0), axis.label(len as f64))
        }
        (Scale::Index, None) => "starts at its first cell and has at most 2^62".into(),
        (_, None) => format!("starts at {}", axis.label(0.0)),
    }
}
