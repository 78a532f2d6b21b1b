//! The tests of `--where`, a column at a time and with no branch on a row. Any row whose result is not plain,
//! such as one with a missing value, is left in doubt for `filter` to judge.

use std::cmp::Ordering;
use std::ops::Range;

use ndsegtree_any::Scalar;

use crate::table::column::{Column, Items};
use crate::table::conditions::{Limit, Test};
use crate::table::precision::rounded;
use crate::text::number::MOST_EXACT;

/// What the first test that a row does not pass makes of it. These are bytes so that the loops vectorise.
const PASSES: u8 = 0;
const FAILS: u8 = 1;
const IN_DOUBT: u8 = 2;

#[inline(always)]
fn state_of(passes: bool) -> u8 {
    if passes { PASSES } else { FAILS }
}

/// A limit as a float, unless some of a column's numbers might compare otherwise with that than with the limit.
fn as_float(limit: Scalar, column: &Column) -> Option<f64> {
    let float = rounded(limit.to_f64(), column.precision);
    match limit {
        Scalar::Int(whole)
            if whole.unsigned_abs() >= MOST_EXACT.into() || float != whole as f64 =>
        {
            None
        }
        _ => Some(float),
    }
}

/// The state of each row of a chunk.
pub struct Screen {
    rows: Range<usize>,
    states: Vec<u8>,
}

impl Screen {
    pub fn new(rows: Range<usize>) -> Self {
        Self { states: vec![PASSES; rows.len()], rows }
    }

    /// Gives each row that has passed so far the state of its item.
    #[inline(always)]
    fn narrow<T: Copy>(&mut self, items: &[T], state_of: impl Fn(T) -> u8) {
        for (state, &item) in
            self.states.iter_mut().zip(items.get(self.rows.start..).unwrap_or_default())
        {
            let new = state_of(item);
            *state = if *state == PASSES { new } else { *state };
        }
    }

    /// Returns `None`, and does nothing, unless the column holds numbers.
    #[inline(always)]
    fn narrow_by_number(&mut self, column: &Column, passes: impl Fn(f64) -> bool) -> Option<()> {
        match &column.items {
            Items::Integers(items) => self.narrow(items, |item| state_of(passes(item as f64))),
            Items::Reals(items) => {
                self.narrow(
                    items,
                    |item| if item.is_nan() { IN_DOUBT } else { state_of(passes(item)) },
                )
            }
            _ => return None,
        }
        Some(())
    }

    /// Returns `None`, and does nothing, unless the column and the test are plainly about numbers.
    fn test_numbers(&mut self, column: &Column, test: &Test) -> Option<()> {
        if let &Test::Order { accepts, limit: Limit::Number(limit), .. } = test {
            let limit = as_float(limit, column)?;
            let [below, at, above] =
                [Ordering::Less, Ordering::Equal, Ordering::Greater].map(accepts);
            let passes =
                |item| (below & (item < limit)) | (at & (item == limit)) | (above & (item > limit));
            return self.narrow_by_number(column, passes);
        }
        let (wanted, is_negated) = test.wanted()?;
        let numbers = wanted.iter().filter_map(|wanted| wanted.number);
        let numbers: Vec<_> =
            numbers.map(|number| as_float(number, column)).collect::<Option<_>>()?;
        let is_wanted = |item| numbers.iter().fold(false, |any, &number| any | (number == item));
        self.narrow_by_number(column, |item| is_wanted(item) != is_negated)
    }

    /// Applies a test. `text_passes` judges each text once, or gives `None` if it is in doubt.
    pub fn apply(
        &mut self,
        column: &Column,
        test: &Test,
        mut text_passes: impl FnMut(&[u8]) -> Option<bool>,
    ) {
        self.narrow(&column.missing, |is_missing| if is_missing { IN_DOUBT } else { PASSES });
        if let Items::Texts(codes) = &column.items {
            let mut known = vec![None; column.dictionary.len()];
            for (state, &code) in self.states.iter_mut().zip(&codes[self.rows.clone()]) {
                if *state == PASSES {
                    let judge = || {
                        text_passes(column.dictionary.get(code as usize)).map_or(IN_DOUBT, state_of)
                    };
                    *state = *known[code as usize].get_or_insert_with(judge);
                }
            }
        } else if self.test_numbers(column, test).is_none() {
            self.states
                .iter_mut()
                .filter(|state| **state == PASSES)
                .for_each(|state| *state = IN_DOUBT);
        }
    }

    /// The indices of the rows that have not failed.
    pub fn rows_left(&self) -> Vec<usize> {
        let (mut left, mut count) = (vec![0; self.states.len()], 0);
        for (row, &state) in self.rows.clone().zip(&self.states) {
            left[count] = row;
            count += usize::from(state != FAILS);
        }
        left.truncate(count);
        left
    }

    /// Whether no row is in doubt.
    pub fn is_certain(&self) -> bool {
        !self.states.contains(&IN_DOUBT)
    }
}
