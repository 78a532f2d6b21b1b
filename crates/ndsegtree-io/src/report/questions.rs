//! What `query --op` can ask, and how each is answered on each kind of grid.

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use ndsegtree::any::{DType, Extreme, OpKind, Saved, Scalar, Spec, Storage, Survey};
use ndsegtree::axis::Axis;

use super::genome::{self, Outside};
use super::other_op::{change_op, marks, untouched};
use super::windows::{Windows, combine};
use crate::front_end::Front;
use crate::grid::answers::Answers;
use crate::grid::working::WorkingGrid;

#[derive(Clone, Copy, PartialEq)]
pub enum Question {
    Aggregate(OpKind),
    Mean,
    Count,
    /// Where the first least or greatest cell is.
    Place(OpKind),
}

impl Question {
    pub fn new(name: Option<&str>, spec: &Spec) -> Result<Self> {
        Ok(match name {
            None => Self::Aggregate(spec.op),
            Some("mean") => Self::Mean,
            Some("count") => Self::Count,
            Some(name) => match name.strip_prefix("arg") {
                Some(op) => Self::Place(op.parse()?),
                None => Self::Aggregate(name.parse()?),
            },
        })
    }

    /// Whether the question has a meaning for a box that covers parts of cells.
    pub fn takes_parts(self, spec: &Spec) -> bool {
        match self {
            Self::Aggregate(OpKind::Sum) => spec.modulus.is_none(),
            Self::Aggregate(op) => matches!(op, OpKind::Min | OpKind::Max),
            _ => true,
        }
    }

    /// Whether a grid's boxes must be swept to answer it.
    fn needs_survey(self, spec: &Spec) -> bool {
        let is_extreme =
            matches!(self, Self::Aggregate(OpKind::Min | OpKind::Max) | Self::Place(_));
        spec.storage == Storage::Sparse
            && spec.op == OpKind::Sum
            && (is_extreme || self == Self::Count)
    }
}

/// A saved grid, in the form that answers one question.
pub struct Answerer {
    /// The grid that is queried. For a count of a dense grid, it has a one in each cell that is not zero.
    pub grid: WorkingGrid,
    pub axes: Vec<Axis>,
    pub question: Question,
    /// For the mean of a min or max grid: a one in each cell that a box has touched.
    touched: Option<WorkingGrid>,
    /// Whether this is a genome, whose boxes may run past its end.
    runs_on: bool,
    /// Whether a cell that no box has touched holds zero. In a min or max grid, it holds nothing.
    has_zeros: bool,
}

/// Makes saved contents into those that answer a question without a survey.
fn prepare(mut saved: Saved, question: Question, front: Front) -> Result<Saved> {
    let (is_sparse, op) = (saved.boxes.is_some(), saved.spec.op);
    match question {
        Question::Aggregate(op) => change_op(&mut saved, Some(op), front)?,
        Question::Mean => {
            let is_plain_sum = op == OpKind::Sum && saved.spec.modulus.is_none();
            ensure!(
                is_plain_sum || !is_sparse,
                "a sparse grid has a mean only if it is a plain sum: build it with --storage dense"
            );
            saved.spec.modulus = None;
            change_op(&mut saved, Some(OpKind::Sum), front)?;
        }
        Question::Count => {
            ensure!(
                !is_sparse,
                "a sparse {op} grid cannot answer count: build it with --storage dense"
            );
            return marks(&saved, |cell| cell.to_f64() != 0.0);
        }
        Question::Place(op) => {
            ensure!(
                !is_sparse,
                "only a sparse sum can tell where an extreme is: build this grid with --storage dense"
            );
            change_op(&mut saved, Some(op), front)?;
            saved.spec.storage = Storage::Lazy;
            if saved.spec.dtype == DType::Bool {
                saved.spec.dtype = DType::U8;
            }
        }
    }
    Ok(saved)
}

impl Answerer {
    pub fn new(mut saved: Saved, question: Question, runs_on: bool, front: Front) -> Result<Self> {
        let has_zeros = saved.spec.untouched().is_none();
        let (axes, mut touched) = (saved.spec.coordinate_axes(), None);
        if question.needs_survey(&saved.spec) {
            let is_count = question == Question::Count;
            if !Survey::can_count(&saved.spec).is_some_and(|can_count| can_count || !is_count) {
                bail!(
                    "this sparse sum grid cannot answer that: apart from labels, a count needs one axis, and the extremes of a plain sum at most two; build it with --storage dense"
                );
            }
        } else {
            if question == Question::Mean
                && saved.boxes.is_none()
                && untouched(&saved.spec).is_some()
            {
                touched = Some(WorkingGrid::load(marks(&saved, |_| true)?, None)?);
            }
            saved = prepare(saved, question, front)?;
        }
        Ok(Self {
            grid: WorkingGrid::load(saved, None)?,
            axes,
            question,
            touched,
            runs_on,
            has_zeros,
        })
    }

