//! The extremes and counts of a sparse sum, which no index of sums can give.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::Range;

use ndsegtree_core::algebra::Scalar;
use ndsegtree_core::any_tree::kinds::{OpKind, Storage};
use ndsegtree_core::any_tree::values::Array;
use ndsegtree_core::error::{Error, Result};
use ndsegtree_core::region::{DYN, Region, Span, is_empty, unravel, whole, with_spans};
use ndsegtree_core::support::memory;

use self::plane::Plane;
use crate::box_index::BoxIndex;
use crate::grid::AnyGrid;
use crate::runs::label_groups::LabelGroups;
use crate::runs::line::Runs;
use crate::saved::contents::Saved;
use crate::spec::Spec;

mod area;
mod plane;
pub mod rows;

/// The least or greatest cell of a box.
#[derive(Clone, Debug, PartialEq)]
pub struct Extreme {
    /// The extreme's value, which is NaN if any cell is.
    pub value: Scalar,
    /// Where the first such cell is in the grid.
    pub cell: Vec<usize>,
}

impl Extreme {
    /// Whether a value is greater than another if `op` is max, and otherwise less. A NaN beats any number.
    #[doc(hidden)]
    #[inline]
    pub fn beats(op: OpKind, value: Scalar, other: Scalar) -> bool {
        let is_nan = |number: Scalar| number.to_f64().is_nan();
        let (low, high) = if op == OpKind::Max { (other, value) } else { (value, other) };
        match (low, high) {
            (Scalar::Int(low), Scalar::Int(high)) => low < high,
            _ => low.to_f64() < high.to_f64() || is_nan(value) && !is_nan(other),
        }
    }

    /// The greater of two if `op` is max, and otherwise the lesser. Of equals, the first in row order.
    #[must_use]
    pub fn or(self, other: Self, op: OpKind) -> Self {
        let beats = |value, other| Self::beats(op, value, other);
        let is_tie = !beats(self.value, other.value) && other.cell < self.cell;
        if beats(other.value, self.value) || is_tie { other } else { self }
    }
}

impl AnyGrid {
    /// In a lazy grid, the greatest cell of a box if `op` is max, or the least if it is min. `None` if the
    /// box is empty. A sparse min or max grid finds its own extreme in O(boxes), and a sparse sum has its
    /// [`Survey`].
    pub fn extreme(&self, region: impl Region<DYN>, op: OpKind) -> Result<Option<Extreme>, Error> {
        let spec = self.spec();
        if spec.storage == Storage::Sparse
            && spec.op == op
            && matches!(op, OpKind::Min | OpKind::Max)
        {
            return with_spans(&region, &spec.shape, |window| self.extreme_of_boxes(window))?;
        }
        let Some(position) = self.locate(&region, op)? else { return Ok(None) };
        let cell: Vec<_> = with_spans(&region, &self.spec().shape, |spans| {
            let lens: Vec<_> = spans.iter().map(|span| span.len()).collect();
            spans.iter().zip(unravel(position, &lens)).map(|(span, step)| span.lo + step).collect()
        })?;
        Ok(Some(Extreme { value: self.get(&cell[..])?, cell }))
    }

    fn extreme_of_boxes(&self, window: &[Span]) -> Result<Option<Extreme>> {
        let (spans, values) = self.kept_boxes()?;
        let span_of = |index: usize, axis: usize| spans[index * window.len() + axis];
        Ok((!is_empty(window))
            .then(|| own_extreme(self.spec(), window, values.iter().enumerate(), span_of)))
    }
}

/// The first extreme cell in a window of a sparse min or max grid, given the numbers and values of some boxes. It is the
/// window's first cell, or some box's first in the window.
pub(crate) fn own_extreme(
    spec: &Spec,
    window: &[Span],
    boxes: impl Iterator<Item = (usize, Scalar)>,
    span_of: impl Fn(usize, usize) -> Span,
) -> Extreme {
    let cell = window.iter().map(|span| span.lo).collect();
    let mut best = Extreme { value: spec.identity(), cell };
    for (index, value) in boxes {
        let axes = window.iter().enumerate().map(|(axis, &window)| (span_of(index, axis), window));
        if !Extreme::beats(spec.op, best.value, value)
            && axes.clone().all(|(span, window)| span.overlap(window) > 0)
        {
            let cell = axes.map(|(span, window)| span.lo.max(window.lo)).collect();
            best = best.or(Extreme { value, cell }, spec.op);
        }
    }
    best
}

