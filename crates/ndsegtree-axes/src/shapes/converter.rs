//! From a shape to its runs of cells, under each rule.

use std::sync::atomic::AtomicBool;

use ndsegtree_core::engines::batch::Interrupt;

use ndsegtree_core::error::Error;
use ndsegtree_core::support::{memory, parallel};

use super::boundary::Boundary;
use super::centres::Centres;
use super::coverage::Coverage;
use super::edge::{Edge, EdgePart, WHOLE, ceil, floor};
use super::geometry::{Geometry, PathKind, Rectangle, Vertex, X, Y};
use super::grid::{CellRanges, CellRun, ShapeGrid};
use crate::rules::Cover;

/// Why one of several shapes could not be cut into runs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ShapeFault {
    /// The shape's place among the others.
    pub index: usize,
    /// What is wrong.
    pub error: Error,
}

type StateVisit<'a, S, E> = &'a (dyn Fn(&mut ScanConverter, usize, &mut S) -> Result<(), E> + Sync);

/// What a value is shared out by.
#[derive(Clone, Copy, PartialEq)]
enum Measure {
    Area(Cover),
    Length,
    Vertices,
}

/// Cuts shapes into runs of cells. The [module](self) has an example.
///
/// Polygons take cells by a [`Cover`] rule. Lines and points take in full each cell that they pass through, under
/// any rule. A shape of v vertices whose outline passes through c cells takes about O(v + c) time, and O(v log v + c)
/// under overlap. The cells inside it cost nothing.
pub struct ScanConverter {
    grid: ShapeGrid,
    cover: Cover,
    spreads: bool,
    /// The current shape, in rising cells.
    placed: Geometry,
    centres: Centres,
    boundary: Boundary,
    coverage: Coverage,
    runs: Vec<CellRun>,
}

/// A copy has the same grid and rules.
impl Clone for ScanConverter {
    fn clone(&self) -> Self {
        Self::new(self.grid, self.cover).spread(self.spreads)
    }
}

/// Calls `visit` on each part of a path's edges that lies in some cells. The far sides of the grid belong to its last
/// cells, if the path is no ring.
#[inline(always)]
fn for_each_part(
    (kind, path): (PathKind, &[Vertex]),
    (grid, cells): (&ShapeGrid, &CellRanges),
    mut visit: impl FnMut(&Edge, EdgePart) -> Result<(), Error>,
) -> Result<(), Error> {
    let (far_corner, rounding) = (grid.far_corner(), grid.rounding());
    let is_points = kind == PathKind::Points || path.iter().all(|&vertex| vertex == path[0]);
    let ends = path.iter().zip(if is_points { path } else { &path[1..] });
    for (&(mut from), &(mut to)) in ends.filter(|(from, to)| is_points || from != to) {
        for axis in [X, Y] {
            if !kind.is_ring() && [from[axis], to[axis]] == [far_corner[axis]; 2] {
                [from[axis], to[axis]] = [far_corner[axis] - 0.5; 2];
            }
        }
        let edge = Edge::new(from, to);
        edge.for_each_part([edge.low[Y], edge.high[Y]], (cells, rounding), |part| {
            if part.column < cells.columns.start { Ok(()) } else { visit(&edge, part) }
        })?;
    }
    Ok(())
}

fn total_weight(runs: &[CellRun]) -> f64 {
    runs.iter().map(|run| run.weight * run.cell_count() as f64).sum()
}

impl ScanConverter {
    /// A converter whose runs weigh 1, or under overlap the part of each cell that is covered.
    pub fn new(grid: ShapeGrid, cover: Cover) -> Self {
        let (placed, centres, boundary, coverage, runs) = Default::default();
        Self { grid, cover, spreads: false, placed, centres, boundary, coverage, runs }
    }

    /// Whether the weights of a shape's cells are to add up to 1, with those that lie outside the grid.
    ///
    /// Polygons share by area under overlap, and otherwise evenly. If they hold no centre, they take the cells that
    /// they touch. A shape with no area shares by the length of its lines, and failing that among its points.
    #[must_use]
    pub fn spread(self, spreads: bool) -> Self {
        Self { spreads, ..self }
    }

    /// The grid that it cuts shapes on.
    pub fn grid(&self) -> &ShapeGrid {
        &self.grid
    }

    /// The runs of the grid's cells that a shape takes. No two overlap, and those of one row come together.
    ///
    /// Fails if a ring goes right round an axis that wraps, or if under overlap the edges cross over 2^22 times.
    pub fn runs(&mut self, geometry: &Geometry) -> Result<&[CellRun], Error> {
        self.runs_within(geometry, &self.grid.cells())
    }

