//! A grid that never gives a wrapped answer.
//!
//! The library's integers wrap. So the command keeps a bound on what the grid can hold, moves it to
//! a wider type before that bound is passed, and refuses what even 128 bits may not hold.

use anyhow::{Context, Result, bail, ensure};
use ndsegtree::any::{AnyGrid, Array, Change, DType, OpKind, Saved, Scalar, Spec, Storage};

use crate::batch::{Boxes, Updates};
use crate::number::{Number, show};

/// A little under 2^63 and 2^127, since the bounds are themselves rounded.
const I64_LIMIT: f64 = 9.22e18;
const I128_LIMIT: f64 = 1.7014e38;
const TOO_LARGE: &str = "may not fit 128 bits: use --dtype f64, or --modulus";

/// Which values a grid can take, checked one at a time so that an error has its line.
#[derive(Clone, Copy)]
pub struct Admission {
    /// The type that the user asked for.
    fixed: Option<DType>,
    /// The reason that only integers will do, if there is one.
    integers: Option<&'static str>,
    /// Whether the grid holds floats, or will by the time of the next value.
    pub floats: bool,
    /// Whether an integer so far would be rounded by a move to floats.
    fragile: bool,
}

impl Admission {
    pub fn new(spec: &Spec, fixed: Option<DType>) -> Self {
        let integers = match spec.op {
            _ if spec.modulus.is_some() => Some("--modulus"),
            OpKind::And | OpKind::Or | OpKind::Xor | OpKind::Gcd => Some("this --op"),
            _ => None,
        };
        let floats = spec.dtype.range().is_none();
        // Values are reduced by a modulus, and rounded by floats, before they reach a cell.
        let fixed =
            if floats { Some(DType::F64) } else { fixed.filter(|_| spec.modulus.is_none()) };
        Self { fixed, integers, floats, fragile: false }
    }

    #[inline]
    pub fn admit(&mut self, number: Number) -> Result<Scalar> {
        let (value, float) = (number.value, matches!(number.value, Scalar::Float(_)));
        if let Some(needs) = self.integers.filter(|_| float) {
            bail!("{needs} needs whole numbers of up to 128 bits, and {} is not one", show(value));
        }
        if let Some(dtype) = self.fixed {
            return value.cast(dtype).context("the --dtype is too narrow");
        }
        let (floats, fragile) = (self.floats | float, self.fragile | number.fragile);
        ensure!(
            !(floats && fragile),
            "no dtype keeps all the values exact, since some are integers that a float would round: use --dtype f64 to accept that"
        );
        (self.floats, self.fragile) = (floats, fragile);
        Ok(value)
    }
}

pub struct Exact {
    grid: AnyGrid,
    /// For an integer product: the same grid in floats, which knows the size of each answer.
    shadow: Option<AnyGrid>,
    /// The type to save in if the cells fit it, and whether it is an error if they do not.
    wanted: Option<DType>,
    strict: bool,
    /// Bounds on the size of a cell, and on the sum of the sizes of all cells.
    peak: f64,
    mass: f64,
    fragile: bool,
}

fn is_plain_integer(spec: &Spec) -> bool {
    spec.modulus.is_none() && spec.dtype.range().is_some()
}

/// Whether cells and answers can outgrow the values that went in.
fn grows(spec: &Spec) -> bool {
    is_plain_integer(spec)
        && (spec.storage == Storage::Lazy || matches!(spec.op, OpKind::Sum | OpKind::Product))
}

/// What a cell that no box has touched holds, in a min or max grid.
pub fn untouched(spec: &Spec) -> Option<Scalar> {
    let (least, most) = spec
        .dtype
        .range()
        .map_or((f64::NEG_INFINITY.into(), f64::INFINITY.into()), |(least, most)| {
            (least.into(), most.into())
        });
    match spec.op {
        _ if spec.storage == Storage::Lazy => None,
        OpKind::Min => Some(most),
        OpKind::Max => Some(least),
        _ => None,
    }
}

