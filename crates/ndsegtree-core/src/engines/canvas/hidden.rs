//! Cutting away the parts of updates that others hide.
//!
//! A cell's update is hidden by a later assignment. So is a maximum by a greater maximum, or an OR by
//! another of the same value. Cover is tracked by whole tiles, which misses a few hidden cells and costs
//! far less than painting.

use crate::algebra::Operator;
use crate::engines::layout::{Layout, Tiling};
use crate::region::{self, Span, Spans};

/// The covering boxes must lie this deep on average for the search to be worth making.
const LEAST_DEPTH: usize = 3;
/// About this many tiles lie along the side of an average box, unless they would be too small.
const TILES_ALONG_BOX: usize = 6;
const LEAST_TILE_CELLS: usize = 64;
/// A box with fewer cells is kept whole unless all of it is hidden, since it is as quick to paint as to cut.
const LEAST_CUT_CELLS: usize = 1 << 13;

/// Boxes, end to end, of which each is an *entry* that is named by its position. A box that is wholly hidden
/// is left empty.
pub struct Trimmer<'a> {
    pub layout: &'a Layout,
    pub spans: &'a mut [Span],
}

/// What an entry does to older ones, and what may be done to it.
#[derive(Clone, Copy)]
pub struct Visibility {
    pub covers: bool,
    /// Whether its values are for the indices of its last axis, which must therefore stay as it is.
    pub has_list: bool,
}

/// The tiles that are covered so far.
struct Occluder {
    tiling: Tiling,
    is_covered: Vec<bool>,
    /// A large box of covered tiles, and its cells. Most of the older boxes of a deep log lie inside it.
    core: Spans,
    core_cells: Spans,
}

impl Occluder {
    fn new(tiling: Tiling) -> Self {
        let empty = Spans::from_fn(tiling.tiles.shape().len(), |_| Span::default());
        let is_covered = vec![false; tiling.tiles.cell_count()];
        Self { tiling, is_covered, core: empty, core_cells: empty }
    }

    #[inline(always)]
    fn has_in_core(&self, spans: &[Span]) -> bool {
        let pairs = spans.iter().zip(self.core_cells.iter());
        pairs.fold(true, |all, (span, core)| all & (core.lo <= span.lo) & (span.hi <= core.hi))
    }

    fn has_all(&self, tiles: &[Span]) -> bool {
        let mut has_all = true;
        self.tiling.tiles.for_each_plane(tiles, |plane| {
            has_all = has_all && plane.runs().all(|run| self.is_covered[run].iter().all(|&is| is));
        });
        has_all
    }

    fn add(&mut self, spans: &[Span]) {
        let inside = self.tiling.inside(spans);
        if region::is_empty(&inside) || self.has_all(&inside) {
            return;
        }
        self.tiling.tiles.for_each_plane(&inside, |plane| {
            plane.runs().for_each(|run| self.is_covered[run].fill(true));
        });
        if region::volume(&inside) > region::volume(&self.core) {
            self.core = inside;
        }
        while self.widen_core() {}
        self.core_cells = self.tiling.cells_in(&self.core);
    }

    /// Moves each side of the core out by one tile, where those tiles are covered. Returns whether any moved.
    fn widen_core(&mut self) -> bool {
        let volume = region::volume(&self.core);
        for axis in 0..self.core.len() {
            let Span { mut lo, mut hi } = self.core[axis];
            let has_layer = |at| self.has_all(&self.core.with(axis, Span { lo: at, hi: at + 1 }));
            lo -= usize::from(lo > 0 && has_layer(lo - 1));
            hi += usize::from(hi < self.tiling.tiles.len(axis) && has_layer(hi));
            self.core = self.core.with(axis, Span { lo, hi });
        }
        region::volume(&self.core) > volume
    }

