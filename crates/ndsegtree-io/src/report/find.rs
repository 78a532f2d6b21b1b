//! Finding a free window of a saved grid, or its best windows, in the grid's own units.

use std::borrow::Cow;
use std::io::Write;
use std::ops::Range;

use anyhow::{Context, Result, anyhow, bail, ensure};
use ndsegtree::any::{OpKind, Saved, Scalar, Search, Spec, Storage};
use ndsegtree::axis::{Axis, Rules, Scale, find_axis, time};
use ndsegtree::{Error, Pick, Ranking, Score};

use crate::axes::advice::{self, Job};
use crate::axes::typed::BoxParser;
use crate::front_end::Front;
use crate::grid::lengths;
use crate::options::Dates;
use crate::text::number;

/// A size that is this close to a whole number of cells, as a share of itself, is taken to be that number.
const SLACK: f64 = 1e-9;

/// The windows of one size in a box of a saved grid.
pub struct Finder<'a> {
    saved: Cow<'a, Saved>,
    axes: Vec<Axis>,
    within: Vec<Range<usize>>,
    size: Vec<usize>,
    dates: &'a Dates,
    front: Front<'a>,
}

/// The cells of a typed box.
fn cells_of(text: &str, axes: &[Axis], dates: &Dates) -> Result<Vec<Range<usize>>> {
    let mut parser = BoxParser::new(axes.to_vec(), Rules::default(), dates.reader(), Job::Draw);
    parser.set(text)?;
    let refusal =
        "a search cannot cross the seam of an axis that wraps: search each side by itself";
    parser.cells().context(refusal)
}

/// The cells that a window needs on one axis to hold a typed length, and whether it fills them.
fn length_in_cells(text: &str, axis: &Axis) -> Result<(usize, bool)> {
    let number = number::typed(text).map(|number| number.value);
    let cells = match (axis.scale, number) {
        (Scale::Extent { lo, hi }, number) => {
            number?.to_f64() / (hi - lo).abs() * axis.cell_count() as f64
        }
        (_, Ok(Scalar::Int(cells @ 1..))) => {
            return Ok((usize::try_from(cells).unwrap_or(usize::MAX), true));
        }
        (_, Ok(Scalar::Int(cells))) => cells as f64,
        (Scale::Time { step, .. }, _) => time::width(text)? as f64 / step as f64,
        _ => bail!("{text:?} is not a whole number of cells, which the axis of {axis} needs"),
    };
    ensure!(cells > 0.0, "a window's size must be more than 0, not {text}");
    let is_whole = (cells - cells.round()).abs() <= SLACK * cells;
    Ok((if is_whole { cells.round() } else { cells.ceil() } as usize, is_whole))
}

fn size_in_cells(text: &str, axes: &[Axis], front: Front) -> Result<Vec<usize>> {
    let parts: Vec<_> = text.split([',', 'x', '×']).map(str::trim).collect();
    ensure!(
        parts.len() == axes.len(),
        "it needs a length for each of the grid's {} axes, but has {}",
        axes.len(),
        parts.len()
    );
    let length = |(index, (part, axis)): (usize, (&str, &Axis))| {
        let (cells, is_whole) =
            length_in_cells(part, axis).with_context(|| format!("axis {index}"))?;
        if !is_whole {
            note!(front, "a size of {part} on axis {index} is rounded up to whole cells: {cells}");
        }
        Ok(cells)
    };
    parts.into_iter().zip(axes).enumerate().map(length).collect()
}

/// Some cells of an axis, as they are typed in a box.
fn typed_range(axis: &Axis, cells: &Range<usize>) -> String {
    let [start, end] = [cells.start, cells.end].map(|edge| axis.label(edge as f64));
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
        Error::TooLarge { .. } => anyhow!("{error}: bound the search with --within"),
        other => other.into(),
    }
}

impl<'a> Finder<'a> {
    /// `size` and `within` are as the user typed them.
    pub fn new(
        saved: &'a Saved,
        size: &str,
        within: Option<&str>,
        dates: &'a Dates,
        front: Front<'a>,
    ) -> Result<Self> {
        let axes = saved.spec.coordinate_axes();
        advice::check_dates(dates, &[], &axes, front)?;
        let size =
            size_in_cells(size, &axes, front).with_context(|| format!("--size {}", size.trim()))?;
        let mut within = match within {
            Some(text) => cells_of(text, &axes, dates).context("--within")?,
            None => saved.spec.shape.iter().map(|&len| 0..len).collect(),
        };
        lengths::cut_to_longest(&axes, &mut within);
        let saved = lengths::with_nan_past_ends(saved)?.map_or(Cow::Borrowed(saved), Cow::Owned);
        Ok(Self { saved, axes, within, size, dates, front })
    }

    /// A search in which the cells of a min or max grid that no box has touched stay out of an aggregate.
    fn search(&self, op: OpKind) -> Result<Search<'_>> {
        let identity = Spec::new(Storage::Dense, op, self.saved.spec.dtype, vec![]).identity();
        let search = Search::new(&self.saved, &self.within, &self.size)?;
        Ok(if op == self.saved.spec.op { search } else { search.untouched_as(identity) })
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

    fn pick(&self, earliest: Option<&str>, near: Option<&str>) -> Result<Pick> {
        if let Some(axis) = earliest {
            let names: Vec<_> = self.axes.iter().map(|axis| axis.name.clone()).collect();
            return Ok(Pick::Earliest(find_axis(axis, &names).context("--earliest")?));
        }
        let Some(point) = near else { return Ok(Pick::First) };
        let cells = cells_of(point, &self.axes, self.dates).context("--near")?;
        Ok(Pick::Nearest(cells.iter().map(|cells| cells.start as f64).collect()))
    }

    /// Writes a free window, if there is one. All the arguments are as the user typed them.
    pub fn write_free(
        &self,
        limit: &str,
        earliest: Option<&str>,
        near: Option<&str>,
        out: &mut dyn Write,
    ) -> Result<()> {
        let (limit, pick) =
            (number::typed(limit).context("--free")?.value, self.pick(earliest, near)?);
        match self.search(OpKind::Max)?.find_free(limit, &pick).map_err(advise)? {
            Some(window) => writeln!(out, "{}", self.typed_box(&window))?,
            None => {
                self.report_nothing(&format!("every window has a cell above {}", limit.compact()))
            }
        }
        Ok(())
    }

    /// Writes up to `count` windows, each with its aggregate. `op` is by default the grid's own, or else the sum.
    pub fn write_best(
        &self,
        op: Option<OpKind>,
        least: bool,
        count: usize,
        out: &mut dyn Write,
    ) -> Result<()> {
        let spec = &self.saved.spec;
        let (op, score) = match op.unwrap_or(spec.op) {
            OpKind::Min => (OpKind::Min, Score::Min),
            OpKind::Max => (OpKind::Max, Score::Max),
            _ => (OpKind::Sum, Score::Sum),
        };
        ensure!(
            spec.modulus.is_none() || op != OpKind::Sum,
            "sums with a modulus cannot be ranked: use --op min or --op max"
        );
        let ranking = if least { Ranking::Least(score) } else { Ranking::Greatest(score) };
        let found = self.search(op)?.find_best(ranking, count).map_err(advise)?;
        for (window, aggregate) in &found {
            writeln!(out, "{}\t{}", self.typed_box(window), aggregate.compact())?;
        }
        match found.len() {
            0 => self.report_nothing("every window holds a nan, or has no data"),
            len if len < count => {
                note!(self.front, "after these {len}, no other window fits without overlapping")
            }
            _ => {}
        }
        Ok(())
    }
}
