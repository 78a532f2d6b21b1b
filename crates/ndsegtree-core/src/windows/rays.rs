//! The order in which a search by skipping looks at corners. A *ray* is the corners that a window passes as it moves
//! along one axis, and a *band* is some rays that lie side by side.

use super::options::Pick;
use crate::engines::canvas::Index;
use crate::error::Result;
use crate::region::{self, Spans};

/// The rays in a band.
pub const BAND: usize = 16;

/// A random search tries one corner in so many, before it looks at them all.
const TRIED_SHARE: usize = 64;

/// Some corners in a row.
#[derive(Clone, Copy)]
pub struct Ray {
    pub first: Index,
    pub len: usize,
    pub is_backward: bool,
}

impl Ray {
    /// The index on its axis, so many corners on.
    #[inline(always)]
    fn step(&self, axis: usize, count: usize) -> usize {
        if self.is_backward {
            self.first[axis].wrapping_sub(count)
        } else {
            self.first[axis] + count
        }
    }
}

/// Gives the number of a ray's corners that come before its first free one.
pub type FirstFree<'a> = &'a dyn Fn(&Ray) -> Result<Option<usize>>;

/// The numbers below `count`, in an order that keeps neighbours far apart.
pub fn scattered(count: usize) -> impl Iterator<Item = usize> {
    let all = count.next_power_of_two();
    let mirrored = move |at: usize| at.reverse_bits().unbounded_shr(usize::BITS - all.ilog2());
    (0..all).map(mirrored).filter(move |&at| at < count)
}

/// A box of corners, as rays along an axis.
pub struct Rays<'a> {
    pub corners: Spans,
    pub axis: usize,
    pub first_free: FirstFree<'a>,
    pub is_allowed: &'a dyn Fn(&Index) -> bool,
}

