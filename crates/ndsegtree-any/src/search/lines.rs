//! Searching a sparse grid that has one axis besides its labels. The cells with the same labels form a line.

use std::collections::{BinaryHeap, HashMap};
use std::sync::atomic::AtomicBool;

use ndsegtree_core::algebra::{Number, Scalar};
use ndsegtree_core::engines::batch::Interrupt;
use ndsegtree_core::engines::canvas::Index;
use ndsegtree_core::engines::layout::Layout;
use ndsegtree_core::error::{Error, Result};
use ndsegtree_core::region::{self, Span, Spans};
use ndsegtree_core::support::memory;
use ndsegtree_core::windows::{
    Candidate, Frame, Limits, Pick, Ranking, Score, Window, greatest_up_to, offset_of, window_at,
};

use super::line::{LineSearch, ScoredLine, shared_starts};
use crate::runs::label_groups::LabelGroups;
use crate::runs::pieces::{blank_of, for_each_run_along};
use crate::saved::contents::Saved;

/// A grid with more lines than this is searched cell by cell.
const MOST_LINES: usize = 1 << 24;

/// The most windows that a search may find. A few boxes on a long line could otherwise give any number.
const MOST_FOUND: usize = 1 << 22;

/// About the bytes that each window takes that is found.
const FOUND_BYTES: usize = 512;

pub struct LinesSearch<'a> {
    saved: &'a Saved,
    frame: Frame,
    /// The axis along which the lines run.
    axis: usize,
    /// The lines of the box that is searched, as a grid in which `axis` has length 1.
    layout: Layout,
    /// The boxes that meet each line.
    groups: LabelGroups,
    /// The value of an untouched cell, and the one to read in its place.
    stand_in: Option<[Scalar; 2]>,
    interrupt: Interrupt<'a>,
}

const ONE: Span = Span { lo: 0, hi: 1 };

/// The position of each cell of a box, in row order.
fn positions(layout: &Layout, spans: &[Span]) -> Vec<usize> {
    let mut positions = Vec::new();
    layout.for_each_plane(spans, |plane| positions.extend(plane.runs().flatten()));
    positions
}

impl<'a> LinesSearch<'a> {
    /// `None` unless the grid is of this kind. Some window fits the frame.
    pub fn new(
        saved: &'a Saved,
        frame: Frame,
        stand_in: Option<[Scalar; 2]>,
        stop: Option<&'a AtomicBool>,
    ) -> Result<Option<Self>> {
        let (axes, within) = (saved.spec.coordinate_axes(), frame.within);
        let others: Vec<_> = (0..axes.len()).filter(|&axis| !axes[axis].has_labels()).collect();
        let (Some((lo, hi)), &[axis]) = (&saved.boxes, &others[..]) else { return Ok(None) };
        let shape: Vec<_> = within.with(axis, ONE).iter().map(|span| span.len()).collect();
        if region::cell_count(&shape) > MOST_LINES {
            return Ok(None);
        }
        Error::check_len("corners", saved.values.len() * axes.len(), lo.len().min(hi.len()))?;
        let layout = Layout::new(&shape);
        let span_of = |index: usize, at: usize| {
            let place = index * axes.len() + at;
            Span { lo: lo[place] as usize, hi: hi[place] as usize }
        };
        let groups = LabelGroups::new(saved.values.len(), span_of, &within, vec![axis])?;
        Ok(Some(Self { saved, frame, axis, layout, groups, stand_in, interrupt: Interrupt(stop) }))
    }

    fn line<K: Number>(&self, position: usize) -> Result<LineSearch<K>> {
        self.interrupt.check(0)?;
        memory::check_room(0)?;
        let (window, blank) = (self.frame.within[self.axis], blank_of(self.saved));
        let blank = self.stand_in.map_or(blank, |[_, value]| value).to();
        let mut line = LineSearch { edges: vec![window.lo], values: vec![] };
        let boxes = memory::collect(self.groups.boxes(position..position + 1))?;
        for_each_run_along(self.saved, self.axis, &boxes, &mut |run, value| {
            line.extend_to(run.lo.min(window.hi), blank)?;
            line.extend_to(run.hi.min(window.hi), value.to())
        })?;
        line.extend_to(window.hi, blank).map(|()| line)
    }

