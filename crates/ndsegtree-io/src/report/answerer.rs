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
use crate::grid::sparse_source::SparseSource;
use crate::grid::working::WorkingGrid;

/// A dense grid's cells are scanned until this share of them has been.
const SCANNED_SHARE: f64 = 0.25;
/// A batch of so many windows is likely to be followed by others.
const MANY_WINDOWS: usize = 1 << 10;

pub struct Answerer {
    pub spec: Spec,
    pub axes: Vec<Axis>,
    /// Each question, and the form of the grid that answers it.
    questions: Vec<(Question, AnswerForm)>,
    sources: Vec<(AnswerForm, AnswerSource)>,
    has_nodata: bool,
    /// While a dense grid is only scanned: how many more cells may be, before the quicker forms are worth making.
    scans_left: Option<f64>,
    /// While `sources` lack some of a sparse grid's boxes: that grid, and whether a batch has read any.
    unread: Option<(SparseSource, bool)>,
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
        match saved.boxes {
            Some(_) => Self::prepared(saved, questions, front),
            None => Self::scanning(CellScanner::new(saved)?, questions),
        }
    }

    /// An answerer that reads only the cells of its windows, for as long as those are few. The grid is dense.
    pub fn scanning(cells: CellScanner, questions: &[Question]) -> Result<Self> {
        let (spec, has_nodata) = (cells.saved.spec.clone(), cells.saved.counts.is_some());
        questions.iter().try_for_each(|question| question.check(&spec))?;
        Ok(Self {
            axes: spec.coordinate_axes(),
            questions: questions.iter().map(|&question| (question, AnswerForm::Cells)).collect(),
            sources: vec![(AnswerForm::Cells, AnswerSource::Cells(cells))],
            has_nodata,
            scans_left: Some(
                SCANNED_SHARE * spec.shape.iter().map(|&len| len as f64).product::<f64>(),
            ),
            unread: None,
            spec,
        })
    }

    /// An answerer that copies only the boxes that its first batch of windows needs.
    pub fn of_sparse(grid: SparseSource, questions: &[Question], front: Front) -> Result<Self> {
        let answerer = Self::prepared(grid.blank.try_clone()?, questions, front)?;
        Ok(Self { unread: Some((grid, false)), ..answerer })
    }

    /// An answerer with the quickest form of the grid for each question.
    fn prepared(saved: Saved, questions: &[Question], front: Front) -> Result<Self> {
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
        Ok(Self { spec, axes, questions, sources, has_nodata, scans_left: None, unread: None })
    }

    /// Answers the same questions from other contents.
    fn take_contents(&mut self, saved: Saved, front: Front) -> Result<()> {
        let questions = Vec::from_iter(self.questions.iter().map(|&(question, _)| question));
        *self = Self::prepared(saved, &questions, front)?;
        Ok(())
    }

    /// Copies those of a sparse grid's boxes that meet some bounds, or all of them if this is the second batch.
    fn read_boxes(&mut self, bounds: &[Range<usize>], front: Front) -> Result<()> {
        let Some((grid, has_read)) = self.unread.take() else { return Ok(()) };
        let is_whole = bounds.iter().map(Range::len).eq(self.spec.shape.iter().copied());
        if has_read || is_whole {
            return self.take_contents(grid.whole()?, front);
        }
        self.take_contents((grid.read)(bounds)?, front)?;
        self.unread = Some((grid, true));
        Ok(())
    }

    /// Counts the cost of scanning some windows, and makes the quicker forms once that is too great.
    fn prepare_for(&mut self, windows: &QueryBoxes, front: Front) -> Result<()> {
        let (Some(left), [(_, AnswerSource::Cells(cells))]) =
            (&mut self.scans_left, &self.sources[..])
        else {
            return Ok(());
        };
        let costs = windows
            .boxes
            .corners()
            .volumes(self.axes.len())
            .map(|volume| volume + cells.overhead());
        *left -= costs.sum::<f64>();
        if *left < 0.0
            && let Some((_, AnswerSource::Cells(cells))) = self.sources.pop()
        {
            self.take_contents(cells.into_saved()?, front)?;
        }
        Ok(())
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
    pub fn ask<'a>(&'a mut self, windows: &'a QueryBoxes, front: Front) -> Result<Replies<'a>> {
        self.prepare_for(windows, front)?;
        let bounds = match windows.len() {
            ..MANY_WINDOWS => self.bounds(windows),
            _ => self.spec.shape.iter().map(|&len| 0..len).collect(),
        };
        self.read_boxes(&bounds, front)?;
        let Self { spec, questions, sources, has_nodata, .. } = self;
        let method = |(form, source): &'a mut (AnswerForm, AnswerSource)| {
            let method = match (*form, source) {
                (_, AnswerSource::Cells(cells)) => Method::Scan(cells),
                (_, AnswerSource::Survey(survey)) => {
                    survey.widen_to(&bounds)?;
                    Method::Survey(survey)
                }
                (AnswerForm::Locating(_), AnswerSource::Grid(grid)) => Method::Locate(grid),
                (_, AnswerSource::Grid(grid)) => Method::Aggregates(grid.query(&windows.boxes)?),
            };
            Ok((*form, method))
        };
        let (forms, methods) = sources.iter_mut().map(method).collect::<Result<_>>()?;
        Ok(Replies { spec, questions, has_nodata: *has_nodata, windows, forms, methods })
    }
}

