//! Checks of the options against the axes, and errors about boxes with advice on what to change.

use std::collections::HashSet;
use std::ops::Range;

use anyhow::{Error, Result, anyhow, bail, ensure};
use ndsegtree_axes::{Axis, AxisError, Cover, MAX_LEN, Rules, Scale, Tally, in_message, time};

use super::names::{find_swap, is_transposed, similar_label};
use crate::error::ErrorKind;
use crate::front_end::Front;
use crate::options::{
    BOX, CLIP, COVER, DATE_ORDER, Dates, ENCODING, EXTENT, Filter, Fit, GROW, KnownFormat,
    REPEATED_TIMES, SHAPE, TIME, TIME_FORMAT, TableOptions, WRAP, ZONE,
};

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
        AxisError::NotWhole(_) => {
            anyhow!("{error}: real coordinates need an {EXTENT} and a {SHAPE}")
        }
        AxisError::Reversed | AxisError::NegativeSize(_) => ErrorKind::BadBox.error(error),
        AxisError::RepeatedTime => anyhow!(
            "{error}: write it with its offset, such as -07:00, or choose with {} or {}",
            REPEATED_TIMES.with("first"),
            REPEATED_TIMES.with("last")
        ),
        AxisError::WrongKind => ErrorKind::WrongType.error(error),
        _ => error.into(),
    }
}

pub fn bad_date(text: &str, fault: time::Fault) -> Error {
    match fault {
        time::Fault::NeedsOrder => {
            anyhow!(
                "{text:?} {fault}: use {} or {}",
                DATE_ORDER.with("dmy"),
                DATE_ORDER.with("mdy")
            )
        }
        time::Fault::NotADate => anyhow!("{text:?} {fault}: {TIME_FORMAT} reads others"),
        _ => anyhow!("{text:?} {fault}"),
    }
}

/// Warns of options for dates where no axis or comparison has any, and refuses a zone that is not the grid's.
pub fn check_dates(dates: &Dates, filters: &[Filter], axes: &[Axis], front: Front) -> Result<()> {
    let given = [
        (DATE_ORDER, dates.order.is_some()),
        (TIME_FORMAT, dates.format.is_some()),
        (ZONE, dates.zone.is_some()),
        (REPEATED_TIMES, dates.repeated.is_some()),
    ];
    let may_have_dates = axes.iter().any(Axis::is_time)
        || filters
            .iter()
            .any(|filter| matches!(filter, Filter::Written(entry) if entry.contains(['<', '>'])));
    for (option, _) in given.iter().filter(|option| option.1 && !may_have_dates) {
        warning!(front, "{option} has no effect, since no axis holds dates: see {TIME}");
    }
    let Some(zone) = &dates.zone else { return Ok(()) };
    ensure!(
        !zone.name().eq_ignore_ascii_case("localtime"),
        "this system does not name its zone, so a saved grid could not: give {ZONE} a name such as Europe/Paris"
    );
    for axis in axes.iter().filter(|axis| axis.is_time()) {
        let own = axis.zone().map_or("UTC", time::Zone::name);
        ensure!(own == zone.name(), "the grid is in {own}, and only build sets its {ZONE}");
    }
    Ok(())
}

/// The rules for boxes on some axes, which are placed under `cover`. Warns of a cover that has nothing to act on.
pub fn rules(cover: Cover, fit: Fit, dates: &Dates, axes: &[Axis], front: Front) -> Rules {
    if fit.cover.is_some() && !axes.iter().any(Axis::is_continuous) {
        warning!(front, "{COVER} has no effect, since no axis has an {EXTENT} or a {TIME}");
    }
    let mut rules = Rules::default().cover(cover).clip(fit.clip);
    rules.repeated_times = dates.repeated;
    rules
}

/// The same for a table's boxes.
pub fn table_rules(cover: Cover, options: &TableOptions, axes: &[Axis], front: Front) -> Rules {
    let mut rules = rules(cover, options.fit, &options.dates, axes, front);
    rules.spread = options.spread;
    rules.base = options.base as i64;
    rules.inclusive = options.has_inclusive_ends();
    rules.open_ends = options.open_ends;
    rules.open_starts = options.open_starts;
    // Detectors overshoot the edges of their images. The far edges are known only if the boxes did not decide them.
    if let Some(format) = options.format.filter(|format| format.has_images()) {
        let is_frame = |axis: &Axis| match axis.scale {
            Scale::Extent { hi, .. } => {
                hi == 1.0 || axis.auto_ends.is_some_and(|[_, is_auto]| !is_auto)
            }
            _ => true,
        };
        rules.trim = [true, format == KnownFormat::Yolo || axes.iter().all(is_frame)];
    }
    rules
}