    /// As [`runs`](Self::runs), for only some rows and columns.
    pub fn runs_within(
        &mut self,
        geometry: &Geometry,
        cells: &CellRanges,
    ) -> Result<&[CellRun], Error> {
        self.runs.clear();
        let unwrapped = self.grid.unwrapped(geometry)?;
        self.grid.place(&unwrapped, &mut self.placed)?;
        let Some(Rectangle { least, most }) = self.placed.bounds() else { return Ok(&self.runs) };
        let [columns, rows] = [X, Y].map(|axis| ceil(least[axis]) - 1..floor(most[axis]) + 1);
        let near =
            CellRanges { rows, columns }.within(&self.grid.rising(&self.grid.cells_with_margins()));
        let wanted = near.within(&self.grid.rising(cells));
        match self.spreads {
            _ if wanted.is_empty() => {}
            true => self.share(&unwrapped, &near, &wanted)?,
            false => self.take(self.cover, true, &wanted)?,
        }
        self.grid.orient(&mut self.runs);
        Ok(&self.runs)
    }

    /// Finds the runs of the current shape's polygons under a rule, and those of its lines and points if it is to.
    fn take(&mut self, cover: Cover, takes_lines: bool, cells: &CellRanges) -> Result<(), Error> {
        let Self { grid, placed, centres, boundary, coverage, runs, .. } = self;
        let place = (cells, grid.rounding());
        let is_followed = |&(kind, _): &(PathKind, _)| {
            if kind.is_ring() { cover == Cover::Touch } else { takes_lines }
        };
        coverage.clear();
        if cover == Cover::Overlap {
            boundary.trace(placed, &cells.rows, |edge: Edge, ys, sign| {
                edge.for_each_part(ys, place, |part| coverage.add_boundary(part, sign))
            })?;
        } else {
            centres.find(placed, place, if cover == Cover::Start { 0.0 } else { 0.5 }, runs)?;
            if !placed.paths().any(|path| is_followed(&path)) {
                return Ok(());
            }
            runs.drain(..).try_for_each(|run| coverage.add_run(&run))?;
        }
        for path @ (kind, _) in placed.paths().filter(is_followed) {
            for_each_part(path, (grid, cells), |edge, part| {
                let is_on_side = part.middle == 0.0 || edge.high[Y] == f64::from(part.row);
                if kind.is_ring() && is_on_side {
                    Ok(())
                } else {
                    coverage.add_cell(part.row, part.column)
                }
            })?;
        }
        coverage.finish(cells, runs)
    }

    /// Gives each of some cells the length of the current shape's paths in it, or the number of its vertices.
    fn measure_paths(&mut self, measure: Measure, cells: &CellRanges) -> Result<(), Error> {
        let Self { grid, placed, runs, .. } = self;
        let [across, up] = grid.cells_per_unit();
        for (kind, path) in placed.paths() {
            let is_line = measure == Measure::Length && kind != PathKind::Points;
            let path = (if is_line { PathKind::Line } else { PathKind::Points }, path);
            for_each_part(
                path,
                (grid, cells),
                |_, EdgePart { row, column, height, width, .. }| {
                    let length = || f64::hypot(width / across, height as f64 / WHOLE as f64 / up);
                    let weight = if measure == Measure::Length { length() } else { 1.0 };
                    if weight > 0.0 {
                        memory::push(runs, CellRun { row, start: column, end: column + 1, weight })
                    } else {
                        Ok(())
                    }
                },
            )?;
        }
        runs.sort_unstable_by_key(|run| (run.row, run.start));
        runs.dedup_by(|next, kept| {
            let is_same_cell = (next.row, next.start) == (kept.row, kept.start);
            kept.weight += if is_same_cell { next.weight } else { 0.0 };
            is_same_cell
        });
        Ok(())
    }

    /// Finds the runs of the `wanted` cells, each with its share of a value that is spread over all that are `near`.
    fn share(
        &mut self,
        unwrapped: &Geometry,
        near: &CellRanges,
        wanted: &CellRanges,
    ) -> Result<(), Error> {
        let measures = [
            Measure::Area(self.cover),
            Measure::Area(Cover::Touch),
            Measure::Length,
            Measure::Vertices,
        ];
        for measure in measures {
            match measure {
                Measure::Area(cover) => self.take(cover, false, near)?,
                _ => self.measure_paths(measure, near)?,
            }
            if self.runs.is_empty() {
                continue;
            }
            let mut total = total_weight(&self.runs);
            if self.grid.is_outrun_by(unwrapped) {
                total = total.max(self.size_of(unwrapped, measure));
            }
            self.runs.retain_mut(|run| {
                (run.start, run.end) =
                    (run.start.max(wanted.columns.start), run.end.min(wanted.columns.end));
                run.weight /= total;
                wanted.rows.contains(&run.row) && run.start < run.end && run.weight > 0.0
            });
            break;
        }
        Ok(())
    }

