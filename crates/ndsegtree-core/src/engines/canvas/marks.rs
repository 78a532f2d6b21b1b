//! Turning cells into bits, one for each cell that has some property.

use std::ops::Range;

use crate::algebra::Number;
use crate::engines::layout::Plane;
use crate::support::bits::WORD;
use crate::support::raw::{self, SimdLevel};

/// The cells that give their bits together.
const GROUP: usize = 16;

/// Which cells get a set bit. A NaN always does.
#[derive(Clone, Copy, PartialEq)]
pub enum Mark<T> {
    Nonzero,
    Above(T),
}

#[inline(always)]
fn is_above<T: Number>(cell: T, limit: T) -> bool {
    (cell > limit) | cell.nan()
}

impl<T: Number> Mark<T> {
    #[inline(always)]
    pub fn holds(self, cell: T) -> bool {
        match self {
            Self::Nonzero => cell != T::ZERO,
            Self::Above(limit) => is_above(cell, limit),
        }
    }

    /// Fills words with the bits of a run of an array. Bits past the run may be anything.
    #[inline(never)]
    pub fn read(self, level: SimdLevel, cells: &[T], run: Range<usize>, words: &mut [u64]) {
        // Whole groups are read, for as long as the array has them.
        let cells =
            &cells[run.start..cells.len().min(run.start + run.len().next_multiple_of(GROUP))];
        level.run(
            #[inline(always)]
            move || match self {
                Self::Nonzero => read_by(cells, words, |cell| cell != T::ZERO),
                Self::Above(limit) => read_by(cells, words, move |cell| is_above(cell, limit)),
            },
        );
    }
}

#[inline(always)]
fn bits_of_group<T: Copy>(group: &[T; GROUP], holds: impl Fn(T) -> bool) -> u16 {
    raw::keep_loop();
    raw::top_bits(std::array::from_fn(|lane| u8::from(holds(group[lane])) * 0xFF))
}

/// The bits of at most 64 cells.
#[inline(always)]
fn word_of<T: Copy>(cells: &[T], holds: impl Fn(T) -> bool + Copy) -> u64 {
    let (groups, rest) = cells.as_chunks();
    let mut word = rest.iter().rev().fold(0, |bits, &cell| bits << 1 | u64::from(holds(cell)));
    for group in groups.iter().rev() {
        word = word << GROUP | u64::from(bits_of_group(group, holds));
    }
    word
}

#[inline(always)]
fn read_by<T: Copy>(cells: &[T], words: &mut [u64], holds: impl Fn(T) -> bool + Copy) {
    let (whole, rest) = cells.as_chunks::<WORD>();
    for (word, cells) in words.iter_mut().zip(whole) {
        *word = word_of(cells, holds);
    }
    if let Some(word) = words.get_mut(whole.len()) {
        *word = word_of(rest, holds);
    }
}

/// The number of a plane's cells that are not zero.
#[inline(never)]
pub fn count_nonzero<T: Number>(level: SimdLevel, cells: &[T], plane: Plane) -> usize {
    let is_nonzero = |cell: T| cell != T::ZERO;
    level.run(
        #[inline(always)]
        move || {
            let mut count = 0;
            for run in plane.runs() {
                let (groups, rest) = cells[run.clone()].as_chunks();
                for group in groups {
                    count += bits_of_group(group, is_nonzero).count_ones() as usize;
                }
                // The last cells are read as a whole group too, unless the array ends first.
                let bits = match cells[run.end - rest.len()..].first_chunk() {
                    Some(group) => {
                        u64::from(bits_of_group(group, is_nonzero)) & ((1 << rest.len()) - 1)
                    }
                    None => word_of(rest, is_nonzero),
                };
                count += bits.count_ones() as usize;
            }
            count
        },
    )
}
