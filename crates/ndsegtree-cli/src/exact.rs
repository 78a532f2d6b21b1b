//! A grid that never gives a wrapped answer.
//!
//! The library's integers wrap. So the command keeps a bound on what the grid can hold, moves it to
//! a wider type before that bound is passed, and refuses what even 128 bits may not hold.

use anyhow::{Context, Result, ensure};
use ndsegtree::any::{
    AnyGrid, Array, Change, DType, OpKind, Saved, Scalar, SizeBound, Spec, Storage,
};
use ndsegtree::axis::Axis;

use crate::admission::Admission;
use crate::batch::{Boxes, Updates};

pub const TOO_LARGE: &str = "may not fit 128 bits: use --dtype f64, or --modulus";

pub struct Exact {
    grid: AnyGrid,
    /// For an integer product: the same grid in floats, which knows the size of each answer.
    shadow: Option<AnyGrid>,
    /// The type to save in if the cells fit it, and whether it is an error if they do not.
    wanted: Option<DType>,
    strict: bool,
    bound: SizeBound,
    /// Whether a loaded cell would be rounded by a move to floats.
    fragile: bool,
    usage: Usage,
}

/// What a grid is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Usage {
    /// Updates and queries in any order, which need a tree.
    Script,
    Batches,
}

impl Usage {
    fn blank(self, spec: Spec) -> Result<AnyGrid, ndsegtree::Error> {
        if self == Usage::Script { AnyGrid::new(spec) } else { AnyGrid::for_batches(spec, None) }
    }

    fn open(self, saved: Saved) -> Result<AnyGrid, ndsegtree::Error> {
        if self == Usage::Script || saved.boxes.is_some() {
            return saved.into_grid();
        }
        AnyGrid::for_batches(saved.spec, Some(saved.values))
    }
}

/// What a grid would save. If it is a plain array, that gives up its cells.
fn take_contents(grid: &mut AnyGrid) -> Result<Saved> {
    if grid.spec().storage == Storage::Sparse {
        return Ok(Saved::of(grid)?);
    }
    Ok(Saved::of_cells(grid.spec().clone(), grid.take_cells()?))
}

/// Whether 64 bits hold every answer that a grid will be asked for.
fn fits_64_bits(spec: &Spec, bound: SizeBound) -> bool {
    if spec.op == OpKind::Sum { bound.totals_fit(DType::I64) } else { bound.cells_fit(DType::I64) }
}

/// Whether cells and answers can outgrow the values that went in.
fn grows(spec: &Spec) -> bool {
    let plain_integers = spec.modulus.is_none() && spec.dtype.range().is_some();
    plain_integers
        && (spec.storage == Storage::Lazy || matches!(spec.op, OpKind::Sum | OpKind::Product))
}

fn grows_by(spec: &Spec, op: OpKind) -> bool {
    grows(spec) && spec.op == op
}

/// The narrowest type that holds both a grid's cells and a value. The two ends of a signed type
/// are left to mark untouched cells.
fn holding(dtype: DType, value: Scalar) -> DType {
    match (value, dtype.range()) {
        (_, None) => dtype,
        (Scalar::Int(value), Some((least, most)))
            if (least < value || value == 0) && value < most =>
        {
            dtype
        }
        (Scalar::Int(_), _) if dtype.size() < 8 => holding(DType::I64, value),
        (Scalar::Int(_), _) => DType::I128,
        _ => DType::F64,
    }
}

/// Whether a float would round one of a grid's integers.
fn has_fragile_integers(saved: &Saved) -> bool {
    fn any_rounds<T: Copy + Into<i128>>(items: &[T], untouched: Option<Scalar>) -> bool {
        let large = items
            .iter()
            .map(|&item| item.into())
            .filter(|item: &i128| item.unsigned_abs() >> f64::MANTISSA_DIGITS > 0);
        large.filter(|&item| Some(item.into()) != untouched).any(|item| item as f64 as i128 != item)
    }
    let untouched = saved.spec.untouched();
    match &saved.values {
        Array::I64(items) => any_rounds(items, untouched),
        Array::U64(items) => any_rounds(items, untouched),
        Array::I128(items) => any_rounds(items, untouched),
        _ => false,
    }
}

/// A subtraction from unsigned cells is saved as its wrapped negative. This makes it a negative.
fn sign_boxes(saved: &mut Saved) -> Result<()> {
    if let (Some(_), Array::U64(values)) = (&saved.boxes, &saved.values) {
        let mut signed = Vec::new();
        crate::batch::reserve(&mut signed, values.len())?;
        signed.extend(values.iter().map(|&value| value as i64));
        ensure!(
            saved.spec.dtype != DType::U64 || signed.iter().all(|&value| value >= 0),
            "this uint64 grid has a box of 2^63 or more, which may stand for a subtraction: rebuild it as int128"
        );
        saved.values = signed.into();
    }
    Ok(())
}

