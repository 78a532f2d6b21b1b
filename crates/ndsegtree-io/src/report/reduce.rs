//! `reduce`: a smaller grid, in which each cell is an aggregate of some cells of another.

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use ndsegtree_any::{Array, DType, OpKind, Saved, Scalar, Spec, Storage, StoredValues};
use ndsegtree_axes::{Axis, Scale};

use super::bins::Bins;
use super::ends::count_outside;
use super::projection::{Projection, project};
use super::questions::{Answer, Question};
use super::scan::{CellScanner, EqualCells};
use super::summary::Accumulator;
use crate::front_end::Front;
use crate::grid::batch::{CellBoxes, Values};
use crate::grid::lengths;
use crate::grid::nodata::{Data, untouched};
use crate::grid::pooling;
use crate::memory;
use crate::options::{ALONG, AxisValue, EVERY, FOLD, Flag, Given, Reduction};

/// The result of a sparse grid is dense if it has no more cells than this, or than this many for each piece.
const FEW_CELLS: usize = 1 << 20;
const CELLS_PER_PIECE: usize = 5;
/// The most lines that the result of a sparse grid may have.
const MOST_LINES: f64 = (1u64 << 26) as f64;

/// For each axis, its value among the entries of an option.
fn by_axis<'a>(
    option: Flag,
    entries: &'a [AxisValue],
    axes: &[Axis],
) -> Result<Vec<Option<&'a Given>>> {
    let mut found = vec![None; axes.len()];
    for entry in entries {
        let index = entry.axis.find(axes).with_context(|| option.with(entry))?;
        ensure!(
            found[index].replace(&entry.value).is_none(),
            "{}: that axis has one already",
            option.with(entry)
        );
    }
    Ok(found)
}

impl Reduction {
    fn bins(&self, axes: &[Axis]) -> Result<Vec<Bins>> {
        ensure!(
            self.along.len() + self.every.len() + self.fold.len() > 0,
            "say which cells to join, with {ALONG}, {EVERY} or {FOLD}"
        );

        let along = self.along.iter().map(|axis| axis.find(axes).context(ALONG));
        let along = along.collect::<Result<Vec<_>>>()?;
        ensure!(
            (0..axes.len()).any(|axis| !along.contains(&axis)),
            "{ALONG} would leave no axis: query gives the aggregate of a whole grid"
        );
        let (widths, periods) =
            (by_axis(EVERY, &self.every, axes)?, by_axis(FOLD, &self.fold, axes)?);
        let bins = |(at, axis): (usize, &Axis)| match (along.contains(&at), widths[at], periods[at])
        {
            (true, None, None) => Ok(Bins::whole(axis)),
            (true, ..) => bail!("{ALONG} removes axis {at}, so it can have no {EVERY} or {FOLD}"),
            (_, width, Some(period)) => {
                Bins::fold(axis, period, width).with_context(|| FOLD.with(format!("{at}={period}")))
            }
            (_, Some(width), None) => {
                Bins::every(axis, width).with_context(|| EVERY.with(format!("{at}={width}")))
            }
            (_, None, None) => Ok(Bins::unchanged(axis)),
        };
        axes.iter().enumerate().map(bins).collect()
    }

    fn question(&self, saved: &Saved) -> Result<Question> {
        let question = self.op.map_or(Question::own(saved), |op| op.0);
        question.check(&saved.spec).map(|()| question)
    }
}

/// The axes of the result. A genome's keeps its lengths, so that a last, short bin is known to be short.
/// `has_blank_zeros` says that cells of the source which no box has touched add nothing to an aggregate.
fn new_axes(old: &[Axis], bins: &[Bins], has_blank_zeros: bool) -> Vec<Axis> {
    let mut axes = Vec::from_iter(bins.iter().filter_map(|bins| bins.axis.clone()));
    for axis in &mut axes {
        axis.auto_ends = axis.auto_ends.map(|ends| ends.map(|is_auto| is_auto && has_blank_zeros));
    }
    if let ([labels, positions], [new_labels, _]) = (old, &mut axes[..]) {
        let (len, width) = (positions.cell_count(), bins[1].even_width().unwrap_or(1));
        let is_genome =
            labels.has_labels() && positions.scale == Scale::Index && !positions.wraps();
        let is_last_short = len % width != 0 && bins[1].cells_outside(bins[1].len() - 1) == 0;
        if is_genome && labels.lengths.is_empty() && is_last_short {
            new_labels.lengths = vec![len as u64; labels.cell_count()].into();
        }
    } else {
        axes[0].lengths = [].into();
    }
    // Only the rows of a picture run downwards, as indices do.
    for (axis, old) in
        axes.iter_mut().zip(old.iter().zip(bins).filter(|(_, bins)| bins.axis.is_some())).skip(1)
    {
        axis.downward = old.0.downward;
    }
    axes
}

