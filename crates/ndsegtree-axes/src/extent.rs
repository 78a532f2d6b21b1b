//! An axis whose cells divide a real interval.

use crate::error::AxisError;
use crate::point::{End, Interval, IntervalKind, Place, Point, clamped};

/// The ticks in a cell: whole for thirds, and for decimals of up to six places.
pub const TICKS: f64 = 9e6;

/// From this size on, floats are whole numbers.
const ALL_WHOLE: f64 = (1u64 << (f64::MANTISSA_DIGITS - 1)) as f64;

/// As `value.floor()`, which is a library call and does not vectorise.
#[inline(always)]
fn floor(value: f64) -> f64 {
    let shift = ALL_WHOLE.copysign(value);
    let rounded = if value.abs() < ALL_WHOLE { (value + shift) - shift } else { value };
    if rounded > value { rounded - 1.0 } else { rounded }
}

/// As `value.round()`, which is a library call and does not vectorise.
#[inline(always)]
fn nearest(value: f64) -> f64 {
    floor(value.abs() + 0.5f64.next_down()).copysign(value)
}

/// The cell that a place lies in, and the ticks from that cell's start. The place is measured in cells, and may
/// be off by `rounding`. If it misses a cell's edge, its centre or a tick by no more than that, it is on it:
/// 0.3 is the start of the fourth tenth, not the end of the third.
#[inline(always)]
pub fn locate(cells: f64, rounding: f64) -> (f64, f64) {
    let (edge, cell) = (nearest(cells), floor(cells));
    let within = cells - cell;
    let (ticks, tick) = (within * TICKS, nearest(within * TICKS));
    let is_inner_tick = (0.0 < tick) & (tick < TICKS) & (tick != TICKS / 2.0);
    let is_on_tick = is_inner_tick & ((ticks - tick).abs() <= rounding * TICKS);
    let is_on_centre = (within - 0.5).abs() <= rounding;
    let is_on_edge = ((cells - edge).abs() <= rounding) | !cells.is_finite();

    let offset = if is_on_tick { tick } else { ticks };
    let offset = if is_on_centre { TICKS / 2.0 } else { offset };
    if is_on_edge { (edge, 0.0) } else { (cell, offset) }
}

/// As `value as i128`, which is a library call.
#[inline]
fn index(value: f64) -> i128 {
    #[cold]
    #[inline(never)]
    fn wide(value: f64) -> i128 {
        clamped(value as i128)
    }
    if value.abs() < ALL_WHOLE { (value as i64).into() } else { wide(value) }
}

/// An interval from its least coordinate to its greatest. `Axis::oriented` mirrors a falling axis.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    least: f64,
    most: f64,
    pub len: f64,
}

impl Extent {
    #[inline]
    pub fn new(lo: f64, hi: f64, len: usize) -> Self {
        Self { least: lo.min(hi), most: lo.max(hi), len: len as f64 }
    }

    #[inline(always)]
    pub fn in_cells(&self, at: f64) -> f64 {
        (at - self.least) / (self.most - self.least) * self.len
    }

    /// How far, in cells, the rounding of decimals may have moved a coordinate.
    #[inline]
    pub fn rounding(&self, at: f64) -> f64 {
        let size = self.least.abs().max(self.most.abs()).max(at.abs());
        8.0 * f64::EPSILON * size / (self.most - self.least) * self.len
    }

    #[inline]
    pub fn place(&self, at: f64) -> Place {
        let (cell, offset) = locate(self.in_cells(at), self.rounding(at));
        Place { cell: index(cell), offset, width: TICKS }
    }

    #[inline]
    pub fn interval(&self, start: Point, end: End) -> Result<Interval, AxisError> {
        let start = real(start)?;
        let (from, to) = match end {
            End::Same => (start, start),
            End::Before(point) | End::Through(point) => (start, real(point)?),
            End::After(size) | End::Around(size) if size.to_f64() < 0.0 => {
                return Err(AxisError::Reversed);
            }
            End::After(size) => (start, start + size.to_f64()),
            End::Around(size) => (start - size.to_f64() / 2.0, start + size.to_f64() / 2.0),
            End::AfterTime(..) | End::AroundTime(..) => return Err(AxisError::WrongKind),
        };
        let order = from.partial_cmp(&to).ok_or(AxisError::Reversed)?;
        let kind = if end == End::Same { IntervalKind::Whole } else { IntervalKind::HalfOpen };
        let interval = Interval::new(self.place(from), self.place(to), kind);
        Ok(Interval { is_reversed: order.is_gt(), ..interval })
    }
}

#[inline]
pub fn real(point: Point) -> Result<f64, AxisError> {
    match point {
        Point::Real(value) if value.is_nan() => Err(AxisError::NotFinite(value.into())),
        Point::Real(value) => Ok(value),
        _ => Err(AxisError::WrongKind),
    }
}
