//! The grid that a query reads: one in memory, or a TIFF that stays in its file.

use anyhow::Result;
use ndsegtree_any::{CellMemory, DType, OpKind, Saved, Scalar, Spec, Storage};
use ndsegtree_axes::shapes::{CellRanges, CellRun, ScanConverter, ShapeGrid};
use ndsegtree_axes::{Axis, Cover};

use super::answerer::Answerer;
use super::block::{Block, BlockPlace};
use super::ends::GridEnds;
use super::questions::{Answer, Question};
use super::scan::CellScanner;
use super::windows::QueryBoxes;
use super::zones::{Zone, Zones};
use crate::front_end::Front;
use crate::grid::nodata::Data;
use crate::memory;
use crate::read::grids::StoredGrid;
use crate::read::raster::TiffFile;

/// A TIFF is loaded once its boxes have covered it so many times, if there is memory for it.
const MOST_SCANS: f64 = 8.0;

/// Takes the answers for the next window, or the reason that it has none.
pub type AnswerVisit<'a> = &'a mut dyn FnMut(Result<&[Answer]>) -> Result<()>;

pub struct QueriedGrid {
    pub spec: Spec,
    pub axes: Vec<Axis>,
    pub questions: Vec<Question>,
    /// What a cell holds that no box has touched, if it holds anything.
    pub blank: Option<Scalar>,
    /// Only one of these two is there.
    answerer: Option<Answerer>,
    tiff: Option<TiffFile>,
    /// How many of the TIFF's cells have been in boxes so far.
    scanned: f64,
}

/// A block's values once a raster's scale and offset are applied, with NaN where there is no data.
fn scaled(block: &Block, [scale, offset]: [f64; 2]) -> Result<Vec<f64>> {
    let CellRanges { rows, columns } = block.place.cells.clone();
    let mut values = memory::collect(std::iter::repeat_n(f64::NAN, rows.len() * columns.len()))?;
    let runs = memory::collect(rows.clone().map(|row| CellRun {
        row,
        start: columns.start,
        end: columns.end,
        weight: 1.0,
    }))?;
    block.cells()?.for_each(0, &runs, &mut |cell, _, [row, column]| {
        values[(row - rows.start as usize) * columns.len() + column - columns.start as usize] =
            cell.to_f64() * scale + offset;
        Ok(())
    })?;
    Ok(values)
}

/// The parts of a window of a raster.
fn zone_of(windows: &QueryBoxes, window: usize) -> Zone {
    let part = |part: usize| {
        let ranges = windows.ranges(2, part);
        let [rows, columns] = [0, 1].map(|axis| ranges[axis].start as i32..ranges[axis].end as i32);
        (CellRanges { rows, columns }, windows.weight(part).of(1.0))
    };
    Zone::Boxes(windows.parts(window).map(part).collect())
}

impl QueriedGrid {
    /// `questions` gives those to ask, given the grid's own.
    pub fn new(
        grid: StoredGrid,
        questions: impl FnOnce(Question) -> Result<Vec<Question>>,
        front: Front,
    ) -> Result<Self> {
        let axes = grid.axes()?;
        let StoredGrid::Tiff(tiff) = grid else { return Self::in_memory(grid, questions, front) };
        let mut spec = Spec::new(Storage::Dense, OpKind::Sum, tiff.raster.value_type(), vec![]);
        spec.set_axes(&axes);
        let questions = questions(Question::Aggregate(OpKind::Sum))?;
        questions.iter().try_for_each(|question| question.check(&spec))?;
        Ok(Self {
            spec,
            axes,
            questions,
            blank: None,
            answerer: None,
            tiff: Some(tiff),
            scanned: 0.0,
        })
    }

    fn in_memory(
        grid: StoredGrid,
        choose: impl FnOnce(Question) -> Result<Vec<Question>>,
        front: Front,
    ) -> Result<Self> {
        let (questions, blank);
        let inspect =
            |saved: &Saved| anyhow::Ok((choose(Question::own(saved))?, Data::of(saved).blank()));
        let answerer = match grid {
            StoredGrid::Computed(grid) => {
                (questions, blank) = inspect(&grid.without_cells())?;
                Answerer::scanning(CellScanner::of_computed(grid), &questions)?
            }
            StoredGrid::Sparse(grid) => {
                (questions, blank) = inspect(&grid.blank)?;
                Answerer::of_sparse(grid, &questions, front)?
            }
            _ => {
                let saved = grid.into_saved(front)?;
                (questions, blank) = inspect(&saved)?;
                Answerer::new(saved, &questions, front)?
            }
        };
        let (spec, axes) = (answerer.spec.clone(), answerer.axes.clone());
        Ok(Self {
            spec,
            axes,
            questions,
            blank,
            answerer: Some(answerer),
            tiff: None,
            scanned: 0.0,
        })
    }