    /// Each place for a window on the axes of labels: the position of its first line, and its first corner.
    fn places(&self) -> impl Iterator<Item = (usize, Index)> {
        let (within, corners) =
            (self.frame.within, self.frame.corners().expect("some window fits"));
        let first_lines = corners.counted_from(&within).with(self.axis, ONE);
        positions(&self.layout, &first_lines).into_iter().map(move |position| {
            let mut corner = region::unravel(position, self.layout.shape());
            corner.iter_mut().zip(&*within).for_each(|(at, span)| *at += span.lo);
            (position, corner)
        })
    }

    /// The lines of the windows at one place, combined into one.
    fn bundle<K: Number>(&self, first_line: usize, score: Score) -> Result<LineSearch<K>> {
        let first = region::unravel(first_line, self.layout.shape());
        let first = Spans::of_cell(&first[..self.frame.within.len()]);
        let members = self.frame.cells_of(&first).with(self.axis, ONE);
        let mut line = self.line::<K>(first_line)?;
        for &other in &positions(&self.layout, &members)[1..] {
            line = line.joined(&self.line(other)?, score)?;
        }
        Ok(line)
    }

    /// The starts of the free windows at one place, as ranges in order.
    fn free_starts<K: Number>(&self, first_line: usize, limits: &Limits) -> Result<Vec<Span>> {
        let mut starts = vec![self.frame.corners().expect("some window fits")[self.axis]];
        let mut last_read = None::<(usize, LineSearch<K>)>;
        limits.for_each_run(self.frame.size(), self.axis, &mut |run| {
            let Some(limit) = greatest_up_to(run.limit).filter(|_| !starts.is_empty()) else {
                starts.clear();
                return Ok(());
            };
            let position =
                first_line + offset_of(&self.starting_at(run.first, 0), self.layout.strides());
            let line = match last_read.take() {
                Some((last, line)) if last == position => line,
                _ => self.line(position)?,
            };
            starts =
                shared_starts(&starts, &line.free_starts(run.len, limit)?, run.first[self.axis])?;
            last_read = Some((position, line));
            Ok(())
        })?;
        Ok(starts)
    }

    fn starting_at(&self, mut corner: Index, start: usize) -> Index {
        corner[self.axis] = start;
        corner
    }

    pub fn find_fit<K: Number>(&self, limits: &Limits, pick: &Pick) -> Result<Option<Window>> {
        let mut free = Vec::new();
        for (first_line, corner) in self.places() {
            let all_starts = self.free_starts::<K>(first_line, limits)?;
            memory::extend(&mut free, all_starts.into_iter().map(|starts| (corner, starts)))?;
        }
        let wanted = pick.wanted(self.axis);
        let best_of = |&(corner, starts): &(Index, Span)| {
            self.starting_at(corner, wanted.clamp(starts.lo, starts.hi - 1))
        };
        let corner = match pick {
            Pick::Random(random) => self.random_corner(&free, *random),
            _ => free.iter().map(best_of).min_by_key(|corner| (pick.measure(corner), *corner)),
        };
        Ok(corner.map(|corner| window_at(&corner, self.frame.size())))
    }

    /// The corner that a random number chooses, given the free starts on each bundle.
    fn random_corner(&self, free: &[(Index, Span)], random: u64) -> Option<Index> {
        let total = free.iter().map(|(_, starts)| starts.len() as u128).sum();
        let mut earlier = Pick::position_of(random, total);
        for &(corner, starts) in free {
            if earlier < starts.len() as u128 {
                return Some(self.starting_at(corner, starts.lo + earlier as usize));
            }
            earlier -= starts.len() as u128;
        }
        None
    }

    /// Fails if a sum of integers might pass 128 bits. Those of 64 bits are used only if no sum can pass them.
    fn check_sums<K: Number>(&self, line: &LineSearch<K>) -> Result<()> {
        let greatest = line.values.iter().map(|value| value.to_f64().abs()).fold(0.0, f64::max);
        if K::EXACT && greatest * self.frame.size[self.axis] as f64 >= 2f64.powi(126) {
            return Err(Error::Invalid("the sum of a window may not fit 128 bits".into()));
        }
        Ok(())
    }

    /// The position of a cell in the row order of the box that is searched.
    fn order_of(&self, corner: Index) -> u128 {
        let axes = corner.iter().zip(&*self.frame.within);
        axes.fold(0, |order, (&at, span)| order * span.len() as u128 + (at - span.lo) as u128)
    }