/// The cells of the result, or its boxes, in row order.
#[derive(Default)]
struct Output {
    values: Values,
    is_missing: Vec<bool>,
    /// For a sparse result: the boxes, and the value of a cell that needs none.
    sparse: Option<(CellBoxes, Option<Scalar>)>,
}

impl Output {
    /// A dense result in which every cell has a value.
    fn of_cells(cells: Array) -> Result<Self> {
        let mut output = Self::default();
        memory::extend(&mut output.is_missing, std::iter::repeat_n(false, cells.len()))?;
        let passes_i64 = cells.dtype() == DType::U64 && cells.borrowed().cast(DType::I64).is_err();
        output.values.extend(if passes_i64 { cells.cast(DType::I128)? } else { cells })?;
        Ok(output)
    }

    /// Appends some cells of one line. `outer` is that line's place on the other axes.
    #[inline]
    fn push(
        &mut self,
        outer: &[[i64; 2]],
        cells: Range<usize>,
        value: Option<Scalar>,
    ) -> Result<()> {
        let mut copies = cells.len();
        if let Some((boxes, blank)) = &mut self.sparse {
            let is_blank =
                |value: Scalar| blank.is_some_and(|blank| blank.to_f64() == value.to_f64());
            if value.is_none_or(is_blank) {
                return Ok(());
            }
            boxes.push(&[outer, &[[cells.start as i64, cells.end as i64]]].concat())?;
            copies = 1;
        }
        (0..copies).try_for_each(|_| {
            self.values.push(value.unwrap_or(0.into()))?;
            memory::push(&mut self.is_missing, value.is_none())
        })
    }

    /// Appends a copy of some of its items, which lie at one place on one of its axes, at the next place.
    fn repeat(&mut self, items: Range<usize>, axis: usize) -> Result<()> {
        for item in items {
            if let Some((boxes, _)) = &mut self.sparse {
                let mut ends = boxes.ends(boxes.lo.len() / self.is_missing.len(), item);
                ends[axis] = ends[axis].map(|end| end + 1);
                boxes.push(&ends)?;
            }
            let (value, is_missing) = (self.values.array().get(item), self.is_missing[item]);
            self.values.push(value)?;
            memory::push(&mut self.is_missing, is_missing)?;
        }
        Ok(())
    }
}

/// The sum or the extreme of each bin of a dense grid, all found in one pass.
struct PooledBins {
    aggregates: Array<'static>,
    /// How many cells of each bin have data, if some have none.
    counts: Option<Array<'static>>,
    untouched: Option<Scalar>,
    /// The number of the current bin.
    next: usize,
}

impl PooledBins {
    /// `None` if the question has to be answered cell by cell.
    fn new(saved: &Saved, question: Question, bins: &[Bins]) -> Result<Option<Self>> {
        let Saved { spec, values, counts, sums, .. } = saved;
        let op = match question {
            Question::Mean => OpKind::Sum,
            Question::Aggregate(op) if spec.modulus.is_none() => op,
            _ => return Ok(None),
        };
        // A cell with no data holds the identity of the grid's own operation, and of no other.
        let leaves_gaps_out = !Data::of(saved).has_gaps() || op == spec.op && sums.is_none();
        if saved.boxes.is_some() || !leaves_gaps_out || !pooling::can_pool(values, op) {
            return Ok(None);
        }
        if counts.as_ref().is_some_and(|counts| {
            counts.own_dtype() != DType::Bool || !pooling::can_pool(counts, OpKind::Sum)
        }) {
            return Ok(None);
        }
        let bins = bins.iter().map(Bins::listed).collect::<Result<Vec<_>>>()?;
        let pool = |cells, op| pooling::pool(cells, &spec.shape, &bins, op);
        let counts = counts.as_ref().map(|counts| pool(counts, OpKind::Sum)).transpose()?;
        let untouched = untouched(spec).filter(|_| counts.is_none());
        Ok(Some(Self { aggregates: pool(values, op)?, counts, untouched, next: 0 }))
    }

    /// Whether each bin's aggregate is its answer, as it stands.
    fn are_answers(&self, question: Question, bins: &[Bins]) -> bool {
        let has_all_data = self.counts.is_none() && self.untouched.is_none();
        has_all_data && question != Question::Mean && bins.iter().all(Bins::are_all_inside)
    }