/// Fails if some axes are named as a table's columns are, but in another order. The error says `whose` the axes are.
pub fn check_order(options: &TableOptions, whose: &str, axes: &[Axis]) -> Result<()> {
    let own: Vec<_> = axes.iter().map(|axis| axis.name.clone()).collect();
    let mut given = options.axis_names();
    // Shapes are turned to suit a map that has x first.
    if let Some(y) = options.geometry_axis()
        && matches!(axes.get(y..y + 2), Some([first, second]) if is_transposed(first, second))
    {
        given.swap(y, y + 1);
    }
    let Some((a, b)) = find_swap(&own, &given).filter(|_| own.len() == given.len()) else {
        return Ok(());
    };
    ensure!(
        !(options.axes[a].is_geometry || options.axes[b].is_geometry),
        "{whose} axes are in another order, {}: put the geometry where y and x are in {BOX}",
        in_message(&own.join(","))
    );
    let mut swapped = Vec::from_iter(options.axes.iter().map(|axis| axis.written()));
    swapped.swap(a, b);
    bail!(
        "{whose} axes are in another order, {}, so these boxes would be transposed: use {}, or give the columns as numbers if that is meant",
        in_message(&own.join(",")),
        BOX.with(swapped.join(","))
    )
}

/// What to say of boxes that hold no cells.
pub fn empty_boxes(tally: &Tally, cover: Cover) -> Option<String> {
    let why = match cover {
        Cover::Centre | Cover::Start => format!(", as they hold no cell's {cover}"),
        _ => ", as they end where they start".into(),
    };
    (tally.empty > 0)
        .then(|| format!("{} of {} boxes hold no cells{why}", tally.empty, tally.boxes))
}

/// Labels that queries have asked for, and the grid does not have.
#[derive(Default)]
pub struct UnknownLabels {
    pub count: usize,
    first: Option<String>,
    searched: HashSet<String>,
}

/// Fails if an axis that lacks a label has it in another spelling.
pub fn check_spelling(axis: &Axis, label: &str) -> Result<()> {
    match similar_label(axis, label) {
        Some(own) => bail!(
            "the grid has no label {label:.60?}, but has {own:.60?}: spell the names as the grid does"
        ),
        None => Ok(()),
    }
}

impl UnknownLabels {
    /// Fails if the grid has the label in another spelling, unless the user `accepts` any box outside the grid.
    pub fn add(&mut self, axis: &Axis, label: &str, accepts: bool) -> Result<()> {
        /// Each search for another spelling passes over all the labels.
        const MOST_SEARCHES: usize = 100;
        self.count += 1;
        self.first.get_or_insert_with(|| format!("{label:.60?} is not among the {axis}"));
        if !accepts && self.searched.len() < MOST_SEARCHES && self.searched.insert(label.into()) {
            check_spelling(axis, label)?;
        }
        Ok(())
    }

    /// Fails if these are the labels of all of a table's boxes.
    pub fn check_any_matches(&self, boxes: usize) -> Result<()> {
        match &self.first {
            Some(first) if self.count == boxes => bail!(
                "{first}, and no name in the table matches one: rename them, or use {CLIP} to take their boxes as empty"
            ),
            _ => Ok(()),
        }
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
                "{error}: a box runs from low to high, unless {WRAP} lets it cross a seam"
            ))
        }
        AxisError::Reversed if axis.time_of_day => ErrorKind::BadBox.error(format!(
            "{error}: write a time past midnight as 25:10, or make the day a circle with {WRAP}"
        )),
        AxisError::OpenSpread => anyhow!("{error}: give them in {SHAPE} and {TIME}"),
        _ => advise(error),
    }
}

/// The options of a grid that would hold a range.
fn larger_grid(axis: &Axis, cells: &Range<i128>) -> String {
    match (axis.scale, cells.start < 0) {
        (Scale::Extent { .. }, _) => format!("a wider {EXTENT}"),
        (Scale::Time { .. }, true) => format!("an earlier @START in {TIME}"),
        (_, true) => format!("an {EXTENT} that starts below zero, and a {SHAPE}"),
        (_, false) => format!("a {SHAPE} of at least {} on this axis", cells.end),
    }
}

/// The error for a range that leaves the axis. Advice that keeps the data comes first, starting with
/// the caller's own.
#[cold]
pub fn outside(axis: &Axis, cells: &Range<i128>, job: Job, mut advice: Vec<String>) -> Error {
    let clip = format!("{CLIP} cuts boxes to fit");
    if axis.wraps() {
        return ErrorKind::BadBox.error(format!(
            "the box is longer than the circle, which {}: {clip}",
            describe_extent(axis)
        ));
    }
    let larger = larger_grid(axis, cells);
    let can_grow = axis.is_settled() && (axis.is_continuous() || cells.start >= 0);
    let passes_open_end = axis.open_ends[usize::from(cells.start >= 0)];
    match job {
        Job::Update if passes_open_end => advice.push(
            "it cannot grow there, since its boxes with open ends would stop short: build it again from all the tables".into(),
        ),
        Job::Update if can_grow => {
            advice.push(format!("to keep it, use {GROW}, or build the grid again with {larger}"))
        }
        Job::Build => advice.push(format!("to keep it, use {larger}")),
        Job::Update => advice.push(format!("to keep it, build the grid again with {larger}")),
        Job::Query => advice.push(clip.clone()),
        Job::Draw => advice.push("`:` is a whole axis".into()),
    }
    if matches!(job, Job::Build | Job::Update) {
        advice.push(format!("or {clip}, and loses what lies outside"));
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

/// The end of a sentence about some text that is not UTF-8.
pub fn not_utf8() -> String {
    format!("is not UTF-8: name the file's {ENCODING}, such as windows-1252 or windows-1251")
}