    /// The starts on one bundle at which a window would overlap one with another first corner.
    fn overlapping(&self, corner: Index, other: Index) -> Option<Span> {
        let len = self.frame.size[self.axis];
        let mut axes = self.frame.size().iter().enumerate();
        let meets =
            axes.all(|(axis, &len)| axis == self.axis || corner[axis].abs_diff(other[axis]) < len);
        meets.then(|| Span {
            lo: (other[self.axis] + 1).saturating_sub(len),
            hi: other[self.axis] + len,
        })
    }

    /// The tile of the windows' size that holds a corner. No two corners of windows that do not overlap share one.
    fn tile_of(&self, mut corner: Index) -> Index {
        corner.iter_mut().zip(self.frame.size()).for_each(|(start, len)| *start /= len);
        corner
    }

    /// The starts that a chosen window rules out, if a corner's is among them. `chosen` has their corners by tile.
    fn conflict(&self, corner: Index, chosen: &HashMap<Index, Index>) -> Option<Span> {
        let (own, size) = (self.tile_of(corner), self.frame.size());
        let reach = |axis: usize| usize::from(size[axis] > 1);
        let shape = Vec::from_iter((0..size.len()).map(|axis| 2 * reach(axis) + 1));
        (0..region::cell_count(&shape)).find_map(|neighbour| {
            let (mut tile, steps) = (own, region::unravel(neighbour, &shape));
            for axis in 0..size.len() {
                tile[axis] = (tile[axis] + steps[axis]).checked_sub(reach(axis))?;
            }
            let taken = self.overlapping(corner, *chosen.get(&tile)?)?;
            (taken.lo..taken.hi).contains(&corner[self.axis]).then_some(taken)
        })
    }

    pub fn find_best<K: Number>(
        &self,
        ranking: Ranking,
        count: usize,
    ) -> Result<Vec<(Window, Scalar)>> {
        let len = self.frame.size[self.axis];
        let fitting =
            self.frame.within.iter().zip(self.frame.size()).map(|(span, len)| span.len() / len);
        let most = count.min(fitting.fold(1, usize::saturating_mul));
        if most > MOST_FOUND {
            return Err(Error::Invalid(format!(
                "the count is {count}, but a search of a sparse grid finds at most 2^22 windows"
            )));
        }
        let mut bundles = Vec::new();
        for (first_line, corner) in self.places() {
            let line = self.bundle::<K>(first_line, ranking.score())?;
            if ranking.score() == Score::Sum {
                self.check_sums(&line)?;
            }
            memory::push(&mut bundles, (corner, ScoredLine::new(line, ranking)?))?;
        }
        let candidate = |bundle: usize, starts: Span| {
            let (start, score) = bundles[bundle].1.best_of(starts, len)?;
            let position = self.order_of(self.starting_at(bundles[bundle].0, start));
            Some(Candidate { ranking, score, position, rest: (bundle, starts, start) })
        };
        let mut candidates = Vec::new();
        for (bundle, (_, scored)) in bundles.iter().enumerate() {
            for starts in scored.line.blocks(len) {
                self.interrupt.check(0)?;
                memory::extend(&mut candidates, candidate(bundle, starts).into_iter())?;
            }
        }
        // Each window that is chosen may split a block in two.
        memory::reserve(&mut candidates, most)?;
        let mut heap = BinaryHeap::from(candidates);
        memory::check_room(most * FOUND_BYTES)?;
        let (mut chosen, mut by_tile) = (Vec::<(Index, K)>::new(), HashMap::new());
        while chosen.len() < count
            && let Some(Candidate { score, rest: (bundle, starts, start), .. }) = heap.pop()
        {
            self.interrupt.check(0)?;
            let corner = self.starting_at(bundles[bundle].0, start);
            let conflict = self.conflict(corner, &by_tile);
            if conflict.is_none() {
                chosen.push((corner, score));
                by_tile.insert(self.tile_of(corner), corner);
            }
            // The starts on either side of those that are now taken stay candidates.
            let taken = conflict.or(self.overlapping(corner, corner)).expect("it overlaps itself");
            let before = Span { hi: taken.lo, ..starts };
            let after = Span { lo: taken.hi, ..starts };
            for starts in [before, after].into_iter().filter(|starts| starts.lo < starts.hi) {
                heap.extend(candidate(bundle, starts));
            }
        }
        Ok(chosen
            .into_iter()
            .map(|(corner, score)| (window_at(&corner, self.frame.size()), score.into()))
            .collect())
    }
}