    /// The least box that holds every part of some windows.
    fn bounds(&self, windows: &Windows) -> Vec<Range<usize>> {
        let rank = self.axes.len();
        let on_axis = |axis: usize| {
            let start = windows.boxes.lo.iter().skip(axis).step_by(rank).min();
            let end = windows.boxes.hi.iter().skip(axis).step_by(rank).max();
            start.zip(end).map_or(0..0, |(&start, &end)| start as usize..end as usize)
        };
        (0..rank).map(on_axis).collect()
    }

    /// Does the work that a batch of windows shares.
    pub fn ask<'a>(&'a self, windows: &'a mut Windows) -> Result<Replies<'a>> {
        let mut outside = vec![];
        if self.runs_on {
            outside = genome::cut(&mut windows.boxes, self.axes[1].cell_count() as i64);
            outside.retain(|_| self.has_zeros);
        }
        let method = match self.question.needs_survey(self.grid.spec()) {
            true => Method::Survey(Box::new(Survey::new(self.grid.grid(), self.bounds(windows))?)),
            false => Method::Aggregates(self.grid.query(&windows.boxes)?),
        };
        let touched = self.touched.as_ref().map(|grid| grid.query(&windows.boxes)).transpose()?;
        Ok(Replies { answerer: self, windows, method, touched, outside })
    }
}

enum Method<'a> {
    /// The aggregate of each part of each window.
    Aggregates(Answers),
    Survey(Box<Survey<'a>>),
}

pub struct Replies<'a> {
    answerer: &'a Answerer,
    windows: &'a Windows,
    method: Method<'a>,
    touched: Option<Answers>,
    /// The zeros of each window that lie outside a genome's grid, or an empty list. Such a window has one part.
    outside: Vec<Outside>,
}

impl Replies<'_> {
    fn ranges(&self, part: usize) -> Vec<Range<usize>> {
        self.windows.boxes.ranges(self.answerer.axes.len(), part)
    }

    /// `None` if the window is empty.
    fn extreme(&mut self, window: usize, op: OpKind) -> Result<Option<Extreme>> {
        let mut found = Vec::new();
        for part in self.windows.parts(window) {
            let ranges = self.ranges(part);
            found.extend(match &mut self.method {
                Method::Survey(survey) => survey.extreme(ranges, op)?,
                Method::Aggregates(_) => self.answerer.grid.grid().extreme(ranges, op)?,
            });
        }
        Ok(found.into_iter().reduce(|best, other| best.or(other, op)))
    }

    fn outside(&self, window: usize) -> Option<Outside> {
        self.outside.get(window).copied().filter(|outside| outside.count > 0.0)
    }

    /// The first least or greatest cell.
    fn place(&mut self, window: usize, op: OpKind) -> Result<Vec<usize>> {
        let inside = self.extreme(window, op)?;
        let Some(zero) = self.outside(window).and_then(|outside| outside.first) else {
            return Ok(inside.context("the box is empty, so it has no extreme")?.cell);
        };
        let beats_zero = |Extreme { value, cell, .. }: &Extreme| match value.to_f64() {
            0.0 => cell[..] < zero[..],
            value => value.is_nan() || (value > 0.0) == (op == OpKind::Max),
        };
        Ok(inside.filter(beats_zero).map_or(zero.into(), |extreme| extreme.cell))
    }

    /// The cells that a mean is taken over.
    fn cell_count(&self, window: usize) -> Result<Scalar> {
        let volume =
            |part| self.ranges(part).iter().map(|range| range.len() as f64).product::<f64>();
        match &self.touched {
            Some(touched) => self.windows.aggregate(window, touched),
            None => self.windows.sum(window, |part| Ok(volume(part).into())),
        }
    }

    /// The answer for one window.
    pub fn text(&mut self, window: usize) -> Result<String> {
        let (windows, Answerer { grid, axes, question, .. }) = (self.windows, self.answerer);
        let number = match (*question, &mut self.method) {
            (Question::Place(op), _) => {
                let cell = self.place(window, op)?;
                let place = axes.iter().zip(cell).map(|(axis, cell)| axis.label_of_cell(cell));
                return Ok(place.collect::<Vec<_>>().join(","));
            }
            (Question::Mean, Method::Aggregates(sums)) => {
                let sum = windows.aggregate(window, sums)?;
                let zeros = self.outside(window).map_or(0.0, |outside| outside.count);
                Scalar::Float(sum.to_f64() / (self.cell_count(window)?.to_f64() + zeros))
            }
            (_, Method::Aggregates(answers)) => windows.aggregate(window, answers)?,
            (Question::Aggregate(op), Method::Survey(_)) => {
                let identity =
                    || Spec::new(Storage::Dense, op, grid.spec().dtype, vec![]).identity();
                self.extreme(window, op)?.map_or_else(identity, |extreme| extreme.value)
            }
            (_, Method::Survey(survey)) => windows.sum(window, |part| {
                let count = survey.count(windows.boxes.ranges(axes.len(), part))?;
                Ok(Scalar::Int(count.try_into()?))
            })?,
        };
        let number = match (*question, self.outside(window)) {
            (Question::Aggregate(op), Some(_)) => {
                combine(op, None, number, 0.into()).context("the answer is too large")?
            }
            _ => number,
        };
        Ok(number.compact().to_string())
    }
}