enum Method<'a> {
    /// The aggregate of each part of each window.
    Aggregates(Answers),
    Locate(&'a WorkingGrid),
    Survey(&'a mut Survey<'static>),
    Scan(&'a CellScanner),
}

pub struct Replies<'a> {
    spec: &'a Spec,
    questions: &'a [(Question, AnswerForm)],
    has_nodata: bool,
    windows: &'a QueryBoxes,
    /// The form of each of the answerer's sources, and the way to its answers.
    forms: Vec<AnswerForm>,
    methods: Vec<Method<'a>>,
}

impl Replies<'_> {
    fn ranges(&self, part: usize) -> Vec<Range<usize>> {
        self.windows.boxes.ranges(self.spec.shape.len(), part)
    }

    fn method_of(&self, form: AnswerForm) -> Option<usize> {
        self.forms.iter().position(|&own| own == form)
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
        untouched_mark(self.spec).is_some() && extreme == op.identity(self.spec.dtype)
    }

    /// The first least or greatest cell of each part of a window that has data.
    fn extremes(&mut self, window: usize, method: usize, op: OpKind) -> Result<Vec<Extreme>> {
        if let Method::Scan(cells) = self.methods[method]
            && !cells.finds_extremes(op)
        {
            return Ok(Vec::from_iter(self.scan(window, Question::Place(op), cells)?.extreme()));
        }
        let mut found = Vec::new();
        for part in self.windows.parts(window) {
            let ranges = self.ranges(part);
            found.extend(match &mut self.methods[method] {
                Method::Survey(survey) => survey.extreme(ranges, op)?,
                Method::Locate(grid) => grid.grid().extreme(ranges, op)?,
                Method::Scan(cells) => cells.extreme(&ranges)?,
                _ => unreachable!("no other form is chosen for an extreme's place"),
            });
        }
        found.retain(|extreme| !self.is_untouched(extreme.value, op));
        Ok(found)
    }

    /// A summary of a window's cells in the grid.
    fn scan(&self, window: usize, question: Question, cells: &CellScanner) -> Result<Accumulator> {
        let mut summary = Accumulator::new(question, self.spec);
        let is_weighed = question.is_weighed(self.spec);
        // The grid's own extreme takes in its untouched cells, if a box may well have given them that value.
        let is_own =
            matches!(question, Question::Aggregate(op) | Question::Place(op) if op == self.spec.op);
        let blank = untouched(self.spec)
            .filter(|_| is_own && !self.has_nodata && untouched_mark(self.spec).is_none());
        for part in self.windows.parts(window) {
            let weight = if is_weighed { self.windows.weight(part) } else { Weight::WHOLE };
            cells.scan(&self.ranges(part), |EqualCells { value, count, cell }| {
                let count =
                    if weight == Weight::WHOLE { count } else { weight.of(count.to_f64()).into() };
                summary.add(EqualCells { value: value.or(blank), count, cell })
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
            let count =
                if question.is_weighed(self.spec) { outside.count } else { outside.touched };
            summary.add(EqualCells { value: Some(0.into()), count, cell: &[] })?;
        }
        Ok(match summary.take() {
            Answer::NoData if !self.has_nodata => question.answer_for_no_cells(self.spec.dtype),
            answer => answer,
        })
    }

    fn answer(&mut self, window: usize, question: Question, form: AnswerForm) -> Result<Answer> {
        let (spec, has_nodata) = (self.spec, self.has_nodata);
        let (windows, method) = (self.windows, self.method_of(form).expect("the form was made"));
        if (has_nodata || hides_untouched(question, spec))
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
            (Question::AtLeast(_), Some(outside)) if question.counts(0.into(), self.spec.dtype) => {
                combine(OpKind::Sum, None, inside, outside.count)
            }
            _ => Some(inside),
        };
        whole.context("the answer is too large")
    }

    /// Puts a window's answer to each question in a list, in place of what that held.
    pub fn answers(&mut self, window: usize, answers: &mut Vec<Answer>) -> Result<()> {
        answers.clear();
        for &(question, form) in self.questions {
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
    Answerer::new(saved, &[question], &Silent)?.ask(&whole, &Silent)?.answers(0, &mut answers)?;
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

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use ndsegtree_any::{DType, Storage};

    use super::*;

    #[test]
    fn a_sparse_grid_is_read_within_its_first_batch_and_then_once_as_a_whole() {
        let (sender, reads) = mpsc::channel();
        // The grid has a 2 in every cell.
        let read = move |ranges: &[Range<usize>]| {
            let Range { start, end } = ranges[0];
            sender.send([start, end]).unwrap();
            let count = usize::from(start < end);
            let corners = (vec![start as i64; count], vec![end as i64; count]);
            let spec = Spec::new(Storage::Sparse, OpKind::Sum, DType::I64, vec![1000]);
            Ok(Saved::of_boxes(spec, corners, vec![2_i64; count].into()))
        };
        let grid = SparseSource::new(1, 1, Box::new(read)).unwrap();
        let sum = [Question::Aggregate(OpKind::Sum)];
        let mut answerer = Answerer::of_sparse(grid, &sum, &Silent).unwrap();

        for (ends, expected) in [([10, 20], "20"), ([500, 600], "200"), ([0, 3], "6")] {
            let (mut windows, mut answers) = (QueryBoxes::default(), vec![]);
            windows.push(&[ends]).unwrap();
            answerer.ask(&windows, &Silent).unwrap().answers(0, &mut answers).unwrap();
            assert_eq!(answers[0].text(&[]), expected);
        }
        assert_eq!(Vec::from_iter(reads.try_iter()), [[0, 0], [10, 20], [0, 1000]]);
    }
}
