//! An update: list the blocks that the box cuts, level by level, then run down and back up.
//!
//! The list comes from the box alone, before any block is read. So the loops over it have no
//! branch to mispredict, and can prefetch far ahead.

use super::geometry::{Geometry, LANES, LazyAxis, LazyLevel, MAX_LEVELS, Mask, Masks};
use super::store::{Store, lanes, lanes_mut};
use crate::algebra::lazy::{Action, Summary};
use crate::region::{MAX_RANK, Span, is_one_cell};
use crate::support::raw::{SimdLevel, StackVec, prefetch};

/// How many blocks ahead to prefetch.
const AHEAD: usize = 16;

/// A block that the box cuts, or one axis's share of it.
#[derive(Clone, Copy)]
pub struct Cut {
    block: usize,
    /// The position of the lane above that stands for the block.
    parent: usize,
    valid: Mask,
    covered: Mask,
    level: u8,
}

impl Cut {
    #[inline(always)]
    fn and(self, other: Cut) -> Cut {
        Cut {
            block: self.block + other.block,
            parent: self.parent + other.parent,
            valid: self.valid & other.valid,
            covered: self.covered & other.covered,
            level: self.level,
        }
    }

    #[inline(always)]
    fn is_cut(self) -> bool {
        self.covered != self.valid
    }
}

/// The blocks that a box meets along one axis.
#[derive(Clone, Copy)]
struct NodeRun<'a> {
    axis: &'a LazyAxis,
    above: &'a LazyAxis,
    first: usize,
    last: usize,
    ends: [Cut; 2],
}

impl<'a> NodeRun<'a> {
    #[inline(always)]
    fn new(axis: &'a LazyAxis, above: &'a LazyAxis, span: Span) -> Self {
        let (first, last) = (span.lo >> above.shift, (span.hi - 1) >> above.shift);
        let end = |place: usize| {
            let masks = axis.masks(place, span);
            Cut {
                block: place * axis.stride,
                parent: above.offset(place),
                valid: masks.valid,
                covered: masks.covered,
                level: 0,
            }
        };
        Self { axis, above, first, last, ends: [end(first), end(last)] }
    }

    #[inline(always)]
    fn ends(&self) -> &[Cut] {
        &self.ends[..1 + usize::from(self.first < self.last)]
    }

    /// The blocks between the ends, which the box covers on this axis.
    #[inline(always)]
    fn middle(&self) -> impl Iterator<Item = Cut> {
        (self.first + 1..self.last).map(|place| Cut {
            block: place * self.axis.stride,
            parent: self.above.offset(place),
            valid: !0,
            covered: !0,
            level: 0,
        })
    }

    /// Lists the cut blocks along the last axis. `cut` tells whether an earlier axis cuts them all.
    #[inline(always)]
    fn finish(&self, base: Cut, cut: bool, out: &mut Vec<Cut>) {
        for &end in self.ends() {
            if cut | end.is_cut() {
                out.push(base.and(end));
            }
        }
        if cut {
            out.extend(self.middle().map(|step| base.and(step)));
        }
    }
}

/// Lists the blocks that at least one axis cuts, in time proportional to their number.
fn list(runs: &[NodeRun], base: Cut, cut: bool, out: &mut Vec<Cut>) {
    let [run, later @ ..] = runs else { return };
    for &end in run.ends() {
        match later {
            [last] => last.finish(base.and(end), cut | end.is_cut(), out),
            _ => list(later, base.and(end), cut | end.is_cut(), out),
        }
    }
    match later {
        // Down the box's sides: one loop for each end of the last axis.
        [last] if !cut => {
            for &end in last.ends().iter().filter(|end| end.is_cut()) {
                out.extend(run.middle().map(|step| base.and(end).and(step)));
            }
        }
        [last] => run.middle().for_each(|step| last.finish(base.and(step), cut, out)),
        _ if cut || later.iter().flat_map(NodeRun::ends).any(|end| end.is_cut()) => {
            run.middle().for_each(|step| list(later, base.and(step), cut, out));
        }
        _ => {}
    }
}