    /// Adds the next bin, which has so many cells, to a summary.
    #[inline]
    fn add_next(&mut self, cells: usize, summary: &mut Accumulator) -> Result<()> {
        let aggregate = self.aggregates.get(self.next);
        let count =
            self.counts.as_ref().map_or((cells as u64).into(), |counts| counts.get(self.next));
        self.next += 1;
        if count == Scalar::Int(0) || Some(aggregate) == self.untouched {
            return Ok(());
        }
        if summary.question.is_extreme() {
            return summary.add(EqualCells { value: Some(aggregate), count, cell: &[] });
        }
        summary.add_summed(aggregate, count);
        Ok(())
    }
}

struct Reducer<'a> {
    cells: &'a CellScanner,
    pooled: Option<PooledBins>,
    /// As `outer_edges` gives them, or none.
    edges: Vec<Vec<usize>>,
    bins: &'a [Bins],
    line_ends: Vec<usize>,
    /// Whether a bin that runs past the end of an axis finds zeros there. A line's bins stop where it does.
    has_zeros_outside: bool,
    summary: Accumulator,
    /// As in `Projection`.
    depth: f64,
    /// The answer for a bin that has no data.
    if_empty: Option<Scalar>,
    /// The current bin on each axis, and one of its ranges of cells.
    place: Vec<usize>,
    ranges: Vec<Range<usize>>,
    output: Output,
    front: Front<'a>,
}

/// Calls `visit` on each box that has, on each axis from one on, a range of the bin at some place.
fn for_each_box(
    bins: &[Bins],
    place: &[usize],
    (axis, ranges): (usize, &mut [Range<usize>]),
    visit: &mut impl FnMut(&[Range<usize>]) -> Result<()>,
) -> Result<()> {
    let Some(own) = bins.get(axis) else { return visit(ranges) };
    own.for_each_range(place[axis], |range| {
        ranges[axis] = range;
        for_each_box(bins, place, (axis + 1, ranges), visit)
    })
}

