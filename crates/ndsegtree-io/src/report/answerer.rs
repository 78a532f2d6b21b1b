//! Answering some questions about a saved grid, for a batch of windows at a time.

use std::ops::Range;

use anyhow::{Context, Result};
use ndsegtree_any::{Extreme, OpKind, Saved, Scalar, Spec, Survey};
use ndsegtree_axes::{Axis, Weight};

use super::ends::{Clipping, GridEnds};
use super::questions::{Answer, Question};
use super::scan::{CellScanner, EqualCells};
use super::sources::{self, AnswerForm, AnswerSource};
use super::summary::Accumulator;
use super::windows::{QueryBoxes, combine};
use crate::front_end::{Front, Silent};
use crate::grid::answers::Answers;
use crate::grid::nodata::{Data, untouched, untouched_mark};
use crate::grid::working::WorkingGrid;

pub struct Answerer {
    pub spec: Spec,
    pub axes: Vec<Axis>,
    /// Each question, and the form of the grid that answers it.
    questions: Vec<(Question, AnswerForm)>,
    sources: Vec<(AnswerForm, AnswerSource)>,
    has_nodata: bool,
}

/// Whether the answer for cells that no box has touched would be a number that they do not hold, as the least of a
/// `uint8` max grid's would be 255. Only a count of the touched cells then tells that there are none.
fn hides_untouched(question: Question, spec: &Spec) -> bool {
    let is_other_extreme = question.is_extreme()
        && !matches!(question, Question::Aggregate(op) | Question::Place(op) if op == spec.op);
    is_other_extreme && untouched(spec).is_some() && untouched_mark(spec).is_none()
}

impl Answerer {
    pub fn new(saved: Saved, questions: &[Question], front: Front) -> Result<Self> {
        let (spec, has_nodata) = (saved.spec.clone(), saved.counts.is_some());
        questions.iter().try_for_each(|question| question.check(&spec))?;
        let with_form =
            |&question: &Question| (question, AnswerForm::for_question(question, &saved));
        let questions = Vec::from_iter(questions.iter().map(with_form));
        let needs_marks = |&(question, form): &(Question, AnswerForm)| {
            form != AnswerForm::Cells
                && (has_nodata
                    || question == Question::Mean && Data::of(&saved).has_gaps()
                    || hides_untouched(question, &spec))
        };
        let mut forms = Vec::from_iter(questions.iter().map(|&(_, form)| form));
        forms.extend(questions.iter().any(needs_marks).then_some(AnswerForm::DataMarks));
        let (axes, sources) = (spec.coordinate_axes(), sources::make_all(saved, &forms, front)?);
        Ok(Self { spec, axes, questions, sources, has_nodata })
    }

    /// The least box that holds every part of some windows.
    fn bounds(&self, windows: &QueryBoxes) -> Vec<Range<usize>> {
        let rank = self.axes.len();
        let on_axis = |axis: usize| {
            let start = windows.boxes.lo.iter().skip(axis).step_by(rank).min();
            let end = windows.boxes.hi.iter().skip(axis).step_by(rank).max();
            start.zip(end).map_or(0..0, |(&start, &end)| start as usize..end as usize)
        };
        (0..rank).map(on_axis).collect()
    }

    /// Does the work that a batch of windows shares.
    pub fn ask<'a>(&'a self, windows: &'a QueryBoxes) -> Result<Replies<'a>> {
        let method = |(form, source): &'a (AnswerForm, AnswerSource)| {
            Ok(match (form, source) {
                (_, AnswerSource::Cells(cells)) => Method::Scan(cells),
                (AnswerForm::Locating(_), AnswerSource::Grid(grid)) => Method::Locate(grid),
                (AnswerForm::Surveyed, AnswerSource::Grid(grid)) => {
                    Method::Survey(Box::new(Survey::new(grid.grid(), self.bounds(windows))?))
                }
                (_, AnswerSource::Grid(grid)) => Method::Aggregates(grid.query(&windows.boxes)?),
            })
        };
        let methods = self.sources.iter().map(method).collect::<Result<_>>()?;
        Ok(Replies { answerer: self, windows, methods })
    }
}

