//! A hash table of a list of single cells, in which those at one place are combined.

use std::hash::{BuildHasher, RandomState};

use super::box_list::BoxList;
use crate::algebra::Algebra;
use crate::error::Result;
use crate::region::Span;
use crate::support::memory;

const VACANT: u32 = u32::MAX;

pub struct CellTable<T> {
    /// Odd, and random, so that no input is slow every time.
    multiplier: u64,
    /// A power of two in number, and at most half full. Each names the first box at some place.
    owners: Vec<u32>,
    /// For the first box at each place, the total of them all.
    totals: Vec<T>,
}

impl<T: Copy> CellTable<T> {
    pub fn build<A: Algebra<Slot = T>>(algebra: &A, list: &BoxList<T>) -> Result<Self> {
        let size = (2 * list.slots.len()).next_power_of_two();
        let mut table = Self {
            multiplier: RandomState::new().hash_one(size) | 1,
            owners: memory::collect(std::iter::repeat_n(VACANT, size))?,
            totals: memory::collect(list.slots.iter().copied())?,
        };
        for (index, (cell, slot)) in list.iter().enumerate() {
            let entry = table.entry(list, cell);
            match table.totals.get_mut(table.owners[entry] as usize) {
                Some(total) => *total = algebra.combine(*total, slot),
                None => table.owners[entry] = index as u32,
            }
        }
        Ok(table)
    }

    /// The entry that has a cell, or else the vacant one where it would go.
    #[inline(always)]
    fn entry(&self, list: &BoxList<T>, cell: &[Span]) -> usize {
        let mix = |hash: u64| {
            let product = u128::from(hash) * u128::from(self.multiplier);
            product as u64 ^ (product >> u64::BITS) as u64
        };
        let hash = mix(cell.iter().fold(self.multiplier, |hash, span| mix(hash ^ span.lo as u64)));
        let last = self.owners.len() - 1;
        let mut entry = hash as usize & last;
        while self.owners[entry] != VACANT {
            let held = &list.spans[self.owners[entry] as usize * list.rank..];
            if held.iter().zip(cell).all(|(held, span)| held.lo == span.lo) {
                break;
            }
            entry = (entry + 1) & last;
        }
        entry
    }

    /// The total at one cell of the list that the table was built from, if any box is there.
    #[inline(always)]
    pub fn get(&self, list: &BoxList<T>, cell: &[Span]) -> Option<T> {
        self.totals.get(self.owners[self.entry(list, cell)] as usize).copied()
    }

    pub fn heap_bytes(&self) -> usize {
        memory::vec_bytes(&self.owners) + memory::vec_bytes(&self.totals)
    }
}
