//! The searches among windows, on saved contents of any type and storage.

pub mod copied;
mod line;
mod lines;
mod near_boxes;

use std::sync::atomic::AtomicBool;

use ndsegtree_core::algebra::{Number, Scalar};
use ndsegtree_core::any_tree::kinds::{Change, DType, OpKind, Storage};
use ndsegtree_core::any_tree::values::Array;
use ndsegtree_core::engines::batch::Interrupt;
use ndsegtree_core::engines::canvas::Index;
use ndsegtree_core::engines::corners::Corners;
use ndsegtree_core::engines::layout::Layout;
use ndsegtree_core::error::{Error, Result};
use ndsegtree_core::region::{self, DYN, Region, Span, Spans};
use ndsegtree_core::support::memory;
use ndsegtree_core::windows::{
    Frame, Limits, Pick, Ranking, Score, Window, WindowChoice, Windows, find_in_parts, offset_of,
};

use self::copied::CopyingSearch;
use self::lines::LinesSearch;
use crate::grid::AnyGrid;
use crate::overflow::SizeBound;
use crate::saved::contents::Saved;
use crate::saved::values::StoredValues;
use crate::spec::Spec;

/// The most cells of a sparse grid that are written out to be searched.
const MOST_CELLS: usize = 1 << 26;

/// A search among the windows of one size, in a box of a saved grid.
///
/// On a sparse grid with one axis besides its labels, its cost follows the runs of equal cells. Any other sparse
/// grid is searched cell by cell, and fails with [`Error::TooLarge`] if it has to look at more than 2^26 cells at once.
///
/// Cells with no data stay out of a window's score, and a window with no data is never found. A sparse grid that
/// has such cells is searched cell by cell.
///
/// ```
/// use ndsegtree::any::{AnyGrid, DType, OpKind, Saved, Search, Spec, Storage};
/// use ndsegtree::Pick;
///
/// let mut depth = AnyGrid::new(Spec::new(Storage::Sparse, OpKind::Sum, DType::I64, vec![1 << 40]))?;
/// depth.update((100..1 << 39,), 1.into())?;
/// let saved = Saved::of(&depth)?;
/// let found = Search::new(&saved, (..,), &[500])?.find_free(0.into(), &Pick::First)?;
/// assert_eq!(found, Some(vec![1 << 39..(1 << 39) + 500]));
/// # Ok::<(), ndsegtree::Error>(())
/// ```
pub struct Search<'a> {
    saved: &'a Saved,
    frame: Frame,
    untouched: Option<Scalar>,
    stop: Option<&'a AtomicBool>,
    read: Option<&'a ReadPart>,
    /// How many boxes a sparse grid has, if `read` gives them.
    box_count: usize,
}

/// Gives a box of a dense grid as a grid of its own, or a copy of a sparse grid that is blank outside that box.
type ReadPart = dyn Fn(&[Span]) -> Result<Saved> + Send + Sync;

/// The cells that are searched, of a grid in which some have no data.
struct PartialData {
    cells: Vec<f64>,
    /// An array with an item for each window, which is 1 if some cell of that window has data.
    windows_shape: Vec<usize>,
    is_in_window: Vec<u8>,
}

impl<'a> Search<'a> {
    /// Fails on a bad box, or if `size` lacks a length of at least 1 for each axis.
    pub fn new(saved: &'a Saved, within: impl Region<DYN>, size: &[usize]) -> Result<Self, Error> {
        saved.spec.check()?;
        let frame = Frame::new(region::resolved(&within, &saved.spec.shape)?, size)?;
        Ok(Self { saved, frame, untouched: None, stop: None, read: None, box_count: 0 })
    }

    /// Reads this value in the cells that no box has touched, if the grid's operation tells them from the others.
    pub fn untouched_as(self, value: Scalar) -> Self {
        Self { untouched: Some(value), ..self }
    }

    /// Makes a long search fail with [`Error::Interrupted`] soon after another thread has set a flag.
    pub fn stop_on(self, flag: &'a AtomicBool) -> Self {
        Self { stop: Some(flag), ..self }
    }

    /// Takes what the grid holds from a function, and not from its saved contents. If it is sparse, it has so many boxes.
    #[doc(hidden)]
    pub fn reading(self, read: &'a ReadPart, box_count: usize) -> Self {
        Self { read: Some(read), box_count, ..self }
    }

