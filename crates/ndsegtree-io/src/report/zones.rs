//! Answering questions about zones of a raster that is read a block at a time, in its own type.
//!
//! Nothing is built, so a zone costs as much as its cells. Only the zones that a block cuts through are remembered
//! from one block to the next.

use std::borrow::Cow;
use std::ops::Range;

use anyhow::Result;
use ndsegtree_any::{OpKind, Scalar, Spec};
use ndsegtree_axes::shapes::{CellRanges, CellRun, Geometry, ScanConverter};

use super::block::{Block, BlockCells, BlockPlace};
use super::questions::{Answer, Question};
use super::scan::EqualCells;
use super::summary::Accumulator;
use crate::front_end::Front;
use crate::memory;

/// About the bytes in a block.
const BLOCK_BYTES: usize = 32 << 20;

pub enum Zone {
    Shape(Geometry),
    /// Boxes that do not overlap, each with the weight of its cells.
    Boxes(Vec<(CellRanges, f64)>),
}

/// The least rows and columns that hold two sets of them.
fn around(a: CellRanges, b: CellRanges) -> CellRanges {
    let both = |a: Range<i32>, b: Range<i32>| a.start.min(b.start)..a.end.max(b.end);
    CellRanges { rows: both(a.rows, b.rows), columns: both(a.columns, b.columns) }
}

impl Zone {
    fn cells_near(&self, converter: &ScanConverter) -> CellRanges {
        match self {
            Self::Shape(geometry) => {
                converter.grid().cells_near(geometry).within(&converter.grid().cells())
            }
            Self::Boxes(boxes) => {
                boxes.iter().map(|(cells, _)| cells.clone()).reduce(around).unwrap_or_default()
            }
        }
    }

    fn runs<'a>(
        &self,
        converter: &'a mut ScanConverter,
        within: &CellRanges,
    ) -> Result<Cow<'a, [CellRun]>> {
        let boxes = match self {
            Self::Shape(geometry) => return Ok(converter.runs_within(geometry, within)?.into()),
            Self::Boxes(boxes) => {
                boxes.iter().map(|(cells, weight)| (cells.within(within), *weight))
            }
        };
        let mut runs = Vec::new();
        for (CellRanges { rows, columns }, weight) in boxes.filter(|(cells, _)| !cells.is_empty()) {
            memory::extend(
                &mut runs,
                rows.map(|row| CellRun { row, start: columns.start, end: columns.end, weight }),
            )?;
        }
        Ok(runs.into())
    }
}

struct ZoneState {
    zone: Zone,
    /// The zone has no cells outside these.
    near: CellRanges,
    has_cells: bool,
    /// For each layer that has been started and not finished, an accumulator for each question.
    open: Vec<Accumulator>,
    /// For each layer that has been finished, an answer for each question.
    answers: Vec<Answer>,
}

/// The place of a zone that could not be answered, and the reason.
pub type ZoneFault = (usize, anyhow::Error);

pub struct Zones {
    /// That of one layer.
    spec: Spec,
    layer_count: usize,
    questions: Vec<Question>,
    converter: ScanConverter,
    states: Vec<ZoneState>,
}

/// Gives the accumulators of one layer the cells of some runs.
fn accumulate(
    cells: &dyn BlockCells,
    (layer, runs): (usize, &[CellRun]),
    spec: &Spec,
    accumulators: &mut [Accumulator],
) -> Result<()> {
    let (mut sums, mut extremes) = (None, None);
    for accumulator in accumulators {
        match accumulator.question {
            question
                if [Question::Aggregate(OpKind::Sum), Question::Mean, Question::CELLS]
                    .contains(&question) =>
            {
                let [sum, count] = *sums.get_or_insert_with(|| cells.sums(layer, runs));
                accumulator.add_summed(sum, count);
            }
            Question::Aggregate(op @ (OpKind::Min | OpKind::Max)) => {
                let both = *extremes.get_or_insert_with(|| cells.extremes(layer, runs));
                let value = both.map(|[least, most]| if op == OpKind::Min { least } else { most });
                accumulator.add(EqualCells { value, count: 1.into(), cell: &[] })?;
            }
            question => {
                let is_weighed = question.is_weighed(spec);
                cells.for_each(layer, runs, &mut |value, weight, cell| {
                    let count =
                        if is_weighed && weight < 1.0 { weight.into() } else { Scalar::Int(1) };
                    accumulator.add(EqualCells { value: Some(value), count, cell: &cell })
                })?;
            }
        }
    }
    Ok(())
}

