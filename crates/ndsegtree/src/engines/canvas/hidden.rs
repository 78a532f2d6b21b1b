//! Finding the updates that need not be made, because others hide them.
//!
//! A box is hidden if later assignments cover it. So is a maximum under greater maxima, or an OR under
//! others of the same value. Cover is tracked by whole tiles, which misses a few hidden boxes and costs
//! far less than painting.

use super::layout::Layout;
use super::tiling::Tiling;
use crate::algebra::Operator;
use crate::region::{self, Span};

/// The covering boxes must lie this deep on average for the search to be worth making.
const LEAST_DEPTH: usize = 3;
/// About this many tiles lie along the side of an average box, unless they would be too small.
const TILES_ALONG_BOX: usize = 6;
const LEAST_TILE_CELLS: usize = 64;

/// Boxes, end to end, which are named by their positions in the list.
#[derive(Clone, Copy)]
pub struct BoxList<'a> {
    pub layout: &'a Layout,
    pub spans: &'a [Span],
}

impl<'a> BoxList<'a> {
    #[inline(always)]
    pub fn get(self, entry: u32) -> &'a [Span] {
        let rank = self.layout.shape().len();
        &self.spans[entry as usize * rank..][..rank]
    }

    /// Sets `is_hidden` for the entries that are covered. `entries` has the strongest first: any entry that
    /// `covers` hides what comes after it.
    pub fn mark_hidden(
        self,
        entries: &[u32],
        covers: &dyn Fn(u32) -> bool,
        is_hidden: &mut [bool],
    ) {
        let Some(tiling) = self.tiling_for(entries, covers) else { return };
        let mut is_covered = vec![false; tiling.tiles.cell_count()];
        for &entry in entries {
            let spans = self.get(entry);
            let mut is_seen = false;
            tiling.tiles.for_each_plane(&tiling.met(spans), |plane| {
                is_seen = is_seen || plane.runs().any(|run| is_covered[run].contains(&false));
            });
            if !is_seen {
                is_hidden[entry as usize] = true;
            } else if covers(entry) {
                let inside = tiling.inside(spans);
                if !region::is_empty(&inside) {
                    tiling.tiles.for_each_plane(&inside, |plane| {
                        plane.runs().for_each(|run| is_covered[run].fill(true));
                    });
                }
            }
        }
    }

    /// Sets `is_hidden` for the entries that others make needless, among consecutive updates with one
    /// operator. `sort_key` orders the entries' values, and has at most 65 bits.
    pub fn mark_outdone(
        self,
        operator: Operator,
        entries: &[u32],
        sort_key: &dyn Fn(u32) -> i128,
        is_hidden: &mut [bool],
    ) {
        let needs_same_value = match operator {
            Operator::Min | Operator::Max => false,
            Operator::And | Operator::Or => true,
            _ => return,
        };
        if self.tiling_for(entries, &|_| true).is_none() {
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
            self.mark_hidden(group, &|_| true, is_hidden);
        }
    }

    /// Tiles that suit the covering boxes, if those lie deep enough.
    fn tiling_for(self, entries: &[u32], covers: &dyn Fn(u32) -> bool) -> Option<Tiling> {
        // A box counts by its volume, since the large boxes do most of the covering.
        let (mut volume, mut weighted_sides) = (0.0, [0.0; region::MAX_RANK]);
        for spans in entries.iter().filter(|&&entry| covers(entry)).map(|&entry| self.get(entry)) {
            let weight = region::volume(spans) as f64;
            volume += weight;
            for (sum, span) in weighted_sides.iter_mut().zip(spans) {
                *sum += weight * span.len() as f64;
            }
        }
        let side = |axis: usize| {
            let mean = (weighted_sides[axis] / volume) as usize;
            // An axis that the boxes take whole, such as an image's channels, need not be divided.
            if mean >= self.layout.len(axis) { usize::MAX } else { mean / TILES_ALONG_BOX }
        };
        let is_deep = volume >= (LEAST_DEPTH * self.layout.cell_count()) as f64;
        is_deep.then(|| Tiling::new(self.layout, side, LEAST_TILE_CELLS))
    }
}
