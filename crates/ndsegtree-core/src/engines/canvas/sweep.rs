//! Adding a whole log or batch to the cells in O(boxes + cells).
//!
//! All the sums are exact, so the result depends neither on the method nor on the threads.

use std::sync::{Mutex, OnceLock};

use super::band_sums::{BandSums, Compiled};
use super::differences::{AsIs, BatchLoad, Counter, Encoding};
use super::limbs::{Decoding, Fixed, count_special, sum_of_specials};
use crate::algebra::exact::{Rounding, Sizes};
use crate::algebra::{Arithmetic, Element};
use crate::engines::batch::{Boxes, fill_from};
use crate::engines::layout::Layout;
use crate::error::{Error, Result};
use crate::support::parallel::{self, GRAIN};
use crate::support::raw::{self, Part, SimdLevel};

/// A sweep counts edges in 32 bits.
const MOST_BOXES: usize = i32::MAX as usize;

/// Boxes to be added.
#[derive(Clone, Copy)]
pub struct Additions<'a, T> {
    pub boxes: &'a dyn Boxes,
    /// One for all the boxes, or one for each.
    pub values: &'a [T],
}

impl<'a, T: Element> Additions<'a, T> {
    pub fn as_bits(self) -> Additions<'a, T::Bits> {
        Additions { boxes: self.boxes, values: bytemuck::cast_slice(self.values) }
    }
}

/// A vector of cells as one of their `Bits`, at the same address. It is put back when this is dropped.
pub struct AsBits<'a, T: Element> {
    owner: &'a mut Vec<T>,
    pub bits: Vec<T::Bits>,
}

impl<'a, T: Element> AsBits<'a, T> {
    pub fn of(owner: &'a mut Vec<T>) -> Self {
        Self { bits: bytemuck::cast_vec(std::mem::take(owner)), owner }
    }
}

impl<T: Element> Drop for AsBits<'_, T> {
    fn drop(&mut self) {
        *self.owner = bytemuck::cast_vec(std::mem::take(&mut self.bits));
    }
}

/// The type of `add_batch`.
pub type AddBatch<T> = fn(&Layout, SimdLevel, &mut Vec<T>, Option<T>, Additions<T>) -> Result<()>;

/// Adds a batch to an array, with each float cell's share of it summed exactly. `cells` and
/// `background` are as for `Sweep::run`. If a box is bad, the cells are spoilt.
#[inline(never)]
pub fn add_batch<T: Element>(
    layout: &Layout,
    level: SimdLevel,
    cells: &mut Vec<T>,
    background: Option<T>,
    additions: Additions<T>,
) -> Result<()> {
    // Difference arrays may take as much memory as sorting the boxes might.
    const BYTES_PER_BOX: usize = 128;
    let boxes = additions.boxes;
    if boxes.is_empty() || layout.shape().contains(&0) {
        return boxes.check();
    }
    let sweep = Sweep::new(layout, additions, level, boxes.len().saturating_mul(BYTES_PER_BOX));
    // Threads may come upon bad boxes in any order.
    sweep.run(cells, background).or_else(|error| boxes.check().and(Err(error)))
}

/// What a sweep needs, apart from the cells. Neither the batch nor the array is empty.
pub struct Sweep<'a, T> {
    layout: &'a Layout,
    additions: Additions<'a, T>,
    level: SimdLevel,
    /// The range of magnitudes among the values, if they are floats.
    sizes: Sizes,
    /// The most bytes that difference arrays may take.
    room: usize,
}

/// The cells that sums are added to.
struct Target<'a, T> {
    /// Every cell, or an empty vector with room for every cell.
    cells: &'a mut Vec<T>,
    /// The value of every cell, if they are all the same.
    background: Option<T>,
}

impl<T: Element> Target<'_, T> {
    /// Whether every cell is a positive zero.
    fn is_blank(&self) -> bool {
        self.background.is_some_and(|old| old.to_f64().to_bits() == 0)
    }
}

/// Adds the sums of a stretch of cells to a band, given their position in it.
type AddRow<'a, T, C> = &'a (dyn Fn(&mut Part<T>, usize, &[C]) + Sync);