/// Answers min, max, their places, and count, within a window of a sparse sum grid.
///
/// The grid may have any label axes, and one or two others. With one, k boxes take O(k log k) once for
/// each label, and a query then O(log k). With two, a query that meets m boxes takes O(m log m). A count takes O(m²)
/// instead if those boxes have both signs.
///
/// ```
/// use ndsegtree::any::{AnyGrid, DType, OpKind, Spec, Storage, Survey};
///
/// let mut depth = AnyGrid::new(Spec::new(Storage::Sparse, OpKind::Sum, DType::I64, vec![1 << 40]))?;
/// depth.update((100..300,), 1.into())?;
/// depth.update((250..400,), 1.into())?;
///
/// let mut survey = Survey::new(&depth, (..,))?;
/// let peak = survey.extreme((..,), OpKind::Max)?.unwrap();
/// assert_eq!((peak.value, peak.cell), (2.into(), vec![250]));
/// assert_eq!(survey.count((200..,))?, 200);
/// # Ok::<(), ndsegtree::Error>(())
/// ```
pub struct Survey<'a> {
    spec: Cow<'a, Spec>,
    values: Array<'static>,
    /// The grid's boxes, end to end.
    spans: Cow<'a, [Span]>,
    groups: LabelGroups,
    /// Each profile that has been made, by one past its last group.
    profiles: BTreeMap<usize, Profile>,
    /// The index of each plane that has been asked about, by its group.
    planes: BTreeMap<usize, BoxIndex>,
}

fn groups_of(spec: &Spec, spans: &[Span], window: &[Span]) -> Result<LabelGroups> {
    let span_of = |index: usize, axis: usize| spans[index * window.len() + axis];
    let boxes = if is_empty(window) { 0 } else { spans.len() / window.len() };
    LabelGroups::new(boxes, span_of, window, spec.position_axes())
}

impl<'a> Survey<'a> {
    /// Whether [`new`](Self::new) takes a grid.
    pub fn takes(spec: &Spec) -> bool {
        let is_sum = spec.storage == Storage::Sparse && spec.op == OpKind::Sum;
        match spec.position_axes().len() {
            1 => is_sum,
            2 => is_sum && spec.modulus.is_none(),
            _ => false,
        }
    }

    /// Looks at the boxes that meet a window, in which every query must lie.
    pub fn new(grid: &'a AnyGrid, window: impl Region<DYN>) -> Result<Self, Error> {
        let (spans, values) = grid.kept_boxes()?;
        let window = with_spans(&window, &grid.spec().shape, <[Span]>::to_vec)?;
        Self::of(Cow::Borrowed(grid.spec()), spans.into(), values, &window)
    }

    /// As `new`, for a saved grid whose values have the wide form of its type. Its window is empty.
    #[doc(hidden)]
    pub fn of_saved(saved: Saved) -> Result<Self, Error> {
        let (lo, hi) = saved.boxes.unwrap_or_default();
        let spans = memory::collect(
            lo.into_iter().zip(hi).map(|(lo, hi)| Span { lo: lo as usize, hi: hi as usize }),
        )?;
        let window = vec![Span::default(); saved.spec.shape.len()];
        Self::of(Cow::Owned(saved.spec), spans.into(), saved.values.into_wide()?, &window)
    }

    fn of(
        spec: Cow<'a, Spec>,
        spans: Cow<'a, [Span]>,
        values: Array<'static>,
        window: &[Span],
    ) -> Result<Self> {
        if !Self::takes(&spec) {
            let need = "a survey needs a sparse sum with at most two axes that are not labels";
            return Err(Error::Invalid(need.into()));
        }
        let groups = groups_of(&spec, &spans, window)?;
        Ok(Self { spec, values, spans, groups, profiles: BTreeMap::new(), planes: BTreeMap::new() })
    }