enum Method<'a> {
    /// The aggregate of each part of each window.
    Aggregates(Answers),
    Locate(&'a WorkingGrid),
    Survey(Box<Survey<'a>>),
    Scan(&'a CellScanner),
}

pub struct Replies<'a> {
    answerer: &'a Answerer,
    windows: &'a QueryBoxes,
    /// One for each of the answerer's sources.
    methods: Vec<Method<'a>>,
}

impl Replies<'_> {
    fn ranges(&self, part: usize) -> Vec<Range<usize>> {
        self.windows.boxes.ranges(self.answerer.axes.len(), part)
    }

    fn method_of(&self, form: AnswerForm) -> Option<usize> {
        self.answerer.sources.iter().position(|(own, _)| *own == form)
    }

    /// The number of cells that have data, if some may have none.
    fn cells_with_data(&self, window: usize) -> Result<Option<f64>> {
        match self.method_of(AnswerForm::DataMarks).map(|method| &self.methods[method]) {
            Some(Method::Aggregates(marks)) => {
                Ok(Some(self.windows.aggregate(window, marks)?.to_f64()))
            }
            _ => Ok(None),
        }
    }

    /// `None` if the window has no cells with data.
    fn mean(&self, window: usize, sums: &Answers) -> Result<Option<Scalar>> {
        let volume =
            |part| self.ranges(part).iter().map(|range| range.len() as f64).product::<f64>();
        let cells = match self.cells_with_data(window)? {
            Some(cells) => cells,
            None => self.windows.sum(window, |part| Ok(volume(part).into()))?.to_f64(),
        };
        let sum = self.windows.aggregate(window, sums)?.to_f64();
        Ok(self.windows.mean(window, sum, cells).map(Scalar::Float))
    }

    /// Whether a least or a greatest cell only shows that no box has touched any.
    fn is_untouched(&self, extreme: Scalar, op: OpKind) -> bool {
        untouched_mark(&self.answerer.spec).is_some()
            && extreme == op.identity(self.answerer.spec.dtype)
    }

    /// The first least or greatest cell of each part of a window that has data.
    fn extremes(&mut self, window: usize, method: usize, op: OpKind) -> Result<Vec<Extreme>> {
        if let Method::Scan(cells) = self.methods[method] {
            return Ok(Vec::from_iter(self.scan(window, Question::Place(op), cells)?.extreme()));
        }
        let mut found = Vec::new();
        for part in self.windows.parts(window) {
            let ranges = self.ranges(part);
            found.extend(match &mut self.methods[method] {
                Method::Survey(survey) => survey.extreme(ranges, op)?,
                Method::Locate(grid) => grid.grid().extreme(ranges, op)?,
                _ => unreachable!("no other form is chosen for an extreme's place"),
            });
        }
        found.retain(|extreme| !self.is_untouched(extreme.value, op));
        Ok(found)
    }

    /// A summary of a window's cells in the grid.
    fn scan(&self, window: usize, question: Question, cells: &CellScanner) -> Result<Accumulator> {
        let mut summary = Accumulator::new(question, &self.answerer.spec);
        let is_weighed = question.is_weighed(&self.answerer.spec);
        for part in self.windows.parts(window) {
            let weight = if is_weighed { self.windows.weight(part) } else { Weight::WHOLE };
            cells.scan(&self.ranges(part), |block| match weight {
                Weight::WHOLE => summary.add(block),
                _ => summary
                    .add(EqualCells { count: weight.of(block.count.to_f64()).into(), ..block }),
            })?;
        }
        Ok(summary)
    }

    fn answer_by_scan(
        &self,
        window: usize,
        question: Question,
        cells: &CellScanner,
    ) -> Result<Answer> {
        let mut summary = self.scan(window, question, cells)?;
        if let Some(outside) = self.windows.outside(window) {
            let count = if question.is_weighed(&self.answerer.spec) {
                outside.count
            } else {
                outside.touched
            };
            summary.add(EqualCells { value: Some(0.into()), count, cell: &[] })?;
        }
        Ok(match summary.take() {
            Answer::NoData if !self.answerer.has_nodata => {
                question.answer_for_no_cells(self.answerer.spec.dtype)
            }
            answer => answer,
        })
    }

    fn answer(&mut self, window: usize, question: Question, form: AnswerForm) -> Result<Answer> {
        let Answerer { spec, has_nodata, .. } = self.answerer;
        let (windows, method) = (self.windows, self.method_of(form).expect("the form was made"));
        if (*has_nodata || hides_untouched(question, spec))
            && self.cells_with_data(window)? == Some(0.0)
        {
            return Ok(Answer::NoData);
        }
        let number = match (question, &self.methods[method]) {
            (Question::Place(op), _) => {
                let place = windows.place_of(window, op, self.extremes(window, method, op)?);
                return Ok(place.map_or(Answer::NoData, Answer::Place));
            }
            (_, Method::Scan(cells)) => return self.answer_by_scan(window, question, cells),
            (Question::Mean, Method::Aggregates(sums)) => self.mean(window, sums)?,
            (Question::Aggregate(op), Method::Aggregates(answers)) if question.is_extreme() => {
                let inside = windows.aggregate(window, answers)?;
                let has_data = !windows.has_no_cells(window) && !self.is_untouched(inside, op);
                windows.extreme(window, op, has_data.then_some(inside))
            }
            (_, Method::Aggregates(answers)) => Some(self.with_zeros_outside(
                window,
                question,
                windows.aggregate(window, answers)?,
            )?),
            (Question::Aggregate(op), _) => {
                let extremes = self.extremes(window, method, op)?;
                windows.extreme(window, op, extremes.iter().map(|extreme| extreme.value))
            }
            _ => {
                let Method::Survey(survey) = &mut self.methods[method] else { unreachable!() };
                Some(windows.sum(window, |part| {
                    let count = survey.count(windows.ranges(spec.shape.len(), part))?;
                    Ok(Scalar::Int(count.try_into()?))
                })?)
            }
        };
        Ok(number.map_or(Answer::NoData, Answer::Number))
    }

    /// A window's aggregate or count, given that of its cells in the grid.
    fn with_zeros_outside(
        &self,
        window: usize,
        question: Question,
        inside: Scalar,
    ) -> Result<Scalar> {
        let whole = match (question, self.windows.outside(window)) {
            (Question::Aggregate(op), Some(_)) => combine(op, None, inside, 0.into()),
            (Question::AtLeast(_), Some(outside))
                if question.counts(0.into(), self.answerer.spec.dtype) =>
            {
                combine(OpKind::Sum, None, inside, outside.count)
            }
            _ => Some(inside),
        };
        whole.context("the answer is too large")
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
    let (mut whole, mut answers) = (QueryBoxes::default(), vec![]);
    whole.push(&Vec::from_iter(saved.spec.shape.iter().map(|&len| [0, len as i64])))?;
    let whole = GridEnds::new(&saved.spec.coordinate_axes(), None, Clipping::All).cut(whole)?;
    Answerer::new(saved, &[question], &Silent)?.ask(&whole)?.answers(0, &mut answers)?;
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