impl Reducer<'_> {
    /// How many cells of the current bin lie past an end that the boxes decided, if any do.
    fn cells_outside(&self) -> Option<Scalar> {
        let current = || self.bins.iter().zip(self.place.iter().copied());
        current().any(|(bins, bin)| bins.cells_outside(bin) > 0).then(|| {
            let side = |(bins, bin): (&Bins, usize)| {
                let inside = bins.cells_inside(bin) as i64;
                ([0, inside + bins.cells_outside(bin) as i64], [0, inside])
            };
            let (whole, inside): (Vec<_>, Vec<_>) = current().map(side).unzip();
            count_outside(&whole, &inside)
        })
    }

    /// The aggregate of the current bin.
    fn aggregate(&mut self) -> Result<Option<Scalar>> {
        if self.has_zeros_outside
            && let Some(count) = self.cells_outside()
        {
            let value = Data::of(&self.cells.saved).blank();
            self.summary.add(EqualCells { value, count, cell: &[] })?;
        }
        let Self { cells, line_ends, summary, .. } = self;
        match &mut self.pooled {
            Some(pooled) => {
                let sides =
                    self.bins.iter().zip(&self.place).map(|(bins, &bin)| bins.cells_inside(bin));
                pooled.add_next(sides.product(), summary)?
            }
            None => for_each_box(self.bins, &self.place, (0, &mut self.ranges), &mut |ranges| {
                lengths::for_each_part(line_ends, ranges, |part| {
                    cells.scan(part, |block| summary.add(block))
                })
            })?,
        }
        Ok(match (summary.take(), summary.question) {
            (Answer::Number(mean), Question::Mean) => Some((mean.to_f64() / self.depth).into()),
            (Answer::Number(number), _) => Some(number),
            _ => self.if_empty,
        })
    }

    /// The positions on the last axis at which a cell of the current lines may differ from the one before it.
    fn changes(&mut self) -> Result<Vec<usize>> {
        let last = self.bins.len() - 1;
        let len = self.cells.saved.spec.shape[last];
        let mut changes = vec![len];
        self.ranges[last] = 0..len;
        for_each_box(&self.bins[..last], &self.place, (0, &mut self.ranges), &mut |ranges| {
            lengths::for_each_part(&self.line_ends, ranges, |part| {
                memory::push(&mut changes, part[last].end)?;
                self.cells
                    .scan(part, |EqualCells { cell, .. }| memory::push(&mut changes, cell[last]))
            })
        })?;
        changes.sort_unstable();
        Ok(changes)
    }

    /// Reduces the current lines. In a sparse grid, the bins that lie within one run are aggregated only once.
    fn reduce_line(&mut self) -> Result<()> {
        let last = self.bins.len() - 1;
        let kept =
            self.bins[..last].iter().zip(&self.place).filter(|(bins, _)| bins.axis.is_some());
        let outer = Vec::from_iter(kept.map(|(_, &bin)| [bin as i64, bin as i64 + 1]));
        let width = self.bins[last].even_width().filter(|_| self.cells.saved.boxes.is_some());
        let changes = if width.is_some() { self.changes()? } else { vec![] };
        let (mut bin, mut changes) = (0, changes.into_iter().peekable());
        while bin < self.bins[last].len() {
            self.front.check_stop()?;
            let mut end = bin + 1;
            if let Some(width) = width {
                while changes.next_if(|&change| change <= bin * width).is_some() {}
                end = end.max(changes.peek().map_or(0, |change| change / width));
            }
            self.place[last] = bin;
            let value = self.aggregate()?;
            self.output.push(&outer, bin..end, value)?;
            bin = end;
        }
        Ok(())
    }

    /// Reduces every line that has the current bins on the axes before one.
    fn reduce_from(&mut self, axis: usize) -> Result<()> {
        if axis + 1 == self.bins.len() {
            return self.reduce_line();
        }
        let new_axis = self.bins[..axis].iter().filter(|bins| bins.axis.is_some()).count();
        let mut last_items = 0..0;
        for bin in 0..self.bins[axis].len() {
            let first_item = self.output.is_missing.len();
            self.place[axis] = bin;
            match self.is_like_last(axis, bin) {
                true => self.output.repeat(last_items, new_axis)?,
                false => self.reduce_from(axis + 1)?,
            }
            last_items = first_item..self.output.is_missing.len();
        }
        Ok(())
    }

    /// Whether no box of a sparse grid tells a bin of an outer axis from the bin before it.
    fn is_like_last(&self, axis: usize, bin: usize) -> bool {
        let (Some(edges), Some(width), 1..) =
            (self.edges.get(axis), self.bins[axis].even_width(), bin)
        else {
            return false;
        };
        let next_edge = edges[edges.partition_point(|&edge| edge <= (bin - 1) * width)];
        next_edge >= (bin + 1) * width
    }
}

/// For each axis but the last: the positions at which a sparse grid's boxes begin or end, and the axis's length, in order.
fn outer_edges(saved: &Saved) -> Result<Vec<Vec<usize>>> {
    let (Some((lo, hi)), shape) = (&saved.boxes, &saved.spec.shape) else { return Ok(vec![]) };
    let edges_on = |axis: usize| {
        let mut edges = vec![shape[axis]];
        for ends in [lo, hi] {
            memory::extend(
                &mut edges,
                ends.iter().skip(axis).step_by(shape.len()).map(|&end| end as usize),
            )?;
        }
        edges.sort_unstable();
        edges.dedup();
        Ok(edges)
    };
    (0..shape.len() - 1).map(edges_on).collect()
}

/// Whether the result is to be sparse.
fn stays_sparse(source: &Saved, bins: &[Bins]) -> Result<bool> {
    if source.boxes.is_none() {
        return Ok(false);
    }
    let (last, outer) = bins.split_last().expect("a grid has an axis");
    let lines: f64 = outer.iter().map(|bins| bins.len() as f64).product();
    let follows_runs = last.even_width().is_some();
    ensure!(
        lines * if follows_runs { 1.0 } else { last.len() as f64 } <= MOST_LINES,
        "the result would have over 2^26 cells on the axes before its last: use wider bins in {EVERY}, or {ALONG}"
    );
    let few = FEW_CELLS.max(CELLS_PER_PIECE * source.values.len());
    Ok(follows_runs && lines * last.len() as f64 > few as f64)
}