    /// The size of a shape, from its vertices alone. An area is in cells, and takes no parts to overlap.
    fn size_of(&self, unwrapped: &Geometry, measure: Measure) -> f64 {
        let [across, up] = self.grid.cells_per_unit();
        let size = |(kind, path): (PathKind, &[Vertex])| {
            let (edges, first_x) = (path.array_windows::<2>(), path[0][X]);
            match (measure, kind) {
                (Measure::Vertices, _) => path.len() as f64,
                (_, PathKind::Points) | (Measure::Area(_), PathKind::Line) => 0.0,
                (Measure::Length, _) => {
                    edges.map(|[from, to]| f64::hypot(to[X] - from[X], to[Y] - from[Y])).sum()
                }
                (Measure::Area(_), _) => {
                    let trapezoid = |[from, to]: &[Vertex; 2]| {
                        (from[X].midpoint(to[X]) - first_x) * (to[Y] - from[Y])
                    };
                    let area = edges.map(trapezoid).sum::<f64>().abs() * across * up;
                    if kind == PathKind::Hole { -area } else { area }
                }
            }
        };
        let total: f64 = unwrapped.paths().map(size).sum();
        if total.is_nan() { f64::INFINITY } else { total }
    }

    /// About how many cells a shape's polygons cover beyond the margins, given the runs that it has up to there.
    #[doc(hidden)]
    pub fn cells_beyond_margins(
        &self,
        geometry: &Geometry,
        runs: &[CellRun],
    ) -> Result<f64, Error> {
        let unwrapped = self.grid.unwrapped(geometry)?;
        let area = if self.grid.is_outrun_by(&unwrapped) {
            self.size_of(&unwrapped, Measure::Area(self.cover))
        } else {
            0.0
        };
        Ok((area - total_weight(runs)).max(0.0))
    }

    /// How many of the first of some shapes to cut at once, for a grid that passes over so many cells for each batch.
    /// It is at least one, unless there are none.
    pub fn batch_len(&self, shapes: &[Geometry], cells: usize) -> usize {
        let most_runs = (cells / 8).clamp(1 << 19, 1 << 22);
        let mut runs = 0;
        let has_room = |geometry: &&Geometry| {
            let CellRanges { rows, columns } = self.grid.cells_near(geometry);
            let edge_cells =
                if self.cover == Cover::Overlap { 2 * (rows.len() + columns.len()) } else { 0 };
            let had_room = runs < most_runs;
            runs += 1 + rows.len() + edge_cells + geometry.vertex_count() / 4;
            had_room
        };
        shapes.iter().take_while(has_room).count()
    }

    /// Calls `visit(converter, index, state)` for each of some states, on all cores. Each thread has its own copy of
    /// this converter. An error comes with the index of its state.
    #[doc(hidden)]
    pub fn for_each_state<S: Send, E: Send>(
        &self,
        states: &mut [S],
        visit: StateVisit<S, E>,
    ) -> Result<(), (usize, E)> {
        const TASKS_PER_THREAD: usize = 32;
        let len = states.len().div_ceil(TASKS_PER_THREAD * parallel::threads()).max(1);
        parallel::try_chunks(states, len, 1, &|task, states| {
            let (mut converter, mut numbered) = (self.clone(), states.iter_mut().zip(task * len..));
            numbered.try_for_each(|(state, index)| {
                visit(&mut converter, index, state).map_err(|error| (index, error))
            })
        })
    }

    /// The runs of each of some shapes, found on all cores. Another thread can stop the work by setting `stop`.
    pub fn runs_of_many(
        &self,
        shapes: &[Geometry],
        cells: &CellRanges,
        stop: Option<&AtomicBool>,
    ) -> Result<Vec<Vec<CellRun>>, ShapeFault> {
        let blank = std::iter::repeat_n(Vec::new(), shapes.len());
        let mut all = memory::collect(blank).map_err(|error| ShapeFault { index: 0, error })?;
        let cut = self.for_each_state(&mut all, &|converter, index, own| {
            Interrupt(stop).check(0)?;
            memory::extend(own, converter.runs_within(&shapes[index], cells)?.iter().copied())
        });
        cut.map_err(|(index, error)| ShapeFault { index, error })?;
        Ok(all)
    }
}
