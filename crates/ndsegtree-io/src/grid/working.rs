//! A grid that gives no wrapped answer, unless it is asked to wrap.
//!
//! The library's integers wrap. So this keeps a bound on what the grid can hold, moves the grid to a wider
//! type before that bound is passed, and refuses what even 128 bits may not hold.

use anyhow::{Context, Result, ensure};
use ndsegtree_any::{
    AnyGrid, Array, Change, Corners, DType, OpKind, Saved, Scalar, SizeBound, Spec, Storage,
    add_overlapping,
};
use ndsegtree_axes::Axis;

use super::answers::{Answers, too_large};
use super::batch::{CellBoxes, Updates};
use super::nodata::untouched_mark;
use super::value_check::ValueCheck;
use super::widening::{fits_64_bits, floats_would_round, grows, grows_by, holding, sign_boxes};
use crate::front_end::Front;
use crate::options::DTYPE;

/// What happens when cells outgrow the type that was asked for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Overflow {
    /// The grid is saved in a wider type.
    Widen,
    /// Saving the grid is an error.
    Refuse,
    /// The cells wrap, as NumPy's do.
    Wrap,
}

pub struct WorkingGrid {
    grid: AnyGrid,
    /// For an integer product: the same grid in floats, which knows the size of each answer.
    magnitudes: Option<AnyGrid>,
    /// The type to save in if the cells fit it.
    wanted: Option<DType>,
    overflow: Overflow,
    bound: SizeBound,
    /// Whether a loaded cell would be rounded by a move to floats.
    needs_integers: bool,
    usage: Usage,
}

/// What a grid is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Usage {
    /// Updates and queries in any order, which need a tree.
    Script,
    Batches,
}

impl Usage {
    fn blank(self, spec: Spec) -> Result<AnyGrid, ndsegtree_core::Error> {
        if self == Usage::Script { AnyGrid::new(spec) } else { AnyGrid::for_batches(spec, None) }
    }

    fn open(self, saved: Saved) -> Result<AnyGrid, ndsegtree_core::Error> {
        if self == Usage::Script || saved.boxes.is_some() {
            return saved.into_grid();
        }
        AnyGrid::for_batches(saved.spec, Some(saved.values.into_wide()?))
    }
}

/// What a grid would save. If it is a plain array, that gives up its cells.
fn take_contents(grid: &mut AnyGrid) -> Result<Saved> {
    if grid.spec().storage == Storage::Sparse {
        return Ok(Saved::of(grid)?);
    }
    Ok(Saved::of_cells(grid.spec().clone(), grid.take_cells()?))
}

impl WorkingGrid {
    /// A new grid. With `Overflow::Widen`, the spec's type is only where it starts.
    pub(crate) fn new(mut spec: Spec, overflow: Overflow, usage: Usage) -> Result<Self> {
        if overflow == Overflow::Wrap {
            return Self::wrapping(spec, None);
        }
        let wanted =
            (overflow == Overflow::Refuse || spec.op == OpKind::Product).then_some(spec.dtype);
        let mut magnitudes = None;
        if grows_by(&spec, OpKind::Product) {
            spec.dtype = DType::F64;
            magnitudes = Some(usage.blank(spec.clone())?);
            spec.dtype = DType::I128;
        } else if grows(&spec) && spec.dtype == DType::U64 {
            spec.dtype = DType::I64;
        }
        let grid = usage.blank(spec)?;
        Ok(Self {
            grid,
            magnitudes,
            wanted,
            overflow,
            bound: SizeBound::default(),
            needs_integers: false,
            usage,
        })
    }

    /// A grid for batches whose cells wrap in the spec's type.
    pub(crate) fn wrapping(spec: Spec, cells: Option<Array<'static>>) -> Result<Self> {
        Ok(Self {
            bound: cells.as_ref().map(SizeBound::of_cells).unwrap_or_default(),
            wanted: Some(spec.dtype),

            grid: AnyGrid::for_batches(spec, cells)?,
            magnitudes: None,
            overflow: Overflow::Wrap,
            needs_integers: false,
            usage: Usage::Batches,
        })
    }