/// The spec of the result. A grid's own operation is kept, and any other aggregate gives a plain sum grid.
fn new_spec(source: &Saved, question: Question, axes: &[Axis]) -> Spec {
    let old = &source.spec;
    let mut spec = Spec::new(Storage::Dense, OpKind::Sum, DType::I64, vec![]);
    spec.set_axes(axes);
    let has_floats = old.dtype.range().is_none();
    match question {
        Question::Aggregate(op) if op == old.op && old.storage != Storage::Lazy => {
            (spec.op, spec.modulus) = (op, old.modulus);
            let may_grow = matches!(op, OpKind::Sum | OpKind::Product) && old.modulus.is_none();
            spec.dtype = if !may_grow {
                old.dtype
            } else if has_floats {
                DType::F64
            } else {
                DType::I64
            };
        }
        Question::Aggregate(_) if has_floats => spec.dtype = DType::F64,
        Question::Mean | Question::Percentile(_) => spec.dtype = DType::F64,
        _ => {}
    }
    spec
}

/// The finished grid. `has_gaps` says that a blank cell of its source held nothing.
fn assemble(mut spec: Spec, output: Output, has_gaps: bool) -> Result<Saved> {
    let Output { values, mut is_missing, sparse } = output;
    if spec.dtype == DType::I64 {
        spec.dtype = values.array().dtype();
    }
    let values = values.into_array().cast(spec.dtype)?;
    let mut saved = Saved::of_cells(spec, values);
    if let Some((boxes, _)) = sparse {
        (saved.spec.storage, saved.boxes) = (Storage::Sparse, Some((boxes.lo, boxes.hi)));
    }
    let is_past = lengths::cells_past(&saved);
    let has_holes = is_missing.iter().enumerate().any(|(at, &missing)| missing && !is_past(at));
    is_missing.iter_mut().enumerate().for_each(|(at, missing)| *missing |= is_past(at));
    if is_missing.contains(&true) {
        saved.blank_cells(&is_missing)?;
    }
    if has_gaps || has_holes && untouched(&saved.spec).is_none() {
        saved.counts =
            Some(StoredValues::of_bools(is_missing.iter().map(|&is_missing| !is_missing))?);
    }
    Ok(saved)
}

pub fn reduce(saved: Saved, reduction: &Reduction, front: Front) -> Result<Saved> {
    let (old_axes, question) = (saved.spec.coordinate_axes(), reduction.question(&saved)?);
    let bins = reduction.bins(&old_axes)?;
    let has_blank_zeros = Data::of(&saved).blank().is_none_or(|blank| blank.to_f64() == 0.0);
    let spec = new_spec(&saved, question, &new_axes(&old_axes, &bins, has_blank_zeros));
    let (is_mean, has_nodata) =
        (saved.sums.is_some() && question == Question::Mean, saved.counts.is_some());
    let is_total = matches!(
        question,
        Question::Aggregate(OpKind::Sum) | Question::Count | Question::AtLeast(_)
    );
    let has_gaps =
        has_nodata || Data::of(&saved).has_gaps() && !is_total && untouched(&spec).is_none();

    let Projection { saved, bins, question, depth } = project(saved, bins, question)?;
    let cells = CellScanner::new(saved)?;
    let blank = (!has_gaps).then(|| spec.identity());
    let sparse = stays_sparse(&cells.saved, &bins)?.then(|| (CellBoxes::default(), blank));
    let line_ends = lengths::line_ends(&old_axes);
    let pooled =
        if line_ends.is_empty() { PooledBins::new(&cells.saved, question, &bins)? } else { None };
    let mut reducer = Reducer {
        cells: &cells,
        pooled,
        edges: if line_ends.is_empty() { outer_edges(&cells.saved)? } else { vec![] },
        bins: &bins,
        has_zeros_outside: has_blank_zeros && line_ends.is_empty(),
        line_ends,
        summary: Accumulator::new(question, &cells.saved.spec),
        depth,
        if_empty: (is_total && !has_nodata).then_some(0.into()),
        place: vec![0; bins.len()],
        ranges: vec![0..0; bins.len()],
        output: Output { sparse, ..Output::default() },
        front,
    };
    let output = match reducer.pooled.take_if(|pooled| pooled.are_answers(question, &bins)) {
        Some(pooled) => Output::of_cells(pooled.aggregates)?,
        None => reducer.reduce_from(0).map(|()| reducer.output)?,
    };
    let mut reduced = assemble(spec, output, has_gaps)?;
    // The lines of a sparse grid that were only joined along an axis may be far too long to list.
    let has_bins =
        reduced.boxes.is_none() || !reduction.every.is_empty() || !reduction.fold.is_empty();
    reduced.spec.axes.iter_mut().for_each(|axis| axis.reduced = has_bins);
    if has_nodata {
        reduced.spec.nodata_mark = cells.saved.spec.nodata_mark;
    }
    if is_mean {
        reduced.sums = Some(reduced.values.try_clone()?);
    }
    Ok(reduced)
}
