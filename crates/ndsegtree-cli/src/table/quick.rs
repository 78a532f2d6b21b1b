//! The usual row of a large table, read straight from the buffer, eight bytes at a time.
//!
//! It takes a row only if each wanted field is a few digits and the box is good. Any other row is
//! left, untouched, to the general reader, which also words the errors.

use ndsegtree::MAX_RANK;
use ndsegtree::any::Scale;

use super::columns::Form;
use super::records::{ONES, equal_bytes};
use super::state::Table;
use crate::args::Ends;
use crate::batch::Updates;

const MAX_WIDTH: usize = 64;

/// The number that a word starts with, and how many digits it has: from 1 to 7.
#[inline(always)]
fn leading_number(word: u64) -> Option<(i64, usize)> {
    let digits = word ^ (ONES * u64::from(b'0'));
    let len =
        ((digits | digits.wrapping_add(ONES * 6)) & (ONES * 0xf0)).trailing_zeros() as usize / 8;
    if !(1..8).contains(&len) {
        return None;
    }
    let digits = digits << (64 - 8 * len);
    let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    Some((((fours & 0xffff) * 10_000 + (fours >> 32)) as i64, len))
}

/// Reads the fields whose bits are set in `wanted`. Returns the length of the row with its line end.
#[inline(always)]
fn read_row(bytes: &[u8], delimiter: u8, wanted: u64, numbers: &mut [i64]) -> Option<usize> {
    let word = |at: usize| Some(u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?));
    let (mut at, last) = (0, numbers.len() - 1);
    // These include all that can start a comment.
    if *bytes.first()? <= b'#' {
        return None;
    }
    for (field, number) in numbers.iter_mut().enumerate() {
        if wanted >> field & 1 == 1 {
            let (value, len) = leading_number(word(at)?)?;
            (*number, at) = (value, at + len);
        } else {
            loop {
                let word = word(at)?;
                let stops = [delimiter, b'\n', b'\r', b'"']
                    .into_iter()
                    .fold(0, |stops, byte| stops | equal_bytes(word, byte));
                at += stops.trailing_zeros() as usize / 8;
                if stops != 0 {
                    break;
                }
            }
        }
        if field < last && bytes[at] != delimiter {
            return None;
        }
        at += 1;
    }
    match bytes[at - 1..] {
        [b'\n', ..] => Some(at),
        [b'\r', b'\n', ..] => Some(at + 1),
        _ => None,
    }
}

impl Table<'_> {
    /// Appends usual rows for as long as they come, until `out` has `limit` boxes.
    pub(super) fn take_usual_rows(
        &mut self,
        out: &mut Updates,
        limit: usize,
    ) -> anyhow::Result<()> {
        let (fields, width, rank) = (&self.layout.fields, self.layout.width, self.axes.len());
        let plain = self.columns.filters.is_empty()
            && !self.spread
            && self.axes.iter().all(|axis| axis.scale == Scale::Index);
        let fits = width <= MAX_WIDTH && fields.iter().all(|&field| field < width);
        let Some(delimiter) = self.layout.delimiter.byte().filter(|_| plain && fits) else {
            return Ok(());
        };

        // An axis's range is `first - base` to `first * a + second * b + c`.
        let (base, inclusive) =
            (self.options.base, i64::from(self.options.ends == Ends::Inclusive));
        let mut rules = [(0, 0, [0; 3], 0); MAX_RANK];
        for ((rule, &(form, first)), axis) in
            rules.iter_mut().zip(&self.columns.axes).zip(&self.axes)
        {
            let terms = match form {
                Form::Cell => [1, 0, 1 - base],
                Form::End => [0, 1, inclusive - base],
                Form::Size => [1, 1, -base],
            };
            *rule = (
                fields[first],
                fields[first + usize::from(form != Form::Cell)],
                terms,
                axis.len.map_or(i64::MAX, |len| len as i64),
            );
        }
        let (wanted, value) = (
            fields.iter().fold(0, |wanted, field| wanted | 1 << field),
            self.columns.value.map(|column| fields[column]),
        );

        let (bytes, before) = (self.records.lines.buffered(), out.values.len());
        let (mut numbers, mut ends, mut read) = ([0; MAX_WIDTH], [[0; 2]; MAX_RANK], 0);
        while out.values.len() < limit
            && let Some(len) = read_row(&bytes[read..], delimiter, wanted, &mut numbers[..width])
        {
            let mut good = true;
            for (ends, &(first, second, [a, b, c], most)) in ends.iter_mut().zip(&rules[..rank]) {
                let (lo, hi) =
                    (numbers[first] - base, numbers[first] * a + numbers[second] * b + c);
                good &= (0 <= lo) & (lo < hi) & (hi <= most);
                *ends = [lo, hi];
            }
            if !good {
                break;
            }
            out.push(&ends[..rank], value.map_or(1, |field| numbers[field]).into())?;
            read += len;
        }
        self.counts.taken += out.values.len() - before;
        self.records.lines.skip(read, out.values.len() - before);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_that_is_taken_is_read_as_plain_code_would_read_it() {
        let (mut rng, mut taken) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..200_000 {
            let byte = |_| {
                if rng.u8(..30) == 0 { rng.u8(..) } else { b"0123456789,,,\n"[rng.usize(..14)] }
            };
            let (bytes, mut numbers): (Vec<_>, _) = ((0..40).map(byte).collect(), [0; 3]);
            if let Some(len) = read_row(&bytes, b',', 0b101, &mut numbers) {
                let line = String::from_utf8_lossy(&bytes[..len]);
                let fields: Vec<_> = line.lines().flat_map(|line| line.split(',')).collect();
                assert_eq!(
                    (fields.len(), fields[0].parse(), fields[2].parse()),
                    (3, Ok(numbers[0]), Ok(numbers[2]))
                );
                taken += 1;
            }
        }
        assert!(taken > 1000);
    }
}
