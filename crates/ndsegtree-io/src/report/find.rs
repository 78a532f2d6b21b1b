//! Finding a free window of a saved grid, or its best windows, in the grid's own units.

use std::io::Write;
use std::ops::Range;

use anyhow::{Context, Result, anyhow, bail, ensure};
use ndsegtree_any::{OpKind, Scalar, Search};
use ndsegtree_axes::{Axis, MAX_LEN, Rules, Scale};
use ndsegtree_core::{Error, Limits, Pick, Ranking, Score, Window};

use super::ends::{Clipping, GridEnds, closed};
use super::searched::SearchedGrid;
use crate::axes::advice::{self, Job};
use crate::axes::typed::BoxParser;
use crate::front_end::Front;
use crate::grid::answers::Shown;
use crate::grid::lengths;
use crate::grid::nodata::{Data, untouched_mark};
use crate::memory;
use crate::options::{Dates, EARLIEST, FIND_OP, FindOptions, Given, NEAR, SHAPE, SIZE, WITHIN};
use crate::read::grids::StoredGrid;
use crate::text::quoting;

/// A size that is this close to a whole number of cells, as a share of itself, is taken to be that number.
const SLACK: f64 = 1e-9;

/// The windows of one size in a box of a saved grid.
pub struct Finder<'a> {
    grid: SearchedGrid,
    axes: Vec<Axis>,
    within: Vec<Range<usize>>,
    size: Vec<usize>,
    options: &'a FindOptions,
    /// An axis on which the search has to stop short, since boxes with open ends run past its end.
    open_axis: Option<usize>,
    /// The cells that each axis has gained before its start, in order to hold the search.
    gains: Vec<i64>,
    front: Front<'a>,
}

/// The first cell of a typed box on each axis, and one past its last.
fn ends_of(given: &Given, axes: &[Axis], dates: &Dates) -> Result<Vec<[i64; 2]>> {
    let mut rules = Rules::default();
    rules.repeated_times = dates.repeated;
    let mut parser = BoxParser::new(axes.to_vec(), rules, dates.reader(), Job::Draw);
    parser.set(given)?;
    let refusal =
        "a search cannot cross the seam of an axis that wraps: search each side by itself";
    parser.ends().context(refusal)
}

fn earliest_axis(options: &FindOptions, axes: &[Axis]) -> Result<Option<usize>> {
    options.earliest.as_ref().map(|name| name.find(axes)).transpose().context(EARLIEST)
}

/// Adds blank cells to a grid so that it holds a box. Returns that box among the new cells.
fn grow_to_hold(
    grid: &mut SearchedGrid,
    ends: &[[i64; 2]],
    gains: &[i64],
) -> Result<Vec<Range<usize>>> {
    let old = grid.saved.spec.coordinate_axes();
    let grown = |(axis, &[lo, hi]): (&Axis, &[i64; 2])| {
        axis.part(lo.min(0).into()..i128::from(hi).max(axis.cell_count() as i128))
    };
    let axes = Vec::from_iter(old.iter().zip(ends).map(grown));
    grid.grow(&axes, gains).context("the search cannot run so far past the grid's end")?;
    Ok(ends
        .iter()
        .zip(gains)
        .map(|(&[lo, hi], gain)| (lo + gain) as usize..(hi + gain) as usize)
        .collect())
}

/// The cells that a window needs on one axis to hold a typed length, and whether it fills them.
fn length_in_cells(given: &Given, axis: &Axis) -> Result<(usize, bool)> {
    let text = given.to_string();
    let cells = match (axis.scale, given.number()) {
        (Scale::Extent { lo, hi }, number) => {
            number?.to_f64() / (hi - lo).abs() * axis.cell_count() as f64
        }
        (_, Ok(Scalar::Int(cells @ 1..))) => {
            return Ok((usize::try_from(cells).unwrap_or(usize::MAX), true));
        }
        (_, Ok(Scalar::Int(cells))) => cells as f64,
        (Scale::Time { step, .. }, _) => given.width()? as f64 / step as f64,
        _ => bail!("{text:?} is not a whole number of cells, which the axis of {axis} needs"),
    };
    ensure!(cells > 0.0, "a window's size must be more than 0, not {text}");
    let is_whole = (cells - cells.round()).abs() <= SLACK * cells;
    Ok((if is_whole { cells.round() } else { cells.ceil() } as usize, is_whole))
}

fn size_in_cells(given: &Given, axes: &[Axis], front: Front) -> Result<Vec<usize>> {
    let parts = given.clone().items(&[',', 'x', '×']);
    ensure!(
        parts.len() == axes.len(),
        "it needs a length for each of the grid's {} axes, but has {}",
        axes.len(),
        parts.len()
    );
    let length = |(index, (part, axis)): (usize, (&Given, &Axis))| {
        let (cells, is_whole) =
            length_in_cells(part, axis).with_context(|| format!("axis {index}"))?;
        if !is_whole {
            note!(front, "a size of {part} on axis {index} is rounded up to whole cells: {cells}");
        }
        Ok(cells)
    };
    parts.iter().zip(axes).enumerate().map(length).collect()
}