impl Zones {
    /// `spec` is that of one of so many layers, and the converter is for its axes.
    pub fn new(
        zones: Vec<Zone>,
        questions: &[Question],
        spec: Spec,
        layer_count: usize,
        converter: ScanConverter,
    ) -> Result<Self> {
        questions.iter().try_for_each(|question| question.check(&spec))?;
        let start = |zone: Zone| ZoneState {
            near: zone.cells_near(&converter),
            zone,
            has_cells: false,
            open: vec![],
            answers: vec![],
        };
        let states = memory::collect(zones.into_iter().map(start))?;
        Ok(Self { spec, layer_count, questions: questions.into(), converter, states })
    }

    /// The blocks to read, in order. The raster is stored in chunks of so many layers, rows and columns, and no two
    /// blocks share one.
    pub fn blocks(&self, chunk: [usize; 3]) -> Vec<BlockPlace> {
        let (lens, mut steps) = (
            [self.layer_count, self.spec.shape[0], self.spec.shape[1]],
            chunk.map(|len| len.max(1)),
        );
        // A block takes all the layers if it can, so that each zone is cut into runs once.
        for axis in [0, 2, 1] {
            let bytes = (0..3).map(|axis| steps[axis].min(lens[axis])).product::<usize>()
                * self.spec.dtype.size();
            steps[axis] *= (BLOCK_BYTES / bytes.max(1)).max(1);
        }
        let stretches = |axis: usize| {
            (0..lens[axis])
                .step_by(steps[axis])
                .map(move |start| start..lens[axis].min(start + steps[axis]))
        };
        let narrow = |range: Range<usize>| range.start as i32..range.end as i32;
        let mut blocks = Vec::new();
        for (rows, columns) in
            stretches(1).flat_map(|rows| stretches(2).map(move |columns| (rows.clone(), columns)))
        {
            let whole = CellRanges { rows: narrow(rows), columns: narrow(columns) };
            let wanted = self
                .states
                .iter()
                .map(|state| state.near.within(&whole))
                .filter(|cells| !cells.is_empty());
            if let Some(cells) = wanted.reduce(around) {
                blocks
                    .extend(stretches(0).map(|layers| BlockPlace { layers, cells: cells.clone() }));
            }
        }
        blocks
    }

    /// Takes the next of `blocks`, or else the whole raster, on all cores.
    pub fn add(&mut self, block: &Block, front: Front) -> Result<Result<(), ZoneFault>> {
        let (Self { spec, layer_count, questions, converter, states }, cells) =
            (self, block.cells()?);
        let BlockPlace { layers, cells: within } = &block.place;
        let take = |converter: &mut ScanConverter, _, state: &mut ZoneState| {
            if state.near.within(within).is_empty() {
                return Ok(());
            }
            front.check_stop()?;
            let runs = state.zone.runs(converter, within)?;
            state.has_cells |= !runs.is_empty();
            let is_last = state.near.rows.end <= within.rows.end
                && state.near.columns.end <= within.columns.end;
            // A zone that lies in one block uses the same accumulators for every layer.
            let open_layers = if is_last { 1 } else { *layer_count };
            if state.open.is_empty() {
                let new = |index: usize| Accumulator::new(questions[index % questions.len()], spec);
                state.open = memory::collect((0..open_layers * questions.len()).map(new))?;
            }
            for layer in layers.clone() {
                let first = (layer * questions.len()).checked_rem(state.open.len()).unwrap_or(0);
                let accumulators = &mut state.open[first..first + questions.len()];
                accumulate(&*cells, (layer, &runs), spec, accumulators)?;
                if is_last {
                    memory::extend(
                        &mut state.answers,
                        accumulators.iter_mut().map(Accumulator::take),
                    )?;
                }
            }
            if is_last && layers.end == *layer_count {
                state.open = Vec::new();
            }
            Ok(())
        };
        let taken = converter.for_each_state(states, &take);
        front.check_stop().map(|()| taken)
    }

    pub fn len(&self) -> usize {
        self.states.len()
    }

    pub fn is_empty(&self) -> bool {
        self.states.is_empty()
    }

    /// Whether a zone takes any cell, with data or without.
    pub fn has_cells(&self, zone: usize) -> bool {
        self.states[zone].has_cells
    }

    /// Whether any of those has data.
    pub fn has_data(&self, zone: usize) -> bool {
        self.states[zone].answers.iter().any(|answer| !matches!(answer, Answer::NoData))
    }

    /// A zone's answer to one of the questions, once every block has been added. That of no cells with data is the
    /// operation's identity, a count of 0, or else `NoData`.
    pub fn answer(&self, zone: usize, layer: usize, question: usize) -> Answer {
        match self.states[zone].answers.get(layer * self.questions.len() + question) {
            None | Some(Answer::NoData) => {
                self.questions[question].answer_for_no_cells(self.spec.dtype)
            }
            Some(answer) => answer.clone(),
        }
    }
}
