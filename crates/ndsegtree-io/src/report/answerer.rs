//! Answering some questions about a saved grid, for a batch of windows at a time.

use std::ops::Range;

use anyhow::{Context, Result, bail};
use ndsegtree::any::{Extreme, OpKind, Saved, Scalar, Spec, Storage, Survey};
use ndsegtree::axis::{Axis, Weight};

use super::genome::Outside;
use super::questions::{Answer, Question};
use super::scan::{Block, Cells};
use super::sources::{self, Form, Source};
use super::summary::Summary;
use super::windows::{Windows, combine};
use crate::front_end::{Front, Silent};
use crate::grid::answers::Answers;
use crate::grid::nodata::Data;
use crate::grid::working::WorkingGrid;

const NO_EXTREME: &str = "the box is empty, so it has no extreme";

pub struct Answerer {
    pub spec: Spec,
    pub axes: Vec<Axis>,
    /// Each question, and the form of the grid that answers it.
    questions: Vec<(Question, Form)>,
    sources: Vec<(Form, Source)>,
    has_nodata: bool,
}

impl Answerer {
    pub fn new(saved: Saved, questions: &[Question], front: Front) -> Result<Self> {
        let (spec, has_nodata) = (saved.spec.clone(), saved.counts.is_some());
        questions.iter().try_for_each(|question| question.check(&spec))?;
        let with_form = |&question: &Question| (question, Form::for_question(question, &saved));
        let questions = Vec::from_iter(questions.iter().map(with_form));
        let needs_marks = |&(question, form): &(Question, Form)| {
            form != Form::Cells
                && (has_nodata || question == Question::Mean && Data::of(&saved).has_gaps())
        };
        let mut forms = Vec::from_iter(questions.iter().map(|&(_, form)| form));
        forms.extend(questions.iter().any(needs_marks).then_some(Form::DataMarks));
        let (axes, sources) = (spec.coordinate_axes(), sources::make_all(saved, &forms, front)?);
        Ok(Self { spec, axes, questions, sources, has_nodata })
    }

    pub fn question_count(&self) -> usize {
        self.questions.len()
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

    /// Does the work that a batch of windows shares. `outside` is as in `Replies`.
    pub fn ask<'a>(&'a self, windows: &'a Windows, outside: Vec<Outside>) -> Result<Replies<'a>> {
        let method = |(form, source): &'a (Form, Source)| {
            Ok(match (form, source) {
                (_, Source::Cells(cells)) => Method::Scan(cells),
                (Form::Locating(_), Source::Grid(grid)) => Method::Locate(grid),
                (Form::Surveyed, Source::Grid(grid)) => {
                    Method::Survey(Box::new(Survey::new(grid.grid(), self.bounds(windows))?))
                }
                (_, Source::Grid(grid)) => Method::Aggregates(grid.query(&windows.boxes)?),
            })
        };
        let methods = self.sources.iter().map(method).collect::<Result<_>>()?;
        Ok(Replies { answerer: self, windows, methods, outside })
    }
}