/// Some cells of an axis, as they are typed in a box.
fn typed_range(axis: &Axis, cells: &Range<usize>) -> String {
    let [mut start, mut end] = [cells.start, cells.end].map(|edge| axis.label(edge as f64));
    if axis.has_labels() {
        [start, end] = [start, end].map(|label| quoting::printed_label(&label));
    }
    match axis.scale {
        Scale::Labels if cells.len() == 1 => start,
        Scale::Labels if cells.len() == axis.cell_count() => ":".into(),
        Scale::Labels if cells.end == axis.cell_count() => format!("{start}.."),
        Scale::Extent { lo, hi } if hi < lo => format!("{end}:{start}"),
        _ if axis.has_labels() || start.contains(':') => format!("{start}..{end}"),
        _ => format!("{start}:{end}"),
    }
}

fn advise(error: Error) -> anyhow::Error {
    match error {
        Error::TooLarge { .. } => anyhow!("{error}: bound the search with {WITHIN}"),
        Error::OutOfMemory { .. } => {
            anyhow::Error::from(error).context(format!("the search needs a smaller {WITHIN}"))
        }
        other => other.into(),
    }
}

impl<'a> Finder<'a> {
    pub fn new(grid: StoredGrid, options: &'a FindOptions, front: Front<'a>) -> Result<Self> {
        let size = size_in_cells(&options.size, &grid.axes()?, front)
            .with_context(|| SIZE.with(&options.size))?;
        Self::of_size(grid, size, options, front)
    }

    /// As `new`, with a size in cells in place of that of the options. It has a length for each axis.
    pub fn of_size(
        grid: StoredGrid,
        size: Vec<usize>,
        options: &'a FindOptions,
        front: Front<'a>,
    ) -> Result<Self> {
        let FindOptions { within, dates, .. } = options;
        let mut grid = SearchedGrid::new(grid, front)?;
        let saved = &mut grid.saved;
        let axes = saved.spec.coordinate_axes();
        advice::check_dates(dates, &[], &axes, front)?;

        let clipping = if saved.counts.is_some() { Clipping::All } else { Clipping::None };
        let open_axes = GridEnds::new(&axes, Data::of(saved).blank(), clipping).axes;
        let mut ends = ends_of(within.as_ref().unwrap_or(&Given::Nothing), &open_axes, dates)
            .context(WITHIN)?;

        // The lengths that a genome's reads have decided bound only a search that blank cells could win.
        let seeks_greatest = options.free.is_none() && !options.least;
        if lengths::are_inferred(&axes) && (seeks_greatest || ends[1][1] != MAX_LEN as i64) {
            saved.spec.axes[0].lengths.clear();
        }
        let has_lengths = !saved.spec.axes[0].lengths.is_empty();
        let (earliest, mut open_axis) = (earliest_axis(options, &axes)?, None);
        for (index, (axis, own)) in axes.iter().zip(&mut ends).enumerate() {
            let (len, has_open_end) = (axis.cell_count(), own[1] == MAX_LEN as i64);
            let is_timeline = !has_lengths && (axis.is_time() || earliest == Some(index));
            let window = size[index].min(MAX_LEN as usize / 2) as i64;
            *own = closed(*own, len, len);
            match options.free {
                _ if has_lengths => *own = own.map(|end| end.min(len as i64)),
                Some(_) if is_timeline && has_open_end => own[1] += window,
                None if is_timeline && has_open_end => own[1] = own[1].max(own[0] + window),
                _ => {}
            }
            let ends_with_boxes = axis.auto_ends.is_some_and(|[_, is_auto]| is_auto);
            if is_timeline && ends_with_boxes && axis.open_ends[1] && own[1] == len as i64 {
                open_axis = Some(index);
            }
        }
        let gains = Vec::from_iter(ends.iter().map(|&[lo, _]| -lo.min(0)));
        let mut within = grow_to_hold(&mut grid, &ends, &gains)?;
        let axes = grid.saved.spec.coordinate_axes();
        lengths::cut_to_longest(&axes, &mut within);
        grid.close_lines()?;
        Ok(Self { grid, axes, within, size, options, open_axis, gains, front })
    }

    /// Writes each window that is found, on a line of its own.
    pub fn write(&self, out: &mut dyn Write) -> Result<()> {
        match self.options.free {
            Some(limit) => self.write_free(limit, out),
            None => self.write_best(out),
        }
    }

