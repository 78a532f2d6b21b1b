//! Sets of small numbers held in a word.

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
    for (flag, &item) in flags.iter_mut().zip(items) {
        *flag = u8::from(test(item)).wrapping_neg();
    }
    crate::support::raw::top_bits(flags)
}