/// Changes the type of a grid's contents. Fails if a value does not fit.
fn retype(saved: &mut Saved, dtype: DType) -> Result<()> {
    if saved.spec.dtype == dtype {
        return Ok(());
    }
    let before = untouched(&saved.spec);
    saved.spec.dtype = dtype;
    saved.spec.check()?;
    let after = untouched(&saved.spec);
    let convert = |value: Scalar| match (value, after) {
        (_, Some(after)) if Some(value) == before => Ok(after),
        _ => value.cast(dtype),
    };
    saved.values.iter().try_for_each(|value| convert(value).map(drop))?;
    saved.values = Array::collect(
        saved.spec.wide(),
        saved.values.iter().map(|value| convert(value).unwrap_or(value)),
    )?;
    Ok(())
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

impl Exact {
    /// A new grid. The spec's type is the one asked for if `strict`, and otherwise where to start.
    pub fn new(mut spec: Spec, strict: bool) -> Result<Self> {
        let wanted = (strict || spec.op == OpKind::Product).then_some(spec.dtype);
        let mut shadow = None;
        if grows(&spec) && spec.op == OpKind::Product {
            spec.dtype = DType::F64;
            shadow = Some(AnyGrid::new(spec.clone())?);
            spec.dtype = DType::I128;
        } else if grows(&spec) && spec.dtype == DType::U64 {
            spec.dtype = DType::I64;
        }
        Ok(Self {
            grid: AnyGrid::new(spec)?,
            shadow,
            wanted,
            strict,
            peak: 0.0,
            mass: 0.0,
            fragile: false,
        })
    }

    /// A grid of saved contents, in the type `fixed` if there is one.
    pub fn load(mut saved: Saved, fixed: Option<DType>) -> Result<Self> {
        let sum = saved.spec.op == OpKind::Sum && grows(&saved.spec);
        if let (true, Some(_), Array::U64(values)) = (sum, &saved.boxes, &saved.values) {
            // A subtraction from unsigned cells is kept as its wrapped negative.
            let in_doubt =
                saved.spec.dtype == DType::U64 && values.iter().any(|&value| (value as i64) < 0);
            ensure!(
                !in_doubt,
                "this uint64 grid has a box of 2^63 or more, which may stand for a subtraction: rebuild it as int128"
            );
            saved.values = Array::collect(DType::I64, saved.values.iter())?;
        }
        if let Some(dtype) = fixed {
            retype(&mut saved, dtype).context("the --dtype cannot hold the grid's cells")?;
        }
        let wanted = Some(saved.spec.dtype);
        let sizes = saved.values.iter().map(|value| value.to_f64().abs());
        let (peak, mass) = match saved.boxes.take() {
            None => sizes.fold((0.0, 0.0), |(peak, mass), size| (size.max(peak), mass + size)),
            Some((lo, hi)) => {
                let boxes = Boxes { lo, hi };
                let bounds = sizes.zip(boxes.volumes(saved.spec.shape.len()));
                let bounds = bounds.fold((0.0, 0.0), |(peak, mass), (size, volume)| {
                    (peak + size, mass + size * volume)
                });
                saved.boxes = Some((boxes.lo, boxes.hi));
                bounds
            }
        };
        let rounds = |value: Scalar| {
            matches!(value, Scalar::Int(int) if value.to_f64() as i128 != int)
                && Some(value) != untouched(&saved.spec)
        };
        let fragile = peak >= 2f64.powi(53) && saved.values.iter().any(rounds);
        let mut shadow = None;
        if grows(&saved.spec) && saved.spec.op == OpKind::Product {
            let mut floats = saved.clone();
            retype(&mut floats, DType::F64)?;
            shadow = Some(floats.into_grid()?);
            retype(&mut saved, DType::I128)?;
        } else if grows(&saved.spec) {
            let dtype = if mass < I64_LIMIT && saved.spec.dtype != DType::I128 {
                DType::I64
            } else {
                DType::I128
            };
            retype(&mut saved, dtype)?;
        } else if saved.spec.dtype == DType::F32 {
            retype(&mut saved, DType::F64)?;
        }
        Ok(Self {
            grid: saved.into_grid()?,
            shadow,
            wanted,
            strict: fixed.is_some(),
            peak,
            mass,
            fragile,
        })
    }

    pub fn grid(&self) -> &AnyGrid {
        &self.grid
    }

    pub fn spec(&self) -> &Spec {
        self.grid.spec()
    }

    pub fn admission(&self) -> Admission {
        Admission {
            fragile: self.fragile,
            ..Admission::new(self.spec(), self.wanted.filter(|_| self.strict))
        }
    }

    fn convert(&mut self, dtype: DType) -> Result<()> {
        if let Some(shadow) = self.shadow.take_if(|_| dtype == DType::F64) {
            self.grid = shadow;
        } else if dtype != self.spec().dtype {
            ensure!(self.peak < I128_LIMIT || !grows(self.spec()), "a cell {TOO_LARGE}");
            let mut saved = Saved::of(&self.grid)?;
            retype(&mut saved, dtype)?;
            // Let the old tree go before the new one is made.
            self.grid = AnyGrid::new(Spec::new(Storage::Sparse, OpKind::Sum, DType::I64, vec![0]))?;
            self.grid = saved.into_grid()?;
        }
        Ok(())
    }

    /// The bounds after some updates.
    fn bounds(&self, updates: &Updates, change: Change) -> (f64, f64) {
        let sizes = updates.values.iter().map(|value| value.to_f64().abs());
        let step = |(peak, mass): (f64, f64), (size, volume): (f64, f64)| match change {
            Change::Multiply => (peak * size.max(1.0), mass * size.max(1.0)),
            Change::Assign => (peak.max(size), mass + size * volume),
            _ => (peak + size, mass + size * volume),
        };
        sizes.zip(updates.boxes.volumes(self.spec().shape.len())).fold((self.peak, self.mass), step)
    }

    /// Whether the bounds alone show that a lazy grid can take these updates in its present type.
    fn has_room(&self, updates: &Updates, change: Change) -> bool {
        let limit = if self.spec().dtype == DType::I128 { I128_LIMIT } else { I64_LIMIT };
        self.spec().storage != Storage::Lazy
            || !grows(self.spec())
            || self.bounds(updates, change).1 < limit
    }

    /// Moves to a type that holds what the updates will make, and returns their values in it.
    fn prepare(&mut self, updates: &Updates, change: Change) -> Result<Array<'static>> {
        let spec = self.spec().clone();
        if let Some(modulus) = spec.modulus.map(i128::from) {
            let reduce = |&value: &Scalar| {
                if let Scalar::Int(value) = value {
                    value.rem_euclid(modulus).into()
                } else {
                    value
                }
            };
            return Ok(Array::collect(spec.wide(), updates.values.iter().map(reduce))?);
        }
        let mut dtype = spec.dtype;
        if grows(&spec) || !self.strict {
            // A type of 64 bits holds the usual value, and the check is slow.
            let unusual = updates.values.iter().filter(|value| {
                !matches!(value, Scalar::Int(0..0x7fff_ffff)) || spec.dtype.size() < 8
            });
            dtype = unusual.fold(dtype, |dtype, &value| holding(dtype, value));
        }
        let mut bounds = (self.peak, self.mass);
        if grows(&spec) && spec.op != OpKind::Product && dtype != DType::F64 {
            if !self.has_room(updates, change) {
                // Multiplying makes the bounds run far ahead of the cells, and a lazy grid knows better.
                let whole = Boxes::whole(&spec.shape);
                let size = |op| {
                    self.grid
                        .aggregate(whole.ranges(spec.shape.len(), 0), op)
                        .map(|value| value.to_f64().abs())
                };
                self.peak = size(OpKind::Min)?.max(size(OpKind::Max)?);
                self.mass = self.peak * whole.volumes(spec.shape.len()).sum::<f64>();
            }
            bounds = self.bounds(updates, change);
            ensure!(bounds.0 < I128_LIMIT, "a cell {TOO_LARGE}");
            dtype = if bounds.1 < I64_LIMIT { dtype } else { DType::I128 };
        }
        self.convert(dtype)?;
        (self.peak, self.mass) = bounds;
        Ok(Array::collect(dtype, updates.values.iter().copied())?)
    }

    pub fn apply(&mut self, updates: &Updates) -> Result<()> {
        let values = self.prepare(updates, Change::Combine)?;
        for grid in self.shadow.iter_mut().chain([&mut self.grid]) {
            grid.apply_many(updates.boxes.corners(), Change::Combine, &values)?;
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
        let values = self.prepare(updates, change)?;
        let play = |grid: &mut AnyGrid| {
            grid.play(updates.boxes.corners(), change, &values, queries.corners(), seen)
        };
        let (answers, sizes) = (play(&mut self.grid)?, self.shadow.as_mut().map(play).transpose()?);
        Ok(self.vet(answers, sizes, queries))
    }

    pub fn query(&self, queries: &Boxes) -> Result<Answers> {
        let query = |grid: &AnyGrid| grid.aggregate_many(queries.corners(), self.spec().op);
        Ok(self.vet(query(&self.grid)?, self.shadow.as_ref().map(query).transpose()?, queries))
    }

    fn vet(&self, values: Array<'static>, sizes: Option<Array>, queries: &Boxes) -> Answers {
        let spec = self.spec();
        let sound = match sizes {
            Some(sizes) => sizes.iter().position(|size| size.to_f64().abs() >= I128_LIMIT),
            None if grows(spec) && spec.op == OpKind::Sum && self.mass >= I128_LIMIT => queries
                .volumes(spec.shape.len())
                .position(|volume| volume * self.peak >= I128_LIMIT),
            None => None,
        };
        Answers { sound: sound.unwrap_or(values.len()), values }
    }

    /// The grid in a type that gives every aggregate at least roughly, for a picture.
    pub fn into_drawable(mut self) -> Result<AnyGrid> {
        if self.shadow.is_some() || grows(self.spec()) && self.mass >= I128_LIMIT {
            self.convert(DType::F64)?;
        }
        Ok(self.grid)
    }

    /// The contents, in the type that they are to be saved in.
    pub fn saved(&self) -> Result<Saved> {
        let mut saved = Saved::of(&self.grid)?;
        if let (Some(shadow), None) = (&self.shadow, &saved.boxes) {
            ensure!(
                shadow.all_cells()?.iter().all(|cell| cell.to_f64().abs() < I128_LIMIT),
                "a cell {TOO_LARGE}"
            );
        }
        let held = saved.spec.dtype;
        let Some(wanted) = self.wanted.filter(|&wanted| wanted != held) else { return Ok(saved) };
        // Boxes that each fit a type can still pile up past it.
        let room = wanted.range().is_none_or(|(_, most)| {
            saved.boxes.is_none() || self.peak <= most.min(i64::MAX.into()) as f64
        });
        let mut narrowed = saved.clone();
        let fits = room
            && wanted.range().is_some() == held.range().is_some()
            && retype(&mut narrowed, wanted).is_ok();
        if fits {
            saved = narrowed;
        } else {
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
    values: Array<'static>,
    sound: usize,
}

impl Answers {
    pub fn get(&self, index: usize) -> Result<Scalar> {
        ensure!(index < self.sound, "the answer {TOO_LARGE}");
        Ok(self.values.get(index))
    }
}