    /// A search in which the cells of a min or max grid that no box has touched stay out of an aggregate.
    fn search(&self, op: OpKind) -> Result<Search<'_>> {
        let identity = op.identity(self.grid.saved.spec.dtype);
        let search = self.grid.search(&self.within, &self.size)?;
        let search = self.front.stop_flag().into_iter().fold(search, Search::stop_on);
        Ok(if op == self.grid.saved.spec.op { search } else { search.untouched_as(identity) })
    }

    fn typed_box(&self, window: &[Range<usize>]) -> String {
        let ranges: Vec<_> =
            self.axes.iter().zip(window).map(|(axis, cells)| typed_range(axis, cells)).collect();
        ranges.join(",")
    }

    fn report_nothing(&self, why: &str) {
        match self.within.iter().zip(&self.size).position(|(cells, &len)| len > cells.len()) {
            Some(axis) => {
                note!(self.front, "nothing was found: the window is too long on axis {axis}")
            }
            None => note!(self.front, "nothing was found: {why}"),
        }
    }

    fn pick(&self) -> Result<Pick> {
        if let Some(axis) = earliest_axis(self.options, &self.axes)? {
            return Ok(Pick::Earliest(axis));
        }
        let Some(point) = &self.options.near else { return Ok(Pick::First) };
        let ends = ends_of(point, &self.axes, &self.options.dates).context(NEAR)?;
        Ok(Pick::Nearest(ends.iter().map(|&[start, _]| start as f64).collect()))
    }

    /// The ends of a window among the cells of the grid as it was given. They may lie outside it.
    pub fn ends_in_grid(&self, window: &Window) -> Vec<[i64; 2]> {
        let ends = |(cells, gain): (&Range<usize>, &i64)| {
            [cells.start, cells.end].map(|end| end as i64 - gain)
        };
        window.iter().zip(&self.gains).map(ends).collect()
    }

    /// A free window. A random number chooses it, or else the options do.
    pub fn free(&self, limits: &Limits, random: Option<u64>) -> Result<Option<Window>> {
        let pick = random.map_or_else(|| self.pick(), |random| Ok(Pick::Random(random)))?;
        match (self.search(OpKind::Max)?.find_fit(limits, &pick).map_err(advise)?, self.open_axis) {
            (None, Some(axis)) => bail!(
                "no window is free before the grid ends, and it does not keep where its boxes with open ends go from there: build it with a {SHAPE} of at least {} on axis {axis}",
                self.axes[axis].cell_count().saturating_add(self.size[axis])
            ),
            (found, _) => Ok(found),
        }
    }

    fn write_free(&self, limit: Scalar, out: &mut dyn Write) -> Result<()> {
        match self.free(&Limits::new(limit), None)? {
            Some(window) => writeln!(out, "{}", self.typed_box(&window))?,
            None => {
                self.report_nothing(&format!("every window has a cell above {}", limit.compact()))
            }
        }
        Ok(())
    }

    fn count(&self) -> usize {
        usize::try_from(self.options.count.unwrap_or(1)).unwrap_or(usize::MAX)
    }

    /// The best windows, each with its aggregate, unless no box has touched it.
    pub fn best(&self) -> Result<Vec<(Window, Option<Scalar>)>> {
        let FindOptions { op, least, .. } = *self.options;
        let spec = &self.grid.saved.spec;
        let (op, score) = match op.map_or(spec.op, |op| op.0) {
            OpKind::Min => (OpKind::Min, Score::Min),
            OpKind::Max => (OpKind::Max, Score::Max),
            _ => (OpKind::Sum, Score::Sum),
        };
        ensure!(
            spec.modulus.is_none() || op != OpKind::Sum,
            "sums with a modulus cannot be ranked: use {} or {}",
            FIND_OP.with("min"),
            FIND_OP.with("max")
        );
        let ranking = if least { Ranking::Least(score) } else { Ranking::Greatest(score) };
        let found = self.search(op)?.find_best(ranking, self.count()).map_err(advise)?;
        let shows_untouched = untouched_mark(spec).is_some() && op != OpKind::Sum;
        let untouched = shows_untouched.then(|| op.identity(spec.dtype));
        let shown = |(window, aggregate)| {
            (window, Some(aggregate).filter(|_| Some(aggregate) != untouched))
        };
        memory::collect(found.into_iter().map(shown))
    }

    fn write_best(&self, out: &mut dyn Write) -> Result<()> {
        let found = self.best()?;
        for (window, aggregate) in &found {
            writeln!(out, "{}\t{}", self.typed_box(window), Shown(*aggregate))?;
        }
        match found.len() {
            0 => self.report_nothing("every window holds a nan, or has no data"),
            len if len < self.count() => {
                note!(self.front, "after these {len}, no other window fits without overlapping")
            }
            _ => {}
        }
        Ok(())
    }
}