    /// A grid of saved contents, for batches, in the type `fixed` if there is one.
    pub fn load(mut saved: Saved, fixed: Option<DType>) -> Result<Self> {
        if grows_by(&saved.spec, OpKind::Sum) {
            sign_boxes(&mut saved)?;
        }
        if let Some(dtype) = fixed {
            saved
                .retype(dtype)
                .with_context(|| format!("the {DTYPE} cannot hold the grid's cells"))?;
        }
        let (wanted, usage) = (Some(saved.spec.dtype), Usage::Batches);
        let bound = SizeBound::of(&saved)?;
        let needs_integers = floats_would_round(&saved);
        let mut magnitudes = None;
        if grows_by(&saved.spec, OpKind::Product) {
            let mut floats = saved.try_clone()?;
            floats.retype(DType::F64)?;
            magnitudes = Some(usage.open(floats)?);
            saved.retype(DType::I128)?;
        } else if grows(&saved.spec) {
            let narrow = bound.totals_fit(DType::I64) && saved.spec.dtype != DType::I128;
            saved.retype(if narrow { DType::I64 } else { DType::I128 })?;
        } else if saved.spec.dtype == DType::F32 {
            saved.retype(DType::F64)?;
        }
        let grid = usage.open(saved)?;
        let overflow = if fixed.is_some() { Overflow::Refuse } else { Overflow::Widen };
        Ok(Self { grid, magnitudes, wanted, overflow, bound, needs_integers, usage })
    }

    pub fn grid(&self) -> &AnyGrid {
        &self.grid
    }

    pub fn spec(&self) -> &Spec {
        self.grid.spec()
    }

    pub(super) fn set_axes(&mut self, axes: &[Axis]) -> Result<()> {
        Ok(self
            .magnitudes
            .iter_mut()
            .chain([&mut self.grid])
            .try_for_each(|grid| grid.set_axes(axes))?)
    }

    /// Saves the cells in a type of 64 bits, if they have not had to leave 64 bits and it holds them.
    pub(crate) fn prefer(&mut self, dtype: DType) {
        if self.spec().dtype == DType::I64 || self.magnitudes.is_some() {
            self.wanted = Some(dtype);
        }
    }

    pub(crate) fn value_check(&self) -> ValueCheck {
        let mut value_check =
            ValueCheck::new(self.spec(), self.wanted.filter(|_| self.overflow != Overflow::Widen));
        value_check.needs_integers = self.needs_integers;
        value_check
    }

    fn convert(&mut self, dtype: DType) -> Result<()> {
        if let Some(magnitudes) = self.magnitudes.take_if(|_| dtype == DType::F64) {
            self.grid = magnitudes;
        } else if dtype != self.spec().dtype {
            ensure!(self.bound.cells_fit(DType::I128) || !grows(self.spec()), too_large("a cell"));
            let mut saved = take_contents(&mut self.grid)?;
            saved.retype(dtype)?;
            self.replace_grid(|| Ok(saved))?;
        }
        Ok(())
    }

    /// Frees the grid's memory, and only then makes the contents that take its place.
    fn replace_grid(&mut self, contents: impl FnOnce() -> Result<Saved>) -> Result<()> {
        self.grid = AnyGrid::new(Spec::new(Storage::Sparse, OpKind::Sum, DType::I64, vec![0]))?;
        self.grid = self.usage.open(contents()?)?;
        Ok(())
    }

    pub(super) fn is_dense_sum(&self) -> bool {
        let spec = self.spec();
        spec.storage == Storage::Dense && spec.op == OpKind::Sum && spec.modulus.is_none()
    }

