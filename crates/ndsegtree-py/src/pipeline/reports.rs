//! `query` and `reduce`, and the other jobs that give Python numbers or a new grid.

use anyhow::Result;
use ndsegtree_any::Scalar;
use ndsegtree_io::axes::advice::Job;
use ndsegtree_io::front_end::Front;
use ndsegtree_io::grid::batch::Values;
use ndsegtree_io::grid::nodata::op_name;
use ndsegtree_io::options::{LineOptions, QueryOptions, Reduction};
use ndsegtree_io::read::files::TableFiles;
use ndsegtree_io::read::grids::StoredGrid;
use ndsegtree_io::report::answerer::answer_for_whole;
use ndsegtree_io::report::query::Query;
use ndsegtree_io::report::questions::{Answer, Question};
use ndsegtree_io::report::reduce as reducing;
use ndsegtree_io::table::reader::Tables;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::build::as_array_if_sum;
use super::front_end::{exception, options, run};
use super::grid_source::GridSource;
use super::source::TableSource;
use crate::axis::RawAxis;
use crate::contents::Contents;
use crate::convert;
use crate::interruptible::Workload;

/// A number for each row, or the indices of a cell, and whether the row has none.
#[derive(Default)]
pub struct AnswerColumn {
    values: Values,
    is_missing: Vec<bool>,
}

impl AnswerColumn {
    pub fn push_number(&mut self, number: Option<Scalar>) -> Result<()> {
        self.is_missing.push(number.is_none());
        self.values.push(number.unwrap_or(0.into()))
    }

    /// `rank` is the grid's.
    pub fn push(&mut self, answer: Option<&Answer>, question: Question, rank: usize) -> Result<()> {
        match (question, answer) {
            (_, Some(&Answer::Number(number))) => self.push_number(Some(number)),
            (_, Some(Answer::Place(cell))) => {
                self.is_missing.push(false);
                cell.iter().try_for_each(|&index| self.values.push(index.into()))
            }
            (Question::Place(_), _) => {
                self.is_missing.push(true);
                (0..rank).try_for_each(|_| self.values.push(0.into()))
            }
            _ => self.push_number(None),
        }
    }
}

impl<'py> IntoPyObject<'py> for AnswerColumn {
    type Target = pyo3::types::PyTuple;
    type Output = Bound<'py, Self::Target>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let is_missing = numpy::PyArray1::from_vec(py, self.is_missing);
        (convert::array(py, self.values.into_array())?, is_missing).into_pyobject(py)
    }
}

/// A grid's axes, the name of its own aggregate, and the answers to each question.
type QueryAnswers = (Vec<RawAxis>, &'static str, Vec<AnswerColumn>);

fn collect<'a>(mut query: Query<'a>, tables: Tables<'a>) -> Result<Vec<AnswerColumn>> {
    let (questions, rank) = (query.questions().to_vec(), query.axes().len());
    let mut columns = Vec::from_iter(questions.iter().map(|_| AnswerColumn::default()));
    query.for_each_row(tables, |answers| {
        columns.iter_mut().zip(&questions).enumerate().try_for_each(|(at, (column, &question))| {
            column.push(answers.map(|answers| &answers[at]), question, rank)
        })
    })?;
    Ok(columns)
}

/// The answers are to each aggregate of `op`, or else to the grid's own, and then to each limit of `at_least`.
#[pyfunction]
pub fn query(
    grid: GridSource,
    keywords: &Bound<PyDict>,
    source: TableSource,
) -> PyResult<QueryAnswers> {
    grid.read(keywords.py(), |grid| answers_of(grid, keywords, source))
}

fn answers_of(
    grid: StoredGrid,
    keywords: &Bound<PyDict>,
    source: TableSource,
) -> PyResult<QueryAnswers> {
    const NAME: &str = "the grid";
    let py = keywords.py();
    let (axes, asked) = (grid.axes().map_err(exception)?, options(keywords, QueryOptions::read)?);
    let own_op = match &grid {
        StoredGrid::Saved(saved) => op_name(saved),
        StoredGrid::Computed(grid) => op_name(&grid.without_cells()),
        StoredGrid::Sparse(grid) => op_name(&grid.blank),
        _ => "sum",
    };
    let table = asked.table.clone();
    let columns = match source {
        TableSource::Files(paths) => run(py, Workload::UNKNOWN, |front| {
            let files = TableFiles::new(&paths, table, Job::Query, front)?;
            collect(
                Query::new(grid, NAME, &asked, files.options.clone(), front)?,
                files.open(&axes),
            )
        }),
        TableSource::Frame(frame) => {
            let fetched = frame.fetch(&table, &axes)?;
            let columns = fetched.borrowed()?;
            run(py, Workload::UNKNOWN, |front| {
                collect(Query::new(grid, NAME, &asked, table, front)?, columns.into_tables(&axes))
            })
        }
    }?;
    Ok((axes.into_iter().map(Into::into).collect(), own_op, columns))
}

/// The answer to one question about all of a grid.
#[pyfunction]
pub fn aggregate(py: Python, grid: &Contents, op: &str) -> PyResult<AnswerColumn> {
    let saved = grid.take()?;
    run(py, Workload::UNKNOWN, |_| {
        let (question, rank) = (Question::parse(op)?, saved.spec.shape.len());
        let mut answers = AnswerColumn::default();
        answers.push(Some(&answer_for_whole(saved, question)?), question, rank)?;
        Ok(answers)
    })
}

#[pyfunction]
pub fn reduce(py: Python, grid: &Contents, keywords: &Bound<PyDict>) -> PyResult<Contents> {
    let (saved, reduction) = (grid.take()?, options(keywords, Reduction::read)?);
    let workload = if saved.boxes.is_some() {
        Workload::UNKNOWN
    } else {
        Workload::of_pass(&saved.spec.shape)
    };
    let reduce = |front: Front| reducing::reduce(saved, &reduction, front);
    run(py, workload, reduce).map(as_array_if_sum)
}

#[pyfunction]
pub fn with_lengths(py: Python, grid: &Contents, keywords: &Bound<PyDict>) -> PyResult<Contents> {
    let (saved, lines) = (grid.take()?, options(keywords, LineOptions::read)?);
    run(py, Workload::UNKNOWN, |front| lines.applied_to(saved, front)).map(Contents::new)
}
