//! Square-root decomposition on both axes, so that an operation costs O(√n √m).
//!
//! An axis has a slot for each cell, then each block's addend, then each block's sum.

use std::ops::Range;

use crate::race::{Region, Structure};

/// Runs of slots, each with one weight.
type Runs = [(Range<usize>, i64); 6];

#[derive(Clone, Copy)]
struct Axis {
    len: usize,
    block: usize,
    blocks: usize,
}

impl Axis {
    fn slots(self) -> usize {
        self.len + 2 * self.blocks
    }

    #[inline(always)]
    fn runs(self, range: &Range<usize>, query: bool) -> Runs {
        let (addends, sums) = (self.len, self.len + self.blocks);
        let whole = range.start.div_ceil(self.block)..range.end / self.block;
        let head = range.start..(whole.start * self.block).min(range.end);
        let tail = (whole.end * self.block).max(head.end)..range.end;
        let blocks = |start: usize| start + whole.start..start + whole.end.max(whole.start);
        let cut = |cells: &Range<usize>| {
            let slot = if query { addends } else { sums } + cells.start / self.block;
            (slot..slot + cells.len().min(1), cells.len() as i64)
        };
        let covered = if query {
            [(blocks(sums), 1), (0..0, 0)]
        } else {
            [(blocks(addends), 1), (blocks(sums), self.block as i64)]
        };
        let [first, second] = covered;
        [cut(&head), cut(&tail), (head, 1), (tail, 1), first, second]
    }
}

pub struct Sqrt {
    axes: [Axis; 2],
    slots: Vec<i64>,
}

impl Sqrt {
    pub fn new(shape: [usize; 2]) -> Self {
        let axes =
            shape.map(|len| Axis { len, block: len.isqrt(), blocks: len.div_ceil(len.isqrt()) });
        Self { axes, slots: super::filled(axes[0].slots() * axes[1].slots(), 0, true) }
    }

    #[inline(always)]
    fn visit(&mut self, region: &Region<2>, query: bool, mut visit: impl FnMut(&mut [i64], i64)) {
        let columns = self.axes[1].runs(&region[1], query);
        for (rows, row_weight) in self.axes[0].runs(&region[0], query) {
            for row in rows {
                let row = &mut self.slots[row * self.axes[1].slots()..];
                for (run, weight) in &columns {
                    visit(&mut row[run.clone()], row_weight * weight);
                }
            }
        }
    }
}

impl Structure<i64, 2> for Sqrt {
    #[inline(always)]
    fn update(&mut self, region: &Region<2>, value: i64) {
        self.visit(
            region,
            false,
            #[inline(always)]
            |slots, weight| slots.iter_mut().for_each(|slot| *slot += value * weight),
        );
    }

    #[inline(always)]
    fn query(&mut self, region: &Region<2>) -> i64 {
        let mut total = 0;
        self.visit(
            region,
            true,
            #[inline(always)]
            |slots, weight| total += slots.iter().sum::<i64>() * weight,
        );
        total
    }
}