#[inline(always)]
fn list_level(geometry: &Geometry, level: usize, spans: &[Span], out: &mut Vec<Cut>) {
    let (own, above) = (&geometry.levels[level], &geometry.levels[level + 1]);
    let base = Cut {
        block: own.start,
        parent: above.start * LANES,
        valid: !0,
        covered: !0,
        level: level as u8,
    };
    let mut all = StackVec::<NodeRun, MAX_RANK>::new();
    for (axis, above) in own.axes.iter().zip(&above.axes) {
        all.push(NodeRun::new(axis, above, spans[axis.source]));
    }
    list(&all, base, false, out);
}

/// Lists the cut blocks below the root, from the top down. Returns the root's own cut, and how many of
/// the list are nodes.
#[inline(always)]
fn list_box(geometry: &Geometry, spans: &[Span], out: &mut Vec<Cut>) -> (Cut, usize) {
    let root = geometry.root();
    let mut nodes = 0;
    for level in (0..root.level).rev() {
        nodes = out.len();
        list_level(geometry, level, spans, out);
    }
    let Masks { valid, covered, .. } = geometry.masks(&root, spans);
    (Cut { block: root.index, parent: 0, valid, covered, level: root.level as u8 }, nodes)
}

/// As `list_box`, for one axis. It goes down to both end cells, even through a block that the span
/// covers: asking would cost more.
#[inline(always)]
fn list_line(geometry: &Geometry, span: Span, out: &mut Vec<Cut>) -> (Cut, usize) {
    let last_cell = geometry.levels[0].axes[0].len - 1;
    let (mut top, mut nodes, mut parents) = (None, 0, 0);
    for (level, &LazyLevel { start, .. }) in geometry.levels.iter().enumerate().rev() {
        let lane_over = |cell: usize| cell >> (level as u32 * LANES.ilog2());
        let [first, last, edge] = [span.lo, span.hi - 1, last_cell].map(lane_over);
        let up_to = |lane: usize| Mask::MAX >> (LANES - 1 - lane % LANES);
        // Above the leaves, an end's own lane is left to the level below.
        let gap = u32::from(level > 0);
        let (after, before) = (Mask::MAX << (first % LANES) << gap, up_to(last) >> gap);
        let cut = |lane: usize, covered: Mask| {
            let place = lane / LANES;
            let valid = if place == edge / LANES { up_to(edge) } else { Mask::MAX };
            let (block, parent) = (start + place, parents + place);
            Cut { block, parent, valid, covered: covered & valid, level: level as u8 }
        };
        nodes = out.len();
        if top.is_none() {
            top = Some(cut(first, after & before));
        } else if first / LANES == last / LANES {
            out.push(cut(first, after & before));
        } else {
            out.extend([cut(first, after), cut(last, before)]);
        }
        parents = start * LANES;
    }
    (top.expect("a tree has a level"), nodes)
}

/// As `list_box`, for any number of axes. Every type of tree shares this one compiled copy.
#[inline(never)]
fn list_cuts(
    geometry: &Geometry,
    level: SimdLevel,
    spans: &[Span],
    out: &mut Vec<Cut>,
) -> (Cut, usize) {
    out.clear();
    level.run(
        #[inline(always)]
        || match &geometry.levels[0].axes[..] {
            [axis] => list_line(geometry, spans[axis.source], out),
            _ => list_box(geometry, spans, out),
        },
    )
}

#[inline(always)]
fn prefetch_block<T>(items: &[T], block: usize) {
    for lane in (0..LANES).step_by((64 / size_of::<T>().max(1)).max(1)) {
        prefetch(items, block * LANES + lane);
    }
}

