//! An axis whose cells divide a real interval.

use super::error::AxisError;
use super::point::{End, Interval, Kind, Place, Point, clamped};

/// The ticks in a cell: whole for thirds, and for decimals of up to six places.
pub const TICKS: f64 = 9e6;

/// From this size on, floats are whole numbers.
const ALL_WHOLE: f64 = (1u64 << (f64::MANTISSA_DIGITS - 1)) as f64;

/// As `value.floor()`, which is a library call.
#[inline]
fn floor(value: f64) -> f64 {
    if value.abs() >= ALL_WHOLE {
        return value;
    }
    let truncated = value as i64 as f64;
    truncated - f64::from(truncated > value)
}

/// As `value.round()`, which is a library call.
#[inline]
fn nearest(value: f64) -> f64 {
    let almost_half = 0.5f64.next_down().copysign(value);
    if value.abs() < ALL_WHOLE { (value + almost_half) as i64 as f64 } else { value }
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

    /// A coordinate that misses a cell's edge, its centre or a tick by no more than rounding is on
    /// it: 0.3 is the start of the fourth tenth, not the end of the third.
    #[inline]
    pub fn place(&self, at: f64) -> Place {
        let (cells, rounding) = (self.in_cells(at), self.rounding(at));
        let edge = nearest(cells);
        if (cells - edge).abs() <= rounding || !cells.is_finite() {
            return Place::edge(index(edge), TICKS);
        }
        let cell = floor(cells);
        let within = cells - cell;
        let (ticks, tick) = (within * TICKS, nearest(within * TICKS));
        let is_inner_tick = 0.0 < tick && tick < TICKS && tick != TICKS / 2.0;
        let offset = match (ticks - tick).abs() <= rounding * TICKS {
            _ if (within - 0.5).abs() <= rounding => TICKS / 2.0,
            true if is_inner_tick => tick,
            _ => ticks,
        };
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
            End::AfterNanos(_) | End::AroundNanos(_) => return Err(AxisError::WrongKind),
        };
        let order = from.partial_cmp(&to).ok_or(AxisError::Reversed)?;
        let kind = if end == End::Same { Kind::Whole } else { Kind::HalfOpen };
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
