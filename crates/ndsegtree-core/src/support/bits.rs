//! Sets of small numbers in a word, and rows of bits, in which position `p` is bit `p % 64` of word `p / 64`.

use std::ops::Range;

/// The positions of the set bits, lowest first.
#[inline(always)]
pub fn bits(mask: impl Into<u64>) -> impl Iterator<Item = usize> + Clone {
    let mut mask = mask.into();
    std::iter::from_fn(move || {
        let bit = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(bit)
    })
}

/// The set of the items, at most 16, that pass a test.
#[inline(always)]
pub fn mask_of<T: Copy, const N: usize>(items: &[T; N], test: impl Fn(T) -> bool) -> u16 {
    let mut flags = [0; 16];
    for lane in 0..N {
        flags[lane] = u8::from(test(items[lane])).wrapping_neg();
    }
    crate::support::raw::top_bits(flags)
}

pub const WORD: usize = u64::BITS as usize;

/// The words that hold some positions, and the masks of those positions in the first word and the last.
#[inline(always)]
fn words_of(run: Range<usize>) -> (usize, usize, [u64; 2]) {
    let last = run.end - 1;
    (
        run.start / WORD,
        last / WORD,
        [u64::MAX << (run.start % WORD), u64::MAX >> (WORD - 1 - last % WORD)],
    )
}

/// Sets or clears the bits of a run that is not empty.
#[inline(always)]
pub fn fill(words: &mut [u64], run: Range<usize>, value: bool) {
    let bits = if value { u64::MAX } else { 0 };
    let set = |word: &mut u64, mask: u64| *word = *word & !mask | bits & mask;
    let (first, last, [head, tail]) = words_of(run);
    match &mut words[first..=last] {
        [only] => set(only, head & tail),
        [first, middle @ .., last] => {
            set(first, head);
            middle.fill(bits);
            set(last, tail);
        }
        [] => unreachable!("the run has a position"),
    }
}

/// The 64 bits that start `shift` bits into the first of two words.
#[inline(always)]
pub fn straddling(low: u64, high: u64, shift: usize) -> u64 {
    low >> shift | (high << 1) << (WORD - 1 - shift)
}

/// Writes some words from a position on. It keeps the earlier bits, and may spoil up to 64 later ones.
#[inline(always)]
pub fn write_at(words: &mut [u64], position: usize, source: &[u64]) {
    let (words, shift) = (&mut words[position / WORD..], position % WORD);
    if shift == 0 {
        return words[..source.len()].copy_from_slice(source);
    }
    for (index, &bits) in source.iter().enumerate() {
        words[index] = words[index] & !(u64::MAX << shift) | bits << shift;
        words[index + 1] = bits >> (WORD - shift);
    }
}

/// Sets each bit of `out` to the OR of the same bit of `words` and the one `shift` later. Bits for which that
/// lies in the last word or past it are left as they were.
#[inline(always)]
pub fn or_shifted(out: &mut [u64], words: &[u64], shift: usize) {
    let later = &words[shift / WORD..];
    for (((out, &own), &low), &high) in out.iter_mut().zip(words).zip(later).zip(&later[1..]) {
        *out = own | straddling(low, high, shift % WORD);
    }
}

/// ANDs one row into another, and returns whether any bit is left.
#[inline(always)]
pub fn and_into(words: &mut [u64], other: &[u64]) -> bool {
    let mut left = 0;
    for (word, &other) in words.iter_mut().zip(other) {
        *word &= other;
        left |= *word;
    }
    left != 0
}

/// The words of a run, each with its first position, and with the bits outside the run cleared.
#[inline(always)]
fn masked(words: &[u64], run: Range<usize>) -> impl DoubleEndedIterator<Item = (usize, u64)> {
    let (first, last, [head, tail]) = if run.is_empty() { (1, 0, [0; 2]) } else { words_of(run) };
    (first..last + 1).map(move |at| {
        let mask =
            if at == first { head } else { u64::MAX } & if at == last { tail } else { u64::MAX };
        (at * WORD, words[at] & mask)
    })
}

/// The first position of a run whose bit is set.
#[inline]
pub fn first_set(words: &[u64], run: Range<usize>) -> Option<usize> {
    let (start, bits) = masked(words, run).find(|&(_, bits)| bits != 0)?;
    Some(start + bits.trailing_zeros() as usize)
}

/// The last position of a run whose bit is set.
#[inline]
pub fn last_set(words: &[u64], run: Range<usize>) -> Option<usize> {
    let (start, bits) = masked(words, run).rfind(|&(_, bits)| bits != 0)?;
    Some(start + bits.ilog2() as usize)
}

pub fn count(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

/// The position of the set bit that has `earlier` set bits before it.
pub fn nth_set(words: &[u64], mut earlier: usize) -> Option<usize> {
    for (at, &word) in words.iter().enumerate() {
        match earlier.checked_sub(word.count_ones() as usize) {
            Some(left) => earlier = left,
            None => {
                return (0..WORD)
                    .filter(|bit| word >> bit & 1 == 1)
                    .nth(earlier)
                    .map(|bit| at * WORD + bit);
            }
        }
    }
    None
}