enum Method<'a> {
    /// The aggregate of each part of each window.
    Aggregates(Answers),
    Locate(&'a WorkingGrid),
    Survey(Box<Survey<'a>>),
    Scan(&'a Cells),
}

pub struct Replies<'a> {
    answerer: &'a Answerer,
    windows: &'a Windows,
    /// One for each of the answerer's sources.
    methods: Vec<Method<'a>>,
    /// The zeros of each window that lie outside a genome's grid, or an empty list.
    outside: Vec<Outside>,
}

impl Replies<'_> {
    fn ranges(&self, part: usize) -> Vec<Range<usize>> {
        self.windows.boxes.ranges(self.answerer.axes.len(), part)
    }

    fn method_of(&self, form: Form) -> Option<usize> {
        self.answerer.sources.iter().position(|(own, _)| *own == form)
    }

    fn outside(&self, window: usize) -> Option<Outside> {
        self.outside.get(window).copied().filter(|outside| outside.count > 0)
    }

    /// The number of cells that have data, if some may have none.
    fn cells_with_data(&self, window: usize) -> Result<Option<f64>> {
        match self.method_of(Form::DataMarks).map(|method| &self.methods[method]) {
            Some(Method::Aggregates(marks)) => {
                Ok(Some(self.windows.aggregate(window, marks)?.to_f64()))
            }
            _ => Ok(None),
        }
    }

    fn mean(&self, window: usize, sums: &Answers) -> Result<Scalar> {
        let volume =
            |part| self.ranges(part).iter().map(|range| range.len() as f64).product::<f64>();
        let cells = match self.cells_with_data(window)? {
            Some(cells) => cells,
            None => self.windows.sum(window, |part| Ok(volume(part).into()))?.to_f64(),
        };
        let zeros = self.outside(window).map_or(0.0, |outside| outside.count as f64);
        Ok((self.windows.aggregate(window, sums)?.to_f64() / (cells + zeros)).into())
    }

    /// `None` if the window is empty.
    fn extreme(&mut self, window: usize, method: usize, op: OpKind) -> Result<Option<Extreme>> {
        let mut found = Vec::new();
        for part in self.windows.parts(window) {
            let ranges = self.ranges(part);
            found.extend(match &mut self.methods[method] {
                Method::Survey(survey) => survey.extreme(ranges, op)?,
                Method::Locate(grid) => grid.grid().extreme(ranges, op)?,
                _ => unreachable!("no other form is chosen for an extreme's place"),
            });
        }
        Ok(found.into_iter().reduce(|best, other| best.or(other, op)))
    }

    /// The first least or greatest cell.
    fn place(&mut self, window: usize, method: usize, op: OpKind) -> Result<Vec<usize>> {
        let inside = self.extreme(window, method, op)?;
        let Some(zero) = self.outside(window).and_then(|outside| outside.first) else {
            return Ok(inside.context(NO_EXTREME)?.cell);
        };
        let beats_zero = |Extreme { value, cell, .. }: &Extreme| match value.to_f64() {
            0.0 => cell[..] < zero[..],
            _ => Extreme::beats(op, *value, 0.into()),
        };
        Ok(inside.filter(beats_zero).map_or(zero.into(), |extreme| extreme.cell))
    }

    /// The aggregate of no cells.
    fn identity(&self, op: OpKind) -> Scalar {
        Spec::new(Storage::Dense, op, self.answerer.spec.dtype, vec![]).identity()
    }

    fn scan(&self, window: usize, question: Question, cells: &Cells) -> Result<Answer> {
        let mut summary = Summary::new(question, &self.answerer.spec);
        for part in self.windows.parts(window) {
            let weight = self.windows.weight(part);
            cells.scan(&self.ranges(part), |block| match weight {
                Weight::WHOLE => summary.add(block),
                _ => summary.add(Block { count: weight.of(block.count.to_f64()).into(), ..block }),
            })?;
        }
        match (self.outside(window), question) {
            (None, _) | (Some(Outside { first: None, .. }), Question::Place(_)) => {}
            (Some(Outside { count, first }), _) => {
                let (value, cell) = (Some(0.into()), &first.unwrap_or_default());
                summary.add(Block { value, count: Scalar::Int(count), cell })?;
            }
        }
        Ok(match (summary.take(), question) {
            (Answer::NoData, _) if self.answerer.has_nodata => Answer::NoData,
            (Answer::NoData, Question::Aggregate(op)) => Answer::Number(self.identity(op)),
            (Answer::NoData, Question::Count | Question::AtLeast(_)) => Answer::Number(0.into()),
            (Answer::NoData, Question::Place(_)) => bail!(NO_EXTREME),
            (Answer::NoData, _) => Answer::Number(f64::NAN.into()),
            (answer, _) => answer,
        })
    }

    fn answer(&mut self, window: usize, question: Question, form: Form) -> Result<Answer> {
        let Answerer { spec, has_nodata, .. } = self.answerer;
        let (windows, method) = (self.windows, self.method_of(form).expect("the form was made"));
        if *has_nodata && self.cells_with_data(window)? == Some(0.0) {
            return Ok(Answer::NoData);
        }
        let inside = match (question, &self.methods[method]) {
            (_, Method::Scan(cells)) => return self.scan(window, question, cells),
            (Question::Place(op), _) => return self.place(window, method, op).map(Answer::Place),
            (Question::Mean, Method::Aggregates(sums)) => self.mean(window, sums)?,
            (_, Method::Aggregates(answers)) => windows.aggregate(window, answers)?,
            (Question::Aggregate(op), _) => {
                let extreme = self.extreme(window, method, op)?;
                extreme.map_or_else(|| self.identity(op), |extreme| extreme.value)
            }
            _ => {
                let Method::Survey(survey) = &mut self.methods[method] else { unreachable!() };
                windows.sum(window, |part| {
                    let count = survey.count(windows.ranges(spec.shape.len(), part))?;
                    Ok(Scalar::Int(count.try_into()?))
                })?
            }
        };
        let with_zeros = match (question, self.outside(window)) {
            (Question::Aggregate(op), Some(_)) => combine(op, None, inside, 0.into()),
            (Question::AtLeast(_), Some(outside)) if question.counts(0.into(), spec) => {
                combine(OpKind::Sum, None, inside, Scalar::Int(outside.count))
            }
            _ => Some(inside),
        };
        with_zeros.map(Answer::Number).context("the answer is too large")
    }

    /// Puts a window's answer to each question in a list, in place of what that held.
    pub fn answers(&mut self, window: usize, answers: &mut Vec<Answer>) -> Result<()> {
        answers.clear();
        for &(question, form) in &self.answerer.questions {
            answers.push(self.answer(window, question, form)?);
        }
        Ok(())
    }
}

/// The answer to a question about every cell of a grid.
pub fn answer_for_whole(saved: Saved, question: Question) -> Result<Answer> {
    let (mut whole, mut answers) = (Windows::default(), vec![]);
    whole.push(&Vec::from_iter(saved.spec.shape.iter().map(|&len| [0, len as i64])))?;
    Answerer::new(saved, &[question], &Silent)?.ask(&whole, vec![])?.answers(0, &mut answers)?;
    Ok(answers.remove(0))
}

/// The aggregate of a whole grid by its own operation, as text.
pub fn total(saved: Saved) -> Result<String> {
    if saved.counts.is_none() {
        return Ok(WorkingGrid::load(saved, None)?.total());
    }
    let question = Question::own(&saved);
    let answer = answer_for_whole(saved, question);
    Ok(answer.map_or("too large to be exact".into(), |answer| answer.text(&[])))
}
