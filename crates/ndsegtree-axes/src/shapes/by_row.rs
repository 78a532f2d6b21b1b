//! Items that come in any order, and are used a row at a time.

use std::ops::Range;

use ndsegtree_core::error::Error;
use ndsegtree_core::support::memory;

#[derive(Default)]
pub struct ByRow<T> {
    items: Vec<(i32, T)>,
    sorted: Vec<T>,
    /// For each row, where its next item goes in `sorted`.
    places: Vec<usize>,
}

impl<T: Copy + Default> ByRow<T> {
    pub fn clear(&mut self) {
        self.items.clear();
    }

    #[inline(always)]
    pub fn push(&mut self, row: i32, item: T) -> Result<(), Error> {
        memory::push(&mut self.items, (row, item))
    }

    /// Adds an item to each of some rows.
    #[inline(always)]
    pub fn extend(&mut self, rows: Range<i32>, item_of: impl Fn(i32) -> T) -> Result<(), Error> {
        memory::extend(&mut self.items, rows.map(|row| (row, item_of(row))))
    }

    /// The item that was added last, if it is in a row.
    #[inline(always)]
    pub fn last_in(&mut self, row: i32) -> Option<&mut T> {
        self.items.last_mut().filter(|last| last.0 == row).map(|last| &mut last.1)
    }

    /// Calls `visit` on each row that has items, in order. They all lie in `rows`.
    #[inline(always)]
    pub fn for_each_row(
        &mut self,
        rows: Range<i32>,
        mut visit: impl FnMut(i32, &mut [T]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let Self { items, sorted, places } = self;
        places.clear();
        memory::extend(places, std::iter::repeat_n(0, rows.len()))?;
        items.iter().for_each(|&(row, _)| places[(row - rows.start) as usize] += 1);
        let mut earlier = 0;
        for place in places.iter_mut() {
            earlier += std::mem::replace(place, earlier);
        }
        let missing = items.len().saturating_sub(sorted.len());
        memory::extend(sorted, std::iter::repeat_n(T::default(), missing))?;
        for &(row, item) in items.iter() {
            let place = &mut places[(row - rows.start) as usize];
            sorted[*place] = item;
            *place += 1;
        }
        let mut start = 0;
        for (row, &end) in rows.zip(places.iter()) {
            if start < end {
                visit(row, &mut sorted[start..end])?;
            }
            start = end;
        }
        Ok(())
    }
}