impl Exact {
    /// A new grid. The spec's type is the one asked for if `strict`, and otherwise where to start.
    pub fn new(mut spec: Spec, strict: bool, usage: Usage) -> Result<Self> {
        let wanted = (strict || spec.op == OpKind::Product).then_some(spec.dtype);
        let mut shadow = None;
        if grows_by(&spec, OpKind::Product) {
            spec.dtype = DType::F64;
            shadow = Some(usage.blank(spec.clone())?);
            spec.dtype = DType::I128;
        } else if grows(&spec) && spec.dtype == DType::U64 {
            spec.dtype = DType::I64;
        }
        let grid = usage.blank(spec)?;
        Ok(Self {
            grid,
            shadow,
            wanted,
            strict,
            bound: SizeBound::default(),
            fragile: false,
            usage,
        })
    }

    /// A grid of saved contents, for batches, in the type `fixed` if there is one.
    pub fn load(mut saved: Saved, fixed: Option<DType>) -> Result<Self> {
        if grows_by(&saved.spec, OpKind::Sum) {
            sign_boxes(&mut saved)?;
        }
        if let Some(dtype) = fixed {
            saved.retype(dtype).context("the --dtype cannot hold the grid's cells")?;
        }
        let (wanted, usage) = (Some(saved.spec.dtype), Usage::Batches);
        let bound = SizeBound::of(&saved);
        let fragile = has_fragile_integers(&saved);
        let mut shadow = None;
        if grows_by(&saved.spec, OpKind::Product) {
            let mut floats = saved.clone();
            floats.retype(DType::F64)?;
            shadow = Some(usage.open(floats)?);
            saved.retype(DType::I128)?;
        } else if grows(&saved.spec) {
            let narrow = bound.totals_fit(DType::I64) && saved.spec.dtype != DType::I128;
            saved.retype(if narrow { DType::I64 } else { DType::I128 })?;
        } else if saved.spec.dtype == DType::F32 {
            saved.retype(DType::F64)?;
        }
        let grid = usage.open(saved)?;
        Ok(Self { grid, shadow, wanted, strict: fixed.is_some(), bound, fragile, usage })
    }

    pub fn grid(&self) -> &AnyGrid {
        &self.grid
    }

    pub fn spec(&self) -> &Spec {
        self.grid.spec()
    }

    pub fn admission(&self) -> Admission {
        let mut admission = Admission::new(self.spec(), self.wanted.filter(|_| self.strict));
        admission.fragile = self.fragile;
        admission
    }

    fn convert(&mut self, dtype: DType) -> Result<()> {
        if let Some(shadow) = self.shadow.take_if(|_| dtype == DType::F64) {
            self.grid = shadow;
        } else if dtype != self.spec().dtype {
            ensure!(self.bound.cells_fit(DType::I128) || !grows(self.spec()), "a cell {TOO_LARGE}");
            let mut saved = take_contents(&mut self.grid)?;
            saved.retype(dtype)?;
            // Let the old tree go before the new one is made.
            self.grid = AnyGrid::new(Spec::new(Storage::Sparse, OpKind::Sum, DType::I64, vec![0]))?;
            self.grid = self.usage.open(saved)?;
        }
        Ok(())
    }

    /// As `Saved::grow`.
    pub fn grow(&mut self, axes: &[Axis], gains: &[i64]) -> Result<()> {
        for grid in self.shadow.iter_mut().chain([&mut self.grid]) {
            let mut saved = take_contents(grid)?;
            saved.grow(axes, gains).context("cannot grow the grid")?;
            *grid = self.usage.open(saved).context("cannot grow the grid")?;
        }
        Ok(())
    }