    /// Calls `visit` for each of some windows, in order. They were placed on the axes of `ends`. `name` is their table's.
    pub fn answer(
        &mut self,
        mut windows: QueryBoxes,
        (ends, name): (&GridEnds, Option<&str>),
        front: Front,
        visit: AnswerVisit,
    ) -> Result<()> {
        let cut = |windows| {
            ends.cut(windows).map_err(|error| {
                name.iter().fold(error, |error, &name| error.context(name.to_owned()))
            })
        };
        if windows.shapes.is_empty() {
            return self.answer_boxes(cut(windows)?, front, visit);
        }
        let converter = windows.shapes.converter(&self.axes)?;
        if self.tiff.is_some() {
            let zones = memory::collect(
                std::mem::take(&mut windows.shapes.geometries).into_iter().map(Zone::Shape),
            )?;
            return self.answer_zones(
                (zones, converter),
                |shape, error| windows.shapes.in_row(shape, error),
                front,
                visit,
            );
        }
        // The cells past an end that is no wall count too.
        let (shapes, grid, axes) = (&windows.shapes, *converter.grid(), self.axes.clone());
        let runs_on = !ends.axes[shapes.axis..][..2].iter().all(Axis::is_settled);
        let within = if runs_on { grid.cells_with_margins() } else { grid.cells() };
        shapes.for_each_group((&converter, &within), &axes, front, |group, runs| {
            let mut parts = QueryBoxes::default();
            for (shape, runs) in group.zip(runs) {
                let far_outside = if runs_on {
                    converter.cells_beyond_margins(&shapes.geometries[shape], runs)?
                } else {
                    0.0
                };
                parts.push_shape((&windows, shape), runs, far_outside, axes.len())?;
            }
            self.answer_boxes(cut(parts)?, front, visit)
        })
    }

    fn answer_boxes(
        &mut self,
        windows: QueryBoxes,
        front: Front,
        visit: AnswerVisit,
    ) -> Result<()> {
        if self.tiff.is_some() {
            self.scanned += windows.boxes.corners().volumes(2).sum::<f64>();
        }
        let grid =
            self.tiff.as_ref().and_then(|_| ShapeGrid::on_axes(&self.axes[0], &self.axes[1]).ok());
        let is_scanned_enough = self.scanned
            > MOST_SCANS * self.spec.shape.iter().map(|&len| len as f64).product::<f64>();
        if let Some(tiff) = self
            .tiff
            .take_if(|tiff| grid.is_none() || is_scanned_enough && tiff.check_room().is_ok())
        {
            self.answerer = Some(Answerer::new(
                StoredGrid::Tiff(tiff).into_saved(front)?,
                &self.questions,
                front,
            )?);
        }
        let Some(answerer) = &mut self.answerer else {
            let zones =
                memory::collect((0..windows.len()).map(|window| zone_of(&windows, window)))?;
            let converter =
                ScanConverter::new(grid.expect("any other TIFF has been loaded"), Cover::Touch);
            return self.answer_zones((zones, converter), |_, error| error, front, visit);
        };
        let (mut replies, mut answers) = (answerer.ask(&windows, front)?, Vec::new());
        (0..windows.len()).try_for_each(|window| {
            front.check_stop()?;
            visit(replies.answers(window, &mut answers).map(|()| &answers[..]))
        })
    }

    /// Reads the blocks of the TIFF that some zones need. `in_row` names a zone in an error.
    fn answer_zones(
        &mut self,
        (zones, converter): (Vec<Zone>, ScanConverter),
        in_row: impl Fn(usize, anyhow::Error) -> anyhow::Error,
        front: Front,
        visit: AnswerVisit,
    ) -> Result<()> {
        let tiff = self.tiff.as_mut().expect("the grid is a TIFF");
        let mut zones = Zones::new(zones, &self.questions, self.spec.clone(), 1, converter)?;
        let [chunk_rows, chunk_columns] = tiff.block_shape();
        for place in zones.blocks([1, chunk_rows, chunk_columns]) {
            let BlockPlace { cells: CellRanges { rows, columns }, .. } = &place;
            let cells =
                tiff.read([rows, columns].map(|range| range.start as usize..range.end as usize))?;
            let raster = &tiff.raster;
            let mut block = Block {
                place,
                dtype: raster.dtype,
                bytes: cells.bytes(),
                nodata: raster.nodata,
                mask: &cells.mask,
            };
            let values = raster.scaling.map(|scaling| scaled(&block, scaling)).transpose()?;
            if let Some(values) = &values {
                block = Block {
                    dtype: DType::F64,
                    bytes: bytemuck::cast_slice(values),
                    nodata: None,
                    mask: &[],
                    ..block
                };
            }
            zones.add(&block, front)?.map_err(|(zone, error)| in_row(zone, error))?;
        }
        for zone in 0..zones.len() {
            // As in a grid that is in memory, no data is no sum, unless every cell of the raster has data.
            let lacks_data =
                !zones.has_data(zone) && (zones.has_cells(zone) || tiff.marks_nodata());
            let answer = |question| {
                if lacks_data { Answer::NoData } else { zones.answer(zone, 0, question) }
            };
            visit(Ok(&Vec::from_iter((0..self.questions.len()).map(answer))))?;
        }
        Ok(())
    }
}