    /// Makes the window hold a box. Unless it was empty, it becomes the whole grid, so that it never has to grow again.
    #[doc(hidden)]
    pub fn widen_to(&mut self, region: impl Region<DYN>) -> Result<(), Error> {
        let wanted = with_spans(&region, &self.spec.shape, <[Span]>::to_vec)?;
        if !is_empty(&wanted) && !self.groups.holds(&wanted) {
            let window =
                if is_empty(&self.groups.window) { wanted } else { whole(&self.spec.shape) };
            self.profiles.clear();
            self.planes.clear();
            self.groups = groups_of(&self.spec, &self.spans, &window)?;
        }
        Ok(())
    }

    /// The boxes of a plane that meet a box, and that box's own part of the plane.
    fn plane(&mut self, group: usize, spans: &[Span]) -> Result<Plane> {
        let axes = [0, 1].map(|side| self.groups.positions[side]);
        let span_of = |index: usize, side: usize| self.spans[index * spans.len() + axes[side]];
        let index = match self.planes.entry(group) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                place.insert(BoxIndex::new(self.groups.boxes(group..group + 1), 2, &span_of)?)
            }
        };
        let window = axes.map(|axis| spans[axis]);
        let meeting = index.meeting(&window, span_of)?;
        Ok(Plane {
            boxes: memory::collect(
                meeting.iter().map(|&index| [span_of(index, 0), span_of(index, 1)]),
            )?,
            values: Array::collect(
                self.values.dtype(),
                meeting.iter().map(|&index| self.values.get(index)),
            )?,
            window,
        })
    }

    /// A box that lies in the window. `None` if it is empty.
    fn resolve(&self, region: impl Region<DYN>) -> Result<Option<Vec<Span>>> {
        let spans = with_spans(&region, &self.spec.shape, <[Span]>::to_vec)?;
        match self.groups.holds(&spans) {
            _ if is_empty(&spans) => Ok(None),
            true => Ok(Some(spans)),
            false => Err(Error::Invalid("the box leaves the survey's window".into())),
        }
    }

    fn profile(&mut self, group: usize) -> Result<&mut Profile> {
        let next = self.profiles.range(group + 1..).next();
        if next.is_none_or(|(_, profile)| profile.first_group > group) {
            let groups = self.groups.sharing_with(group);
            let profile =
                Profile::new(&self.spec, &self.groups, groups.clone(), &self.spans, &self.values)?;
            self.profiles.insert(groups.end, profile);
        }
        Ok(self.profiles.range_mut(group + 1..).next().expect("the group has a profile").1)
    }

    /// The greatest cell of a box if `op` is max, or the least if it is min. `None` if the box is empty.
    pub fn extreme(
        &mut self,
        region: impl Region<DYN>,
        op: OpKind,
    ) -> Result<Option<Extreme>, Error> {
        if !matches!(op, OpKind::Min | OpKind::Max) {
            return Err(Error::Invalid(format!("an extreme is a min or a max, not a {op}")));
        }
        let Some(spans) = self.resolve(region)? else { return Ok(None) };
        let mut best: Option<Extreme> = None;
        for (group, mut cell) in self.groups.meeting(&spans) {
            let value = match self.groups.positions[..] {
                [axis] => {
                    let (position, value) = self.profile(group)?.extreme(group, spans[axis], op)?;
                    cell[axis] = position;
                    value
                }
                [rows, columns] => {
                    let plane = self.plane(group, &spans)?;
                    let place = plane.locate(op, self.spec.dtype)?;
                    [cell[rows], cell[columns]] = place;
                    plane.cell(place, &self.spec)?
                }
                _ => unreachable!("the spec was checked"),
            };
            let found = Extreme { value, cell };
            best = Some(match best {
                Some(best) => best.or(found, op),
                None => found,
            });
        }
        Ok(best)
    }

    /// How many of a box's cells are not zero.
    pub fn count(&mut self, region: impl Region<DYN>) -> Result<u128, Error> {
        let Some(spans) = self.resolve(region)? else { return Ok(0) };
        let groups = self.groups.meeting(&spans);
        let count = |(group, _)| match self.groups.positions[..] {
            [axis] => Ok(self.profile(group)?.count(group, spans[axis])? as u128),
            _ => area::count(&self.plane(group, &spans)?, self.spec.dtype),
        };
        let add = |total: u128, count: Result<u128>| {
            total
                .checked_add(count?)
                .ok_or_else(|| Error::Invalid("the count passes 128 bits".into()))
        };
        groups.map(count).try_fold(0, add)
    }
}