    /// Lets `change` work on the cells of a dense grid of `f64`, in place.
    pub(super) fn change_floats<R>(
        &mut self,
        change: impl FnOnce(&mut [f64]) -> Result<R>,
    ) -> Result<R> {
        let mut saved = take_contents(&mut self.grid)?;
        let Array::F64(cells) = saved.values.wide_mut()? else {
            unreachable!("the grid holds floats")
        };
        let result = change(cells.to_mut())?;

        self.replace_grid(|| Ok(saved)).map(|()| result)
    }

    /// The grid's type once it is ready for some updates.
    pub(super) fn widened_for(&mut self, boxes: Corners, values: &Array) -> Result<DType> {
        if self.overflow != Overflow::Wrap {
            self.widen_for(boxes, values, Change::Combine)?;
        }
        Ok(self.spec().dtype)
    }

    /// Whether a dense grid should turn sparse to take some boxes on longer axes. It does if `build` would make it so,
    /// unless it has hardly grown: then the user has chosen a large dense grid.
    pub(super) fn outgrows_cells(&self, axes: &[Axis], boxes: usize) -> bool {
        let (old, mut new) = (self.spec(), self.spec().clone());
        new.set_axes(axes);
        let cells = |spec: &Spec| spec.shape.iter().map(|&len| len as f64).product::<f64>();
        // At worst, each old cell becomes a box.
        let boxes = boxes.saturating_add(cells(old) as usize);
        old.storage == Storage::Dense
            && cells(&new) > 2.0 * cells(old)
            && new.suggested_storage(Some(boxes)) == Storage::Sparse
    }

    /// As `Saved::grow`.
    pub(super) fn grow(&mut self, axes: &[Axis], gains: &[i64], turns_sparse: bool) -> Result<()> {
        for grid in self.magnitudes.iter_mut().chain([&mut self.grid]) {
            let mut saved = take_contents(grid)?;
            if turns_sparse {
                saved = saved.to_sparse()?;
            }
            saved.grow(axes, gains).context("cannot grow the grid")?;
            *grid = self.usage.open(saved).context("cannot grow the grid")?;
        }
        Ok(())
    }

    /// The bound after some updates. It is tightened first if the present type might not do.
    fn bound_after(&mut self, boxes: Corners, values: &Array, change: Change) -> Result<SizeBound> {
        let spec = self.grid.spec();
        let after = |bound: SizeBound| bound.after(change, values, boxes.volumes(spec.shape.len()));
        let bound = after(self.bound);
        let fits =
            fits_64_bits(spec, bound) || spec.dtype == DType::I128 && bound.totals_fit(DType::I128);
        if spec.storage != Storage::Lazy || fits {
            return Ok(bound);
        }
        self.bound = self.bound.tightened(&self.grid, vec![..; spec.shape.len()])?;
        Ok(after(self.bound))
    }

    /// Moves to a type that holds what the updates will make.
    fn widen_for(&mut self, boxes: Corners, values: &Array, change: Change) -> Result<()> {
        let spec = self.spec();
        if spec.modulus.is_some() {
            return Ok(());
        }
        let mut dtype = spec.dtype;
        if grows(spec) || self.overflow == Overflow::Widen {
            dtype = values.extremes().into_iter().flatten().fold(dtype, holding);
        }
        let mut bound = self.bound;
        if grows(spec) && spec.op != OpKind::Product && dtype != DType::F64 {
            bound = self.bound_after(boxes, values, change)?;
            ensure!(bound.cells_fit(DType::I128), too_large("a cell"));
            if !fits_64_bits(self.spec(), bound) {
                dtype = DType::I128;
            }
        }
        self.convert(dtype)?;
        self.bound = bound;
        Ok(())
    }