    /// The bound after some updates. It is tightened first if the present type might not do.
    fn bound_after(&mut self, updates: &Updates, change: Change) -> Result<SizeBound> {
        let spec = self.grid.spec();
        let after = |bound: SizeBound| {
            let volumes = updates.boxes.corners().volumes(spec.shape.len());
            bound.after(change, &updates.values.array(), volumes)
        };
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
    fn widen_for(&mut self, updates: &Updates, change: Change) -> Result<()> {
        let spec = self.spec();
        if spec.modulus.is_some() {
            return Ok(());
        }
        let mut dtype = spec.dtype;
        if grows(spec) || !self.strict {
            dtype = updates.values.array().extremes().into_iter().flatten().fold(dtype, holding);
        }
        let mut bound = self.bound;
        if grows(spec) && spec.op != OpKind::Product && dtype != DType::F64 {
            bound = self.bound_after(updates, change)?;
            ensure!(bound.cells_fit(DType::I128), "a cell {TOO_LARGE}");
            if !fits_64_bits(self.spec(), bound) {
                dtype = DType::I128;
            }
        }
        self.convert(dtype)?;
        self.bound = bound;
        Ok(())
    }

    pub fn apply(&mut self, updates: &Updates) -> Result<()> {
        self.widen_for(updates, Change::Combine)?;
        for grid in self.shadow.iter_mut().chain([&mut self.grid]) {
            grid.apply_many(updates.boxes.corners(), Change::Combine, &updates.values.array())?;
        }
        Ok(())
    }

    /// As `AnyGrid::play`.
    pub fn play(
        &mut self,
        updates: &Updates,
        change: Change,
        queries: &Boxes,
        seen: &[usize],
    ) -> Result<Answers> {
        self.widen_for(updates, change)?;
        let values = updates.values.array();
        let play = |grid: &mut AnyGrid| {
            grid.play(updates.boxes.corners(), change, &values, queries.corners(), seen)
        };
        let answers = play(&mut self.grid)?;
        let sizes = self.shadow.as_mut().map(play).transpose()?;
        Ok(self.vet(answers, sizes, queries))
    }

    pub fn query(&self, queries: &Boxes) -> Result<Answers> {
        let query = |grid: &AnyGrid| grid.aggregate_many(queries.corners(), self.spec().op);
        let answers = query(&self.grid)?;
        let sizes = self.shadow.as_ref().map(query).transpose()?;
        Ok(self.vet(answers, sizes, queries))
    }

    /// Finds the first answer that may have wrapped. `sizes` are the shadow's answers.
    fn vet(&self, values: Array<'static>, sizes: Option<Array>, queries: &Boxes) -> Answers {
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
        Answers { op: spec.op, modulus: spec.modulus, sound, values, identities: self.identities() }
    }

    /// An empty box's answer in the type that the grid is held in, and in the one that was asked for.
    fn identities(&self) -> Option<[Scalar; 2]> {
        let (held, wanted) = (self.spec().dtype.range()?, self.wanted?.range()?);
        match self.spec().op {
            _ if self.spec().storage != Storage::Lazy => None,
            OpKind::Max => Some([held.0, wanted.0].map(Scalar::Int)),
            OpKind::Min => Some([held.1, wanted.1].map(Scalar::Int)),
            _ => None,
        }
    }

    /// The grid in a type that gives every aggregate at least roughly, for a picture.
    pub fn into_drawable(mut self) -> Result<AnyGrid> {
        if self.shadow.is_some() || grows(self.spec()) && !self.bound.totals_fit(DType::I128) {
            self.convert(DType::F64)?;
        }
        Ok(self.grid)
    }

    /// Whether a sparse grid can be saved in a type. Boxes that each fit it can still pile up past it.
    fn pile_fits(&self, saved: &Saved, dtype: DType) -> Result<bool> {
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
        let boxes_fit = saved.values.extremes().iter().flatten().all(signed);
        Ok(boxes_fit && self.grid.boxes_pile_within(dtype)?)
    }

    /// The contents, in the type that they are to be saved in.
    pub fn saved(&self) -> Result<Saved> {
        self.retyped(Saved::of(&self.grid)?)
    }

    /// As `saved`, with no copy of the cells where that can be spared.
    pub fn into_saved(mut self) -> Result<Saved> {
        let saved = take_contents(&mut self.grid)?;
        self.retyped(saved)
    }

    fn retyped(&self, mut saved: Saved) -> Result<Saved> {
        if let (Some(shadow), None) = (&self.shadow, &saved.boxes) {
            let sizes = SizeBound::of_cells(&shadow.all_cells()?);
            ensure!(sizes.cells_fit(DType::I128), "a cell {TOO_LARGE}");
        }
        let held = saved.spec.dtype;
        let Some(wanted) = self.wanted.filter(|&wanted| wanted != held) else { return Ok(saved) };
        let same_kind = wanted.range().is_some() == held.range().is_some();
        let may_fit = same_kind
            && (saved.boxes.is_none()
                || wanted.range().is_none()
                || self.pile_fits(&saved, wanted)?);
        if !(may_fit && saved.retype(wanted).is_ok()) {
            ensure!(
                !self.strict,
                "the cells outgrow {wanted}: leave out --dtype, or use a wider one"
            );
            note!("note: the cells are now {held}, since {wanted} cannot hold them");
        }
        Ok(saved)
    }
}

/// The answers to some queries, as far as they can be trusted.
pub struct Answers {
    pub op: OpKind,
    pub modulus: Option<u64>,
    values: Array<'static>,
    sound: usize,
    /// An answer that stands for another.
    identities: Option<[Scalar; 2]>,
}

impl Answers {
    pub fn get(&self, index: usize) -> Result<Scalar> {
        ensure!(index < self.sound, "the answer {TOO_LARGE}");
        Ok(match (self.values.get(index), self.identities) {
            (answer, Some([held, wanted])) if answer == held => wanted,
            (answer, _) => answer,
        })
    }
}