    /// As [`Windows::find_free`]. The limit need not be a value that a cell could hold.
    pub fn find_free(&self, limit: Scalar, pick: &Pick) -> Result<Option<Window>, Error> {
        self.find_fit(&Limits::new(limit), pick)
    }

    /// As [`Windows::find_fit`].
    pub fn find_fit(&self, limits: &Limits, pick: &Pick) -> Result<Option<Window>, Error> {
        limits.check_search(&self.frame, pick)?;
        if self.frame.corners().is_none() {
            return Ok(None);
        }
        let rounded = (self.saved.spec.dtype == DType::F32).then(|| limits.rounded_to_f32());
        let limits = rounded.as_ref().unwrap_or(limits);
        if self.saved.counts.is_some() {
            return find_in_parts(&self.frame, pick, &|cells, pick| {
                let cells = Spans::from_fn(cells.len(), |axis| cells[axis]);
                Self { frame: Frame::new(cells, self.frame.size())?, ..*self }
                    .fit_in_data(limits, pick)
            });
        }
        if let Some(lines) = self.lines()? {
            if let Some(read) = self.read {
                return self.fit_in_near_boxes(read, limits, pick);
            }
            return match self.saved.values.dtype() {
                DType::F64 => lines.find_fit::<f64>(limits, pick),
                DType::I64 => lines.find_fit::<i64>(limits, pick),
                _ => lines.find_fit::<i128>(limits, pick),
            };
        }
        self.copying(&|spans| self.cells(spans)).find_fit(limits, pick)
    }

    /// As `find_fit`, in a grid that has counts. The pick and the window are counted from the box that is searched.
    fn fit_in_data(&self, limits: &Limits, pick: &Pick) -> Result<Option<Window>> {
        let data = self.data(f64::NEG_INFINITY)?.expect("the grid has counts");
        let corners = Layout::new(&data.windows_shape);
        let has_data =
            |corner: &Index| data.is_in_window[offset_of(corner, corners.strides())] == 1;
        self.windows(&data.cells)?.find_fit_where(limits, pick, &has_data)
    }

    /// As [`Windows::find_best`], with the score of each window.
    pub fn find_best(
        &self,
        ranking: Ranking,
        count: usize,
    ) -> Result<Vec<(Window, Scalar)>, Error> {
        if self.frame.corners().is_none() {
            return Ok(vec![]);
        }
        if let Some((shape, scores)) = self.scores_of_data(ranking.score())? {
            let choice = WindowChoice { shape: &shape, frame: &self.frame, ranking };
            return choice.choose(&scores, count, Interrupt(self.stop));
        }
        if let Some(lines) = self.lines()? {
            if let Some(read) = self.read {
                let copy = read(&self.frame.within)?;
                return self.in_copy(&copy, self.frame).find_best(ranking, count);
            }
            let is_own_sum = self.saved.spec.op == OpKind::Sum && self.saved.spec.modulus.is_none();
            let sums_fit =
                || Ok::<_, Error>(is_own_sum && SizeBound::of(self.saved)?.totals_fit(DType::I64));
            return match self.saved.values.dtype() {
                DType::F64 => lines.find_best::<f64>(ranking, count),
                DType::I64 if ranking.score() != Score::Sum || sums_fit()? => {
                    lines.find_best::<i64>(ranking, count)
                }
                _ => lines.find_best::<i128>(ranking, count),
            };
        }
        self.copying(&|spans| self.cells(spans)).find_best(ranking, count)
    }