    pub(crate) fn apply<'a>(
        &mut self,
        mut boxes: Corners<'a>,
        values: &Array,
        front: Front<'a>,
    ) -> Result<()> {
        if self.overflow != Overflow::Wrap {
            self.widen_for(boxes, values, Change::Combine)?;
        } else if self.spec().storage != Storage::Dense {
            // A dense grid's bound is found from its cells at the end, which is quicker.
            self.bound =
                self.bound.after(Change::Combine, values, boxes.volumes(self.spec().shape.len()));
        }
        if let Some(flag) = front.stop_flag() {
            boxes = boxes.stop_on(flag);
        }

        for grid in self.magnitudes.iter_mut().chain([&mut self.grid]) {
            grid.apply_many(boxes, Change::Combine, values)?;
        }
        Ok(())
    }

    /// The aggregate of the whole grid, as text.
    pub fn total(&self) -> String {
        let (shape, answers) =
            (&self.spec().shape, self.query(&CellBoxes::whole(&self.spec().shape)));
        let answer =
            answers.and_then(|answers| Ok(answers.shown(answers.get(0)?, shape.contains(&0))));
        answer.map_or_else(|_| "too large to be exact".into(), |total| total.to_string())
    }

    /// As `AnyGrid::play`.
    pub(crate) fn play(
        &mut self,
        updates: &Updates,
        change: Change,
        queries: &CellBoxes,
        seen: &[usize],
    ) -> Result<Answers> {
        let values = updates.values.array();
        self.widen_for(updates.boxes.corners(), &values, change)?;
        let play = |grid: &mut AnyGrid| {
            grid.play(updates.boxes.corners(), change, &values, queries.corners(), seen)
        };
        let answers = play(&mut self.grid)?;
        let sizes = self.magnitudes.as_mut().map(play).transpose()?;
        Ok(self.checked(answers, sizes, queries))
    }

    pub(crate) fn query(&self, queries: &CellBoxes) -> Result<Answers> {
        let query = |grid: &AnyGrid| grid.aggregate_many(queries.corners(), self.spec().op);
        let answers = query(&self.grid)?;
        let sizes = self.magnitudes.as_ref().map(query).transpose()?;
        Ok(self.checked(answers, sizes, queries))
    }

    /// Finds the first answer that may have wrapped. `sizes` are the answers of `magnitudes`.
    fn checked(
        &self,
        values: Array<'static>,
        sizes: Option<Array>,
        queries: &CellBoxes,
    ) -> Answers {
        let spec = self.spec();
        let doubtful = match sizes {
            Some(Array::F64(sizes)) => {
                let limit = SizeBound::limit(DType::I128);
                sizes.iter().position(|size| size.abs() > limit)
            }
            _ if grows_by(spec, OpKind::Sum) && !self.bound.totals_fit(DType::I128) => {
                let mut volumes = queries.corners().volumes(spec.shape.len());
                volumes.position(|volume| !self.bound.sums_fit(volume, DType::I128))
            }
            _ => None,
        };
        let sound = doubtful.unwrap_or(values.len());
        Answers {
            op: spec.op,
            modulus: spec.modulus,
            sound,
            values,
            untouched: untouched_mark(spec),
        }
    }

    /// The grid in a type that gives every aggregate at least roughly, for a picture.
    pub fn into_drawable(mut self) -> Result<AnyGrid> {
        if self.magnitudes.is_some() || grows(self.spec()) && !self.bound.totals_fit(DType::I128) {
            self.convert(DType::F64)?;
        }
        Ok(self.grid)
    }

    /// Whether a sparse grid can be saved in a type. Boxes that each fit it can still pile up past it.
    fn boxes_fit_type(&self, saved: &Saved, dtype: DType) -> Result<bool> {
        if !grows_by(self.spec(), OpKind::Sum) {
            // Nothing is added up, so the bound needs no room for rounding.
            let most = dtype.range().map_or(i128::MAX, |(_, most)| most).min(i64::MAX.into());
            return Ok(self.bound.largest_cell() <= most as f64);
        }
        if self.bound.cells_fit(dtype) || dtype.size() > 8 {
            return Ok(self.bound.cells_fit(dtype));
        }
        // A uint64 box of 2^63 or more could not be told from a subtraction.
        let signed = |value: &Scalar| value.cast(DType::I64).is_ok();
        let boxes_fit = saved.values.wide()?.extremes().iter().flatten().all(signed);
        Ok(boxes_fit && self.grid.boxes_pile_within(dtype)?)
    }

    /// The contents, in the type that they are to be saved in.
    pub fn saved(&self, front: Front) -> Result<Saved> {
        self.retyped(Saved::of(&self.grid)?, front)
    }

    /// As `saved`, with no copy of the cells where that can be spared.
    pub fn into_saved(mut self, front: Front) -> Result<Saved> {
        let saved = take_contents(&mut self.grid)?;
        self.retyped(saved, front)
    }

    /// A tree for single calls, in the type that the grid would be saved in, and a bound on its cells.
    pub fn into_tree(self, front: Front) -> Result<(AnyGrid, SizeBound)> {
        if self.overflow == Overflow::Wrap && self.spec().storage != Storage::Dense {
            return Ok((self.grid, self.bound));
        }
        let saved = self.into_saved(front)?;
        let bound = SizeBound::of(&saved)?;
        Ok((saved.into_grid()?, bound))
    }

    fn retyped(&self, mut saved: Saved, front: Front) -> Result<Saved> {
        if let (Some(magnitudes), None) = (&self.magnitudes, &saved.boxes) {
            let sizes = SizeBound::of_cells(&magnitudes.all_cells()?);
            ensure!(sizes.cells_fit(DType::I128), too_large("a cell"));
        }
        let held = saved.spec.dtype;
        let Some(wanted) = self.wanted.filter(|&wanted| wanted != held) else { return Ok(saved) };
        let same_kind = wanted.range().is_some() == held.range().is_some();
        let may_fit = same_kind
            && (saved.boxes.is_none()
                || wanted.range().is_none()
                || self.boxes_fit_type(&saved, wanted)?);
        if !(may_fit && saved.retype(wanted).is_ok()) {
            ensure!(
                self.overflow == Overflow::Widen,
                "the cells outgrow {wanted}: leave out {DTYPE}, or use a wider one"
            );
            inform!(front, "the cells are now {held}, since {wanted} cannot hold them");
        }
        Ok(saved)
    }
}