/// Adds to a float, with one rounding.
#[inline(always)]
fn add_float<T: Element>(cell: T, amount: f64) -> T {
    T::of_f64(Rounding::towards::<T>().add(cell.to_f64(), amount))
}

fn sizes_of<T: Element>(values: &[T], level: SimdLevel) -> Sizes {
    let mut parts: Vec<_> = values.chunks(GRAIN).map(|part| (part, Sizes::NONE)).collect();
    parallel::chunks(&mut parts, 1, 2, &|_, own| {
        let (values, sizes) = &mut own[0];
        *sizes = level.run(
            #[inline(always)]
            || Sizes::of(values, T::to_f64),
        );
    });
    parts.into_iter().fold(Sizes::NONE, |all, (_, sizes)| all.and(sizes))
}

/// Whether every sum of some integers fits 32 bits, and so takes half the cache.
fn sums_are_short<T: Element>(Additions { boxes, values }: Additions<T>, level: SimdLevel) -> bool {
    let mut room = i32::MAX as u64 / (boxes.len() / values.len()) as u64;
    for part in values.chunks(GRAIN) {
        // A sum may wrap only if some size has high bits.
        let (bits, sum) = level.run(
            #[inline(always)]
            || {
                let sizes = part.iter().map(|value| value.amount().unsigned_abs());
                sizes.fold((0, 0u64), |(bits, sum), size| (bits | size, sum.wrapping_add(size)))
            },
        );
        if bits > i32::MAX as u64 || sum > room {
            return false;
        }
        room -= sum;
    }
    true
}

impl<'a, T: Element> Sweep<'a, T> {
    pub fn new(
        layout: &'a Layout,
        additions: Additions<'a, T>,
        level: SimdLevel,
        room: usize,
    ) -> Self {
        let Additions { boxes, values } = additions;
        let sizes = if T::EXACT { Sizes::NONE } else { sizes_of(values, level) };
        Self { layout, additions, level, sizes: sizes.repeated(boxes.len() / values.len()), room }
    }

    fn fixed_point(&self) -> Fixed {
        Fixed::of(self.sizes, self.additions.boxes.len())
    }

    /// The words that it takes to hold one sum.
    pub fn limbs(&self) -> usize {
        self.fixed_point().limbs()
    }

    /// `cells` has them all, or none but room for all. `background` is their value if they are all the
    /// same. If the boxes are good and the values finite, a failure changes nothing.
    #[inline(never)]
    pub fn run(&self, cells: &mut Vec<T>, background: Option<T>) -> Result<()> {
        if self.additions.boxes.len() > MOST_BOXES {
            return Err(Error::Invalid("a batch has fewer than 2^31 boxes".into()));
        }
        let target = Target { cells, background };
        if const { T::EXACT } { self.add_integers(target) } else { self.add_floats(target) }
    }

    fn add_integers(&self, target: Target<T>) -> Result<()> {
        if const { size_of::<T>() > size_of::<i32>() }
            && !sums_are_short(self.additions, self.level)
        {
            let add = |cell: T, sum| cell.plus(T::of_i64(sum));
            return self.pass(target, AsIs::<i64>::default(), T::amount, add);
        }
        let word_of = |value: T| value.amount() as i32;
        let add = |cell: T, sum: i32| cell.plus(sum.convert());
        self.pass(target, AsIs::<i32>::default(), word_of, add)
    }

    fn add_floats(&self, Target { cells, background }: Target<T>) -> Result<()> {
        self.add_finite(Target { cells, background })?;
        if self.sizes.are_all_finite() {
            return Ok(());
        }
        let add = |cell: T, counts| add_float(cell, sum_of_specials(counts));
        let count = |value: T| count_special(value.to_f64());
        self.pass(Target { cells, background: None }, AsIs::<i64>::default(), count, add)
    }

