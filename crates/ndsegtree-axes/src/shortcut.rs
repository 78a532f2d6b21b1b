//! The cells of a usual range, by arithmetic with no branch, which vectorises.
//!
//! A range is usual if it lies on the axis, runs forwards, and takes whole cells, at least one. Any
//! other is left to a `Placer`, with which this agrees.

use crate::definition::{Axis, MAX_LEN};
use crate::extent::{self, Extent};
use crate::names::Form;
use crate::rules::{Cover, Rules};

/// Adding this to a float rounds it to a whole number, which is then in its low bits.
const ROUNDER: f64 = (3u64 << (f64::MANTISSA_DIGITS - 2)) as f64;
/// With more rounding than this, in cells, edges and centres are too close to tell apart this way.
const MOST_ROUNDING: f64 = 0.01;

/// What a [`Shortcut`] makes of a range.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Plain {
    /// Whether the range is usual. If it is not, the rest means nothing.
    pub is_usual: bool,
    /// The range's first cell, and one past its last.
    pub ends: [i64; 2],
}

#[derive(Clone, Copy, Debug)]
pub(super) struct OnIndices {
    base: i64,
    /// The range ends at `(first & a) + (second & b) + c`. AVX2 has no multiplication of 64 bits.
    terms: [i64; 3],
    most: i64,
}

impl OnIndices {
    #[inline(always)]
    pub fn cells(&self, first: i64, second: i64) -> Plain {
        let [a, b, c] = self.terms;
        let lo = first.wrapping_sub(self.base);
        let hi = (first & a).wrapping_add(second & b).wrapping_add(c);
        let is_usual = ((first | second | lo) >= 0) & (lo < hi) & (hi <= self.most);
        Plain { is_usual, ends: [lo, hi] }
    }
}

/// A way to take a place, measured in cells, to a whole number.
#[derive(Clone, Copy, Debug)]
struct Rounding {
    /// The result is the nearest whole number and `bias`, or one more if the place is over `limit`
    /// beyond that number.
    limit: f64,
    bias: i64,
}

impl Rounding {
    fn down(slack: f64) -> Self {
        Self { limit: (-slack).next_down(), bias: -1 }
    }

    fn up(slack: f64) -> Self {
        Self { limit: slack, bias: 0 }
    }

    #[inline(always)]
    fn of(self, place: f64) -> i64 {
        let shifted = place + ROUNDER;
        let nearest = shifted.to_bits().wrapping_sub(ROUNDER.to_bits()) as i64;
        let is_beyond = place - (shifted - ROUNDER) > self.limit;
        nearest.wrapping_add(self.bias + i64::from(is_beyond))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct OnExtent {
    extent: Extent,
    slack: f64,
    /// The range runs from `first + second * a` to `first * b + second * c`.
    terms: [f64; 3],
    /// How far into a cell the point lies that a range must hold.
    share: f64,
    roundings: [Rounding; 2],
    len: i64,
    pub falls: bool,
}

impl OnExtent {
    #[inline(always)]
    fn ends(&self, first: f64, second: f64) -> (f64, f64) {
        let [a, b, c] = self.terms;
        (first + second * a, first * b + second * c)
    }

    /// Where a usual range starts and ends on a rising axis, each as a cell and the ticks into it.
    #[inline(always)]
    pub fn places(&self, first: f64, second: f64) -> [(f64, f64); 2] {
        let (start, end) = self.ends(first, second);
        let (from, to) = (self.extent.in_cells(start), self.extent.in_cells(end));
        [extent::locate(from, self.slack), extent::locate(to, self.slack)]
    }

    #[inline(always)]
    pub fn cells(&self, first: f64, second: f64) -> Plain {
        let Self { extent, terms: [_, b, _], share, roundings, len, falls, .. } = *self;
        let (start, end) = self.ends(first, second);
        let (from, to) = (extent.in_cells(start), extent.in_cells(end));
        let (lo, hi) = (roundings[0].of(from - share), roundings[1].of(to - share));
        let is_inside = (0.0 <= from) & (to <= extent.len) & (hi <= len);
        // A size may be too small to move its end.
        let runs_forwards = (start <= end) & (second * b >= 0.0);
        Plain {
            is_usual: is_inside & runs_forwards & (lo < hi),
            ends: if falls { [len.wrapping_sub(hi), len.wrapping_sub(lo)] } else { [lo, hi] },
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Formula {
    Indices(OnIndices),
    Extent(OnExtent),
}

/// A quick way from the two numbers that give a range to its cells. For a single cell, give its
/// number twice. A label's number is its cell.
#[derive(Clone, Copy, Debug)]
pub struct Shortcut(pub(super) Formula);

impl Shortcut {
    /// The cells of a range that two whole numbers give.
    #[inline(always)]
    pub fn of_integers(&self, first: i64, second: i64) -> Plain {
        match &self.0 {
            Formula::Indices(formula) => formula.cells(first, second),
            Formula::Extent(formula) => formula.cells(first as f64, second as f64),
        }
    }

    /// The cells of a range that any two numbers give.
    #[inline(always)]
    pub fn of_reals(&self, first: f64, second: f64) -> Plain {
        const EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
        let is_whole = |number: f64| number as i64 as f64 == number && number < EXACT;
        match &self.0 {
            Formula::Extent(formula) => formula.cells(first, second),
            Formula::Indices(formula) if is_whole(first) && is_whole(second) => {
                formula.cells(first as i64, second as i64)
            }
            Formula::Indices(_) => Plain::default(),
        }
    }
}

impl Axis {
    /// The shortcut for ranges in a form, if the axis and the rules have one. Under overlap, it gives the cells that
    /// a range touches.
    pub(super) fn shortcut_to_cells(&self, form: Form, rules: &Rules) -> Option<Shortcut> {
        let formula = match self.extent() {
            Some(extent) => Formula::Extent(self.on_extent(extent, form, rules)?),
            None if self.is_time() => return None,
            None => Formula::Indices(self.on_indices(form, rules)?),
        };
        Some(Shortcut(formula))
    }

    fn on_indices(&self, form: Form, rules: &Rules) -> Option<OnIndices> {
        let base = if self.has_labels() { 0 } else { rules.base };
        let terms = match form {
            Form::Cell => [!0, 0, 1 - base],
            Form::End => [0, !0, i64::from(rules.inclusive) - base],
            Form::Size => [!0, !0, -base],
            Form::Centre => return None,
        };
        let [_, most] = self.fit(&(0..MAX_LEN)).ends;
        Some(OnIndices { base, terms, most })
    }

    fn on_extent(&self, extent: Extent, form: Form, rules: &Rules) -> Option<OnExtent> {
        let slack = Some(extent.rounding(0.0)).filter(|&slack| slack < MOST_ROUNDING)?;
        let (down, up) = (Rounding::down(slack), Rounding::up(slack));
        let (share, roundings) = match rules.cover {
            _ if form == Form::Cell => (0.0, [down, Rounding { bias: 0, ..down }]),
            Cover::Touch | Cover::Overlap => (0.0, [down, up]),
            Cover::Centre => (0.5, [up, up]),
            Cover::Start => (0.0, [up, up]),
        };
        let terms = match form {
            Form::Cell | Form::End => [0.0, 0.0, 1.0],
            Form::Size => [0.0, 1.0, 1.0],
            Form::Centre => [-0.5, 1.0, 0.5],
        };
        let (len, falls) = (self.cell_count() as i64, self.scale.falls());
        Some(OnExtent { extent, slack, terms, share, roundings, len, falls })
    }
}