/// The fewest boxes that are split into their parts at once.
const LEAST_SPLIT: usize = 1 << 16;

impl WorkingGrid {
    /// Applies the boxes of a batch, with a value for each.
    pub(super) fn apply_batch(
        &mut self,
        updates: &Updates,
        values: &Array,
        front: Front,
    ) -> Result<()> {
        if updates.overlaps.is_empty() {
            return self.apply(updates.boxes.corners(), values, front);
        }
        if self.add_to_plane(updates, values, front)? {
            return Ok(());
        }
        // The parts of one share then take about as much memory as the whole batch does.
        let (rank, count) = (self.spec().shape.len(), updates.len());
        let share = (count * count / updates.part_count(rank)).max(LEAST_SPLIT);
        for first in (0..count).step_by(share) {
            let parts = updates.parts_of(first..count.min(first + share), values, rank)?;
            self.apply(parts.boxes.corners(), &parts.values.array(), front)?;
        }
        Ok(())
    }

    /// Adds the boxes without splitting them, if the grid is a dense plane of sums and that is faster. Returns
    /// whether it did.
    fn add_to_plane(&mut self, updates: &Updates, values: &Array, front: Front) -> Result<bool> {
        let (&[height, width], Array::F64(floats)) = (&self.spec().shape[..], values) else {
            return Ok(false);
        };
        let mut boxes = updates.boxes.corners();
        if !self.is_dense_sum() || self.widened_for(boxes, values)? != DType::F64 {
            return Ok(false);
        }
        if let Some(flag) = front.stop_flag() {
            boxes = boxes.stop_on(flag);
        }
        self.change_floats(|cells| {
            Ok(add_overlapping([height, width], cells, boxes, &updates.overlaps, floats)?)
        })
    }
}
