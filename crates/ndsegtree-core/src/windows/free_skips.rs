//! Finding a free window by skipping, which serves any [`Limits`].
//!
//! The window is cut into runs along one axis, and moves along that axis. If a run holds a blocked cell, the window
//! can move until the run has passed that cell. So each run is read from its leading end, where a blocked cell
//! gives the longest skip.
//!
//! The windows on a band of neighbouring [rays](super::rays) share most of a large footprint. Where that shared part is
//! blocked, they all are, so it is searched for first.

use super::limits::{Limits, greatest_up_to, offset_of};
use super::options::{Frame, Pick, Window, window_at};
use super::rays::{BAND, Ray, Rays, scattered};
use crate::algebra::Number;
use crate::engines::batch::Interrupt;
use crate::engines::canvas::{Index, Mark};
use crate::engines::layout::Layout;
use crate::error::Result;
use crate::support::raw::SimdLevel;
use crate::support::{bits, memory};

/// The most cells of a run that are read at a time.
const READ: usize = 256;
/// The runs whose ends are tested together.
const PROBES: usize = 4;
#[derive(Clone, Copy)]
pub struct SkipSearch<'a> {
    pub layout: &'a Layout,
    pub frame: Frame,
    pub interrupt: Interrupt<'a>,
    /// Whether the window with a first corner may be found at all.
    pub is_allowed: &'a dyn Fn(&Index) -> bool,
}

/// A run of the window. Its cells are counted from the window's first corner.
#[derive(Clone, Copy)]
struct Run<T> {
    /// Its last cell, and its first.
    ends: [usize; 2],
    len: usize,
    limit: T,
}

/// A window as runs, on an array.
struct Runs<'a, T> {
    cells: &'a [T],
    runs: Vec<Run<T>>,
    /// The step between the cells of a run.
    stride: usize,
    level: SimdLevel,
    interrupt: Interrupt<'a>,
}

/// Orders so many runs, given the length of each. Long runs give long skips, so they come first. Neighbours are kept
/// apart, since they tend to be blocked together.
fn reading_order(count: usize, len_of: &dyn Fn(usize) -> usize) -> Result<Vec<usize>> {
    let longest = (0..count).map(len_of).max().unwrap_or(1);
    let mut order = memory::with_capacity(count)?;
    for quarter in 0..4 {
        let is_in_quarter = |&index: &usize| (longest - len_of(index)) * 4 / longest == quarter;
        if order.len() < count {
            order.extend(scattered(count).filter(is_in_quarter));
        }
    }
    Ok(order)
}

impl<'a, T: Number> Runs<'a, T> {
    /// `None` if some limit is below every cell.
    fn new(
        search: &SkipSearch<'a>,
        cells: &'a [T],
        limits: &Limits,
        axis: usize,
    ) -> Result<Option<Self>> {
        let strides = search.layout.strides();
        let (mut in_order, mut can_be_free) = (Vec::new(), true);
        limits.for_each_run(search.frame.size(), axis, &mut |run| {
            let first = offset_of(&run.first, strides);
            let ends = [first + (run.len - 1) * strides[axis], first];
            let limit = greatest_up_to::<T>(run.limit);
            can_be_free &= limit.is_some();
            memory::push(&mut in_order, Run { ends, len: run.len, limit: limit.unwrap_or(T::ZERO) })
        })?;
        let order = reading_order(in_order.len(), &|index| in_order[index].len)?;
        let runs = memory::collect(order.into_iter().map(|index| in_order[index]))?;
        let (level, interrupt) = (SimdLevel::detect(), search.interrupt);
        Ok(can_be_free.then_some(Self { cells, runs, stride: strides[axis], level, interrupt }))
    }