impl<S: Summary, A: Action<S>> Store<S, A> {
    /// `cuts` is scratch space, kept between calls to spare an allocation.
    #[inline(always)]
    pub fn update(&mut self, spans: &[Span], action: A, cuts: &mut Vec<Cut>) {
        if is_one_cell(spans) {
            return self.update_cell(spans, action);
        }
        let root = self.geometry.root();
        let (top, nodes) = list_cuts(&self.geometry, self.level, spans, cuts);
        for cut in cuts.iter().take(AHEAD) {
            self.fetch(cut);
        }
        if root.level == 0 {
            return self.apply(&root, top.covered, action);
        }

        let safe = action.defers(self.total(root.level, root.index, top.valid));
        self.update_node(&top, A::identity(), action, safe);
        for (at, cut) in cuts[..nodes].iter().enumerate() {
            cuts.get(at + AHEAD).inspect(|ahead| self.fetch(ahead));
            let owed = self.take_tag(cut.parent);
            self.update_node(cut, owed, action, safe);
        }

        let (bits, leaves) = (self.bits, &cuts[nodes..]);
        let (cells, summaries, tags) = (&mut *self.cells, &mut *self.summaries, &mut *self.tags);
        for (at, cut) in leaves.iter().enumerate() {
            leaves.get(at + AHEAD).inspect(|ahead| prefetch_block(cells, ahead.block));
            let (block, owed) = (
                lanes_mut(cells, cut.block),
                std::mem::replace(&mut tags[cut.parent], A::identity()),
            );
            let caught_up = |cell| owed.on_cell(cell);
            bits.change_all(
                block,
                cut.valid,
                cut.covered,
                |cell| action.on_cell(caught_up(cell)),
                caught_up,
            );
            summaries[cut.parent] = bits.total(block, cut.valid, S::of);
        }

        for cut in cuts[..nodes].iter().rev() {
            self.summaries[cut.parent] = self.total(1, cut.block, cut.valid);
        }
    }

    /// As `update`, for one cell. Its path needs no list.
    #[inline(always)]
    fn update_cell(&mut self, cell: &[Span], action: A) {
        let mut path = StackVec::<usize, MAX_LEVELS>::new();
        path.extend(self.geometry.levels.iter().map(|level| level.lane_over(cell)));
        prefetch_block(&self.cells, path[0] / LANES);
        for level in (1..path.len()).rev() {
            let owed = self.take_tag(path[level]);
            if !owed.changes_nothing() {
                let below = self.geometry.block(level - 1, path[level - 1] / LANES);
                self.apply(&below, self.geometry.valid(&below), owed);
            }
        }
        self.cells[path[0]] = action.on_cell(self.cells[path[0]]);
        let valid_cells = self.geometry.levels[0].valid_around(cell);
        for level in 1..path.len() {
            self.summaries[path[level]] =
                self.total(level - 1, path[level - 1] / LANES, valid_cells);
        }
    }

    #[inline(always)]
    fn fetch(&self, cut: &Cut) {
        if cut.level == 0 {
            prefetch_block(&self.cells, cut.block);
        } else {
            prefetch_block(&self.summaries, cut.block);
            prefetch_block(&self.tags, cut.block);
        }
    }

    /// Applies what a node is owed to all its lanes, and then the action to the covered ones. `safe`
    /// says that the action defers on the whole grid.
    #[inline(always)]
    fn update_node(&mut self, cut: &Cut, owed: A, action: A, safe: bool) {
        let both = owed.then(action);
        let joins = |&tag: &A| owed.joins(tag) & both.joins(tag);
        if safe && action.joins(owed) && lanes(&self.tags, cut.block).iter().all(joins) {
            let (summaries, tags) =
                (lanes_mut(&mut self.summaries, cut.block), lanes_mut(&mut self.tags, cut.block));
            let Cut { valid, covered, .. } = *cut;
            self.bits.change_all(
                summaries,
                valid,
                covered,
                |old| both.on_summary(old),
                |old| owed.on_summary(old),
            );
            self.bits.change_all(tags, valid, covered, |tag| tag.then(both), |tag| tag.then(owed));
        } else {
            let block = self.geometry.block(cut.level.into(), cut.block);
            self.apply(&block, cut.valid, owed);
            self.apply(&block, cut.covered, action);
        }
    }
}