/// The runs of some consecutive groups, each of which is a line. Short lines share a profile, since making one
/// costs as much as a hundred boxes do.
pub struct Profile {
    pub first_group: usize,
    /// Where each line's edges start in `edges`, and where the last line's end.
    lines: Vec<usize>,
    /// As in `Runs`.
    edges: Vec<usize>,
    runs: Array<'static>,
    /// How many cells of its line before each edge are not zero, once that has been asked.
    counts: Vec<usize>,
    /// A lazy tree of the runs' values, built when an extreme is first asked for.
    tree: Option<AnyGrid>,
}

impl Profile {
    /// `spans` has the grid's boxes end to end, and `values` the value of each.
    pub fn new(
        spec: &Spec,
        all: &LabelGroups,
        groups: Range<usize>,
        spans: &[Span],
        values: &Array,
    ) -> Result<Self> {
        let (axis, mut runs, mut lines) = (all.positions[0], Runs::default(), vec![0]);
        for group in groups.clone() {
            let boxes = all.boxes(group..group + 1);
            runs.push_line(
                boxes.map(|index| spans[index * spec.shape.len() + axis]),
                all.window[axis],
            )?;
            lines.push(runs.edges.len());
        }
        let own_values = all.boxes(groups.clone()).map(|index| values.get(index));
        let (edges, runs) = runs.finish(spec, Array::collect(values.dtype(), own_values)?)?;
        Ok(Self { first_group: groups.start, lines, edges, runs, counts: vec![], tree: None })
    }

    /// The runs that some cells of a group's line lie in.
    fn runs_of(&self, group: usize, span: Span) -> Range<usize> {
        let line = group - self.first_group;
        let (first, edges) =
            (self.lines[line], &self.edges[self.lines[line]..self.lines[line + 1]]);
        let start = edges.partition_point(|&edge| edge <= span.lo) - 1;
        first + start..first + edges.partition_point(|&edge| edge < span.hi)
    }

    /// The first least or greatest of some cells of a group's line, and its value.
    pub fn extreme(&mut self, group: usize, span: Span, op: OpKind) -> Result<(usize, Scalar)> {
        let runs = self.runs_of(group, span);
        let tree = match &mut self.tree {
            Some(tree) => tree,
            none => {
                let spec = Spec::new(Storage::Lazy, op, self.runs.dtype(), vec![self.runs.len()]);
                none.insert(AnyGrid::from_cells(spec, self.runs.borrowed())?)
            }
        };
        let run = runs.start + tree.locate((runs,), op)?.expect("the span has cells");
        Ok((self.edges[run].max(span.lo), self.runs.get(run)))
    }

    /// How many of some cells of a group's line are not zero.
    pub fn count(&mut self, group: usize, span: Span) -> Result<usize> {
        let is_set = |run: usize| usize::from(self.runs.get(run).to_f64() != 0.0);
        if self.counts.is_empty() {
            self.counts = memory::filled(self.edges.len(), 0)?;
            for run in self.lines.windows(2).flat_map(|line| line[0]..line[1] - 1) {
                let len = self.edges[run + 1] - self.edges[run];
                self.counts[run + 1] = self.counts[run] + is_set(run) * len;
            }
        }
        let before =
            |run: usize, cell: usize| self.counts[run] + is_set(run) * (cell - self.edges[run]);
        let runs = self.runs_of(group, span);
        Ok(before(runs.end - 1, span.hi) - before(runs.start, span.lo))
    }
}