    /// The number of a ray's corners that come before its first free one. The ray's first corner is at `start`.
    #[inline(never)]
    fn first_free(&self, start: usize, ray: &Ray) -> Result<Option<usize>> {
        let step = if ray.is_backward { self.stride.wrapping_neg() } else { self.stride };
        let leading = usize::from(ray.is_backward);
        // Most corners fail at the end of one of the first runs. Testing those together takes one branch, which is easy to predict.
        let mut probes = [(0, Mark::Above(T::ZERO)); PROBES];
        let mut probed_skip = usize::MAX;
        for (index, probe) in probes.iter_mut().enumerate() {
            let run = self.runs[index % self.runs.len()];
            *probe = (run.ends[leading], Mark::Above(run.limit));
            probed_skip = probed_skip.min(run.len);
        }
        let mut passed = 0;
        while passed < ray.len {
            let corner = start.wrapping_add(passed.wrapping_mul(step));
            let is_blocked =
                |&(end, mark): &(usize, Mark<T>)| u32::from(mark.holds(self.cells[corner + end]));
            // `black_box` keeps the compiler from making a branch for each probe.
            if std::hint::black_box(probes.iter().map(is_blocked).sum::<u32>()) > 0 {
                passed += probed_skip;
                continue;
            }
            self.interrupt.check(0)?;
            let is_blocked_at_end = |run: &&Run<T>| {
                Mark::Above(run.limit).holds(self.cells[corner + run.ends[leading]])
            };
            let longest_skip = self.runs.iter().find(is_blocked_at_end).map(|run| run.len);
            let skip_of = |run| self.skip_of(run, corner, ray.is_backward);
            match longest_skip.or_else(|| self.runs.iter().find_map(skip_of)) {
                Some(skip) => passed += skip,
                None => return Ok(Some(passed)),
            }
        }
        Ok(None)
    }

    /// How far the window at a corner must move for a run to pass all its blocked cells, if it has any.
    #[inline]
    fn skip_of(&self, run: &Run<T>, corner: usize, is_backward: bool) -> Option<usize> {
        let (mark, first) = (Mark::Above(run.limit), corner + run.ends[1]);
        if is_backward || self.stride > 1 {
            let is_blocked = |&at: &usize| mark.holds(self.cells[first + at * self.stride]);
            return match is_backward {
                true => (0..run.len).find(is_blocked).map(|at| run.len - at),
                false => (0..run.len).rfind(is_blocked).map(|at| at + 1),
            };
        }
        let (mut words, mut unread) = ([0; READ / bits::WORD], run.len);
        while unread > 0 {
            let count = unread.min(READ);
            unread -= count;
            let read = first + unread..first + unread + count;
            mark.read(self.level, self.cells, read, &mut words[..count.div_ceil(bits::WORD)]);
            if let Some(at) = bits::last_set(&words, 0..count) {
                return Some(unread + at + 1);
            }
        }
        None
    }
}

impl<'a> SkipSearch<'a> {
    /// The limits and the pick have been checked.
    pub fn find<T: Number>(
        &self,
        cells: &'a [T],
        limits: &Limits,
        pick: &Pick,
    ) -> Result<Option<Window>> {
        let Some(corners) = self.frame.corners() else { return Ok(None) };
        let (axis, strides) = (limits.run_axis(&self.frame), self.layout.strides());
        let Some(runs) = Runs::new(self, cells, limits, axis)? else { return Ok(None) };
        let first_free = &|ray: &Ray| runs.first_free(offset_of(&ray.first, strides), ray);
        let rays = Rays { corners, axis, first_free, is_allowed: self.is_allowed };
        let shared = match (pick, rays.across()) {
            (Pick::Random(_), _) | (_, None) => None,
            (_, Some(across)) => limits.shared_by(BAND, self.frame.size(), across)?,
        };
        let shared_runs =
            shared.map_or(Ok(None), |shared| Runs::new(self, cells, &shared, axis))?;
        let first_of_band = |ray: &Ray| match &shared_runs {
            Some(runs) => runs.first_free(offset_of(&ray.first, strides), ray),
            None => Ok((ray.len > 0).then_some(0)),
        };
        let corner = match *pick {
            Pick::Random(seed) => rays.random(seed),
            _ => rays.best(pick, &first_of_band),
        };
        Ok(corner?.map(|corner| window_at(&corner, self.frame.size())))
    }
}