    /// The least box that holds the uncovered tiles of a box, which is cut only along its first `axes`.
    fn uncovered(&self, spans: &[Span], axes: usize) -> Option<Spans> {
        let mut tiles = self.tiling.met(spans);
        if self.has_all(&tiles) {
            return None;
        }
        let axes = if region::volume(spans) < LEAST_CUT_CELLS { 0 } else { axes };
        for axis in 0..axes {
            let is_open =
                |&at: &usize| !self.has_all(&tiles.with(axis, Span { lo: at, hi: at + 1 }));
            let mut indices = tiles[axis].lo..tiles[axis].hi;
            let first = indices.find(is_open).expect("some tile is not covered");
            let last = indices.rfind(is_open).unwrap_or(first);
            tiles = tiles.with(axis, Span { lo: first, hi: last + 1 });
        }
        Some(Spans::shared(spans, &self.tiling.cells_in(&tiles)))
    }
}

impl Trimmer<'_> {
    #[inline(always)]
    pub fn get(&self, entry: u32) -> &[Span] {
        let rank = self.layout.shape().len();
        &self.spans[entry as usize * rank..][..rank]
    }

    /// Trims entries that have cells. The strongest comes first: one that `covers` hides those after it.
    pub fn trim(&mut self, entries: &[u32], role: &dyn Fn(u32) -> Visibility) {
        let covering = entries.iter().filter(|&&entry| role(entry).covers);
        let Some(tiling) = self.tiling_for(&mut covering.copied()) else { return };
        let mut cover = Occluder::new(tiling);
        let rank = self.layout.shape().len();
        for &entry in entries {
            let spans = &mut self.spans[entry as usize * rank..][..rank];
            if cover.has_in_core(spans) {
                spans[0].hi = spans[0].lo;
                continue;
            }
            let Visibility { covers, has_list } = role(entry);
            let Some(uncovered) = cover.uncovered(spans, rank - usize::from(has_list)) else {
                spans[0].hi = spans[0].lo;
                continue;
            };
            if covers {
                cover.add(spans);
            }
            spans.copy_from_slice(&uncovered);
        }
    }

    /// Trims consecutive entries that have cells, one operator and a number each. `sort_key` orders those
    /// numbers, and has at most 65 bits.
    pub fn trim_by_value(
        &mut self,
        operator: Operator,
        entries: &[u32],
        sort_key: &dyn Fn(u32) -> i128,
    ) {
        let needs_same_value = match operator {
            Operator::Min | Operator::Max => false,
            Operator::And | Operator::Or => true,
            _ => return,
        };
        if self.tiling_for(&mut entries.iter().copied()).is_none() {
            return;
        }
        // Of two equal values, such as 0.0 and -0.0, the newer stays in the cells.
        let strength =
            |entry| if operator == Operator::Min { !sort_key(entry) } else { sort_key(entry) };
        let mut keys: Vec<i128> =
            entries.iter().map(|&entry| strength(entry) << u32::BITS | i128::from(entry)).collect();
        keys.sort_unstable();
        let sorted: Vec<u32> = keys.into_iter().rev().map(|key| key as u32).collect();
        for group in sorted.chunk_by(|&a, &b| !needs_same_value || sort_key(a) == sort_key(b)) {
            self.trim(group, &|_| Visibility { covers: true, has_list: false });
        }
    }

    /// Tiles that suit some covering boxes, if those lie deep enough.
    fn tiling_for(&self, covering: &mut dyn Iterator<Item = u32>) -> Option<Tiling> {
        // A box counts by its volume, since the large boxes do most of the covering.
        let (mut volume, mut weighted_sides) = (0.0, [0.0; region::MAX_RANK]);
        for spans in covering.map(|entry| self.get(entry)) {
            let weight = region::volume(spans) as f64;
            volume += weight;
            for (sum, span) in weighted_sides.iter_mut().zip(spans) {
                *sum += weight * span.len() as f64;
            }
        }
        let side = |axis: usize| {
            let mean = (weighted_sides[axis] / volume).round() as usize;
            // An axis that the boxes take whole, such as an image's channels, need not be divided.
            if mean >= self.layout.len(axis) { usize::MAX } else { mean / TILES_ALONG_BOX }
        };
        let is_deep = volume >= (LEAST_DEPTH * self.layout.cell_count()) as f64;
        is_deep.then(|| Tiling::new(self.layout, &side, LEAST_TILE_CELLS))
    }
}