    fn add_finite(&self, target: Target<T>) -> Result<()> {
        let finite = |value: T| if value.finite() { value.to_f64() } else { 0.0 };
        match self.fixed_point() {
            Fixed::Nothing => self.pass(target, AsIs::<i32>::default(), |_| 0, |cell, _| cell),
            Fixed::Short(limbs) => {
                let word_of = move |value| limbs.encode(finite(value))[0] as i32;
                // With nothing to add to, a narrow float needs no detour through 64 bits.
                if let Some(unit) = limbs.whole_unit().filter(|_| target.is_blank()) {
                    let cell_of = move |_, sum: i32| sum.convert::<T>().times(T::of_f64(unit));
                    return self.pass(target, AsIs::<i32>::default(), word_of, cell_of);
                }
                self.pass(target, AsIs::<i32>::default(), word_of, move |cell, sum| {
                    add_float(cell, limbs.decode_short(sum))
                })
            }
            Fixed::Long(limbs) => {
                let word_of = move |value| limbs.encode(finite(value))[0];
                self.pass(target, AsIs::<i64>::default(), word_of, move |cell, sum| {
                    add_float(cell, limbs.decode(sum))
                })
            }
            Fixed::Two(limbs) => self.add_limbs(target, limbs, finite),
            Fixed::Four(limbs) => self.add_limbs(target, limbs, finite),
            Fixed::Any(limbs) => self.add_limbs(target, limbs, finite),
        }
    }

    /// A cell's old value is part of its exact sum.
    fn add_limbs(
        &self,
        target: Target<T>,
        limbs: impl Decoding + Compiled,
        finite: impl Fn(T) -> f64 + Copy + Sync,
    ) -> Result<()> {
        if target.is_blank() {
            return self
                .pass(target, limbs, finite, move |_, sum| T::of_f64(limbs.decode::<T>(sum)));
        }
        self.pass(target, limbs, finite, move |cell, sum| {
            T::of_f64(limbs.add_to::<T>(cell.to_f64(), sum))
        })
    }

    /// Sums `convert` of the values under an encoding, and makes each cell `add(cell, sum)`.
    fn pass<E: Compiled>(
        &self,
        target: Target<T>,
        encoding: E,
        convert: impl Fn(T) -> E::Value + Copy + Sync,
        add: impl Fn(T, E::Counter) -> T + Copy + Sync,
    ) -> Result<()> {
        let (Additions { boxes, values }, level) = (self.additions, self.level);
        let fill = |first: usize, out: &mut [E::Value]| {
            level.run(
                #[inline(always)]
                || fill_from(values, first, out, convert),
            );
        };
        let background = target.background;
        let add_row = |band: &mut Part<T>, start: usize, sums: &[E::Counter]| {
            level.run(
                #[inline(always)]
                || add_row(band, start, sums, background, add),
            );
        };
        let load = BatchLoad { boxes, values: &fill, encoding };
        add_to_bands(target, &E::band_sums(self.layout, load, level, self.room)?, &add_row)
    }
}

/// Shares the bands among the workers.
#[inline(never)]
fn add_to_bands<T: Element, C>(
    target: Target<T>,
    sums: &BandSums<C>,
    add_row: AddRow<T, C>,
) -> Result<()> {
    let BandSums { division, workers, visit } = sums;
    let lens = division.cells_in_each();
    let failure = OnceLock::new();
    raw::in_parts(target.cells, &lens, target.background.unwrap_or_default(), &mut |parts| {
        let queue = Mutex::new(parts.iter_mut().enumerate());
        let next_band = || queue.lock().ok()?.next();
        parallel::each_state(&mut Vec::from_iter(0..*workers), &|&mut worker| {
            while let Some((band, cells)) = next_band() {
                let mut add = |start: usize, sums: &[C]| add_row(cells, start, sums);
                if let Err(error) = visit(worker, &division.band(band), &mut add) {
                    failure.get_or_init(|| error);
                    return;
                }
                cells.finish();
            }
        });
    });
    failure.into_inner().map_or(Ok(()), Err)
}

#[inline(always)]
fn add_row<T: Copy, C: Counter>(
    band: &mut Part<T>,
    start: usize,
    sums: &[C],
    background: Option<T>,
    add: impl Fn(T, C) -> T,
) {
    // Old cells are not read if they need not be: on a fresh page, that is a fault of its own.
    match background {
        Some(old) => band.write(start, sums, |sum| add(old, sum)),
        None => {
            let cells = &mut band.first(start + sums.len())[start..];
            cells.iter_mut().zip(sums).for_each(|(cell, &sum)| *cell = add(*cell, sum));
        }
    }
}