    fn copying<'b>(
        &'b self,
        read: &'b dyn Fn(&[Span]) -> Result<Array<'static>>,
    ) -> CopyingSearch<'b> {
        CopyingSearch {
            frame: self.frame,
            dtype: self.saved.spec.dtype,
            read,
            interrupt: Interrupt(self.stop),
        }
    }

    /// If some cells have no data: the shape of the windows, and the score of each over the cells that have data.
    /// A window with none scores NaN.
    fn scores_of_data(&self, score: Score) -> Result<Option<(Vec<usize>, Vec<f64>)>> {
        let blank = match score {
            Score::Sum => 0.0,
            Score::Min => f64::INFINITY,
            Score::Max => f64::NEG_INFINITY,
        };
        let Some(data) = self.data(blank)? else { return Ok(None) };
        let windows = self.windows(&data.cells)?;
        let mut scores = match score {
            Score::Sum => windows.sums(),
            Score::Min => windows.minima(),
            Score::Max => windows.maxima(),
        }?;
        for (score, any_data) in scores.iter_mut().zip(data.is_in_window) {
            *score = if any_data == 1 { *score } else { f64::NAN };
        }
        Ok(Some((data.windows_shape, scores)))
    }

    /// The cells of a grid in which some have no data. Those read as `blank`.
    fn data(&self, blank: f64) -> Result<Option<PartialData>> {
        if self.saved.counts.is_none() {
            return Ok(None);
        }
        let part = self.part(&self.frame.within)?;
        let counts = part.counts.expect("the grid has counts");
        let has_data = memory::collect(counts.iter().map(|count| u8::from(count.to_f64() != 0.0)))?;
        let value = |(cell, &has): (Scalar, &u8)| if has == 1 { cell.to_f64() } else { blank };
        let cells = memory::collect(part.values.iter().zip(&has_data).map(value))?;
        let windows = self.windows(&has_data)?;
        Ok(Some(PartialData {
            cells,
            windows_shape: windows.shape(),
            is_in_window: windows.maxima()?,
        }))
    }

    fn lines(&self) -> Result<Option<LinesSearch<'_>>> {
        LinesSearch::new(self.saved, self.frame, self.stand_in(), self.stop)
    }

    /// The value of an untouched cell, and the one to read in its place.
    fn stand_in(&self) -> Option<[Scalar; 2]> {
        self.saved.spec.untouched().zip(self.untouched).map(Into::into)
    }

    fn part(&self, spans: &[Span]) -> Result<Saved> {
        match self.read {
            None => self.saved.dense_part(spans),
            Some(read) if self.saved.boxes.is_some() => read(spans)?.dense_part(spans),
            Some(read) => read(spans),
        }
    }

    /// The cells of a box, with the stand-in for those that are untouched.
    fn cells(&self, spans: &[Span]) -> Result<Array<'static>> {
        let mut cells = self.part(spans)?.values.into_wide()?;
        if let Some([untouched, value]) = self.stand_in() {
            cells.replace(untouched, value);
        }
        Ok(cells)
    }

    /// The windows among the cells of the box that is searched.
    fn windows<'b, T: Number>(&'b self, cells: &'b [T]) -> Result<Windows<'b, T>> {
        let windows = Windows::of_box(&self.frame.within, cells, self.frame.size())?;
        Ok(self.stop.into_iter().fold(windows, Windows::stop_on))
    }
}

impl Saved {
    /// A copy of a box's cells and of any counts, as a dense grid whose axes are plain indices.
    #[doc(hidden)]
    pub fn dense_part(&self, within: &[Span]) -> Result<Self> {
        let shape = Vec::from_iter(within.iter().map(|span| span.len()));
        let mut spec = Spec::new(Storage::Dense, self.spec.op, self.spec.dtype, shape.clone());
        spec.modulus = self.spec.modulus;
        let spec_of_counts = Spec::new(Storage::Dense, OpKind::Sum, DType::F64, shape);
        let cells_of = |values: &StoredValues, spec: &Spec| match &self.boxes {
            None => values.of_box(&self.spec.shape, within),
            Some(boxes) => cells_under(boxes, values.wide()?.cast(spec.wide())?, within, spec),
        };
        let mut part = Self::of_cells(spec.clone(), cells_of(&self.values, &spec)?);
        if let Some(counts) = &self.counts {
            part.counts = Some(cells_of(counts, &spec_of_counts)?.into());
        }
        Ok(part)
    }
}

/// The cells that some boxes and their values give to the box `within`, for which `spec` is a dense grid.
fn cells_under(
    (lo, hi): &(Vec<i64>, Vec<i64>),
    values: Array,
    within: &[Span],
    spec: &Spec,
) -> Result<Array<'static>> {
    if region::cell_count(&spec.shape) > MOST_CELLS {
        let limit = "a search takes at most 2^26 cells of a sparse grid that has two axes besides its labels, or cells with no data";
        return Err(Error::TooLarge { shape: spec.shape.clone(), limit });
    }
    let moved = |ends: &[i64]| -> Vec<i64> {
        ends.iter().zip(within.iter().cycle()).map(|(end, span)| end - span.lo as i64).collect()
    };
    let mut grid = AnyGrid::for_batches(spec.clone(), None)?;
    grid.apply_admitted(Corners::new(&moved(lo), &moved(hi)).clip(true), Change::Combine, values)?;
    grid.take_cells()
}
