//! Making many updates in order, one band of the array at a time.
//!
//! A loop over large boxes streams each of them through memory. Here the array is halved until a part
//! fits the cache, and all the updates are made on that band before the next. Each cell still gets its
//! updates in their order, so the result is that of the loop, whatever the threads.

use crate::engines::layout::Layout;
use crate::region::{Span, Spans};
use crate::support::parallel;

const BAND_BYTES: usize = 256 << 10;

/// Makes one update on a band. It is given the entry, the part of its box that lies in the band, the same
/// part counted from the band's start, and the band's cells.
pub type PaintPart<'a, T> = &'a (dyn Fn(u32, &[Span], &[Span], &mut [T]) + Sync);

pub struct Replay<'a, T> {
    pub layout: &'a Layout,
    /// The boxes, end to end. An entry is a position in this list.
    pub spans: &'a [Span],
    pub paint: PaintPart<'a, T>,
}

impl<T: Send> Replay<'_, T> {
    #[inline(always)]
    fn get(&self, entry: u32) -> &[Span] {
        let rank = self.layout.shape().len();
        &self.spans[entry as usize * rank..][..rank]
    }

    /// Makes the updates of some entries, in the order given.
    #[inline(never)]
    pub fn run(&self, entries: &[u32], cells: &mut [T]) {
        let shape = self.layout.shape();
        self.run_in(
            Spans::from_fn(shape.len(), |axis| Span { lo: 0, hi: shape[axis] }),
            entries,
            cells,
        );
    }

    /// As `run`, one whole box after another.
    pub fn run_in_turn(&self, entries: &[u32], cells: &mut [T]) {
        for &entry in entries {
            (self.paint)(entry, self.get(entry), self.get(entry), cells);
        }
    }

    /// `cells` are those of a window that is contiguous, and every entry meets the window.
    #[inline(never)]
    fn run_in(&self, window: Spans, entries: &[u32], cells: &mut [T]) {
        if size_of_val(cells) <= BAND_BYTES || entries.is_empty() {
            for &entry in entries {
                let part = Spans::shared(self.get(entry), &window);
                (self.paint)(entry, &part, &part.counted_from(&window), cells);
            }
            return;
        }
        let axis = window.iter().position(|span| span.len() > 1).expect("it has many cells");
        let Span { lo, hi } = window[axis];
        let middle = lo.midpoint(hi);
        let (first, second) = cells.split_at_mut((middle - lo) * self.layout.stride(axis));
        let run_half = |half: Span, cells: &mut [T]| {
            let entries = entries_meeting(self.spans, window.len(), entries, axis, half);
            self.run_in(window.with(axis, half), &entries, cells);
        };
        parallel::join(true, &mut || run_half(Span { lo, hi: middle }, first), &mut || {
            run_half(Span { lo: middle, hi }, second)
        });
    }
}

/// The entries whose boxes meet a span on some axis.
fn entries_meeting(
    spans: &[Span],
    rank: usize,
    entries: &[u32],
    axis: usize,
    span: Span,
) -> Vec<u32> {
    let meets = |&entry: &u32| spans[entry as usize * rank + axis].overlap(span) > 0;
    entries.iter().copied().filter(meets).collect()
}