impl Rays<'_> {
    fn count(&self) -> usize {
        region::volume(&self.corners) / self.corners[self.axis].len()
    }

    /// The axis along which rays with neighbouring numbers lie side by side, if there are several.
    pub fn across(&self) -> Option<usize> {
        (0..self.corners.len()).rfind(|&axis| axis != self.axis && self.corners[axis].len() > 1)
    }

    /// The whole ray with a number, in row order.
    fn ray(&self, mut number: usize) -> Ray {
        let mut first = Index::default();
        for (axis, span) in self.corners.iter().enumerate().rev() {
            let len = if axis == self.axis { 1 } else { span.len() };
            (number, first[axis]) = (number / len, span.lo + number % len);
        }
        Ray { first, len: self.corners[self.axis].len(), is_backward: false }
    }

    /// A ray without its first corners.
    #[inline]
    fn after(&self, mut ray: Ray, passed: usize) -> Ray {
        ray.first[self.axis] = ray.step(self.axis, passed);
        Ray { len: ray.len - passed, ..ray }
    }

    /// The rest of a ray, from its first corner that is free and allowed.
    fn free_part(&self, mut ray: Ray) -> Result<Option<Ray>> {
        // The first corner of an empty ray may lie outside the array.
        while ray.len > 0 {
            if !(self.is_allowed)(&ray.first) {
                ray = self.after(ray, 1);
                continue;
            }
            let Some(passed) = (self.first_free)(&ray)? else { break };
            ray = self.after(ray, passed);
            if (self.is_allowed)(&ray.first) {
                return Ok(Some(ray));
            }
        }
        Ok(None)
    }

    /// The part of a ray whose corners come before another in a pick's order. They come in that order along the ray.
    fn part_before(&self, ray: Ray, other: &Index, pick: &Pick) -> Ray {
        let (bound, mut corner) = ((pick.measure(other), other), ray.first);
        let (mut before, mut not_before) = (0, ray.len);
        while before < not_before {
            let middle = before.midpoint(not_before);
            corner[self.axis] = ray.step(self.axis, middle);
            match (pick.measure(&corner), &corner) < bound {
                true => before = middle + 1,
                false => not_before = middle,
            }
        }
        Ray { len: before, ..ray }
    }

    /// The two parts of a ray that lead away from its corner that a pick likes best.
    fn halves(&self, ray: Ray, pick: &Pick) -> [Ray; 2] {
        let behind = pick.wanted(self.axis).saturating_sub(ray.first[self.axis]).min(ray.len);
        let first = self.after(ray, behind.saturating_sub(1)).first;
        [self.after(ray, behind), Ray { first, len: behind, is_backward: true }]
    }

    /// The free corner that comes first in a pick's order. `first_of_band` gives the number of corners that are blocked
    /// on every ray of a band, given its first ray.
    pub fn best(&self, pick: &Pick, first_of_band: FirstFree) -> Result<Option<Index>> {
        let side = self.across().map_or(1, |across| self.corners[across].len());
        let bands_in_side = side.div_ceil(BAND);
        let (mut best, count) = (None::<Index>, self.count() / side * bands_in_side);
        // A free window is costly to confirm, and few rays improve on the best so far if they are scattered.
        let is_row_order = matches!(pick, Pick::First);
        let bands: &mut dyn Iterator<Item = usize> =
            if is_row_order { &mut (0..count) } else { &mut scattered(count) };
        for band in bands {
            let skipped = band % bands_in_side * BAND;
            let whole = self.ray(band / bands_in_side * side + skipped);
            if is_row_order && best.is_some_and(|best| best < whole.first) {
                break;
            }
            for half in self.halves(whole, pick).into_iter().filter(|half| half.len > 0) {
                best =
                    self.best_of_band(half, BAND.min(side - skipped), best, pick, first_of_band)?;
            }
        }
        Ok(best)
    }

    /// The best of a corner and of those of a band, which is a ray and the next ones, `count` in all.
    fn best_of_band(
        &self,
        mut first: Ray,
        count: usize,
        mut best: Option<Index>,
        pick: &Pick,
        first_of_band: FirstFree,
    ) -> Result<Option<Index>> {
        let across = self.across().unwrap_or(self.axis);
        if let Some(best) = &best {
            // No ray of the band has more corners that could win than the one that the pick likes best.
            let (mut favoured, lowest) = (first, first.first[across]);
            favoured.first[across] = pick.wanted(across).clamp(lowest, lowest + count - 1);
            first.len = self.part_before(favoured, best, pick).len;
        }
        let Some(passed) = first_of_band(&first)? else { return Ok(best) };
        for aside in scattered(count) {
            let mut ray = self.after(first, passed);
            ray.first[across] += aside;
            let ray = best.map_or(ray, |best| self.part_before(ray, &best, pick));
            best = self.free_part(ray)?.map(|free| free.first).or(best);
        }
        Ok(best)
    }

    /// Any free corner, each with the same chance.
    pub fn random(&self, mut seed: u64) -> Result<Option<Index>> {
        let mut below =
            |count: usize| Pick::position_of(next_random(&mut seed), count as u128) as usize;
        for _ in 0..region::volume(&self.corners) / TRIED_SHARE {
            let whole = self.ray(below(self.count()));
            let corner = Ray { len: 1, ..self.after(whole, below(whole.len)) };
            if self.free_part(corner)?.is_some() {
                return Ok(Some(corner.first));
            }
        }
        // The free corners are few, so each in turn replaces the choice with a chance of one in their count so far.
        let (mut chosen, mut count) = (None, 0);
        for number in 0..self.count() {
            let mut rest = self.ray(number);
            while let Some(free) = self.free_part(rest)? {
                count += 1;
                if below(count) == 0 {
                    chosen = Some(free.first);
                }
                rest = self.after(free, 1);
            }
        }
        Ok(chosen)
    }
}

/// A step of the generator SplitMix64.
fn next_random(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let mixed = (*state ^ *state >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    mixed ^ mixed >> 31
}
