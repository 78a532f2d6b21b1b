//! Zeros that cost nothing until they are touched.

use std::alloc::{Layout, alloc_zeroed};

/// # Safety
/// Bytes that are all zero are a value of the type.
pub unsafe trait Zeroable: Copy {}

macro_rules! zeroable {
    ($($number:ty)*) => {$(
        // SAFETY: any bits are a number.
        unsafe impl Zeroable for $number {}
    )*};
}

zeroable!(i8 i16 i32 i64 i128 u8 u16 u32 u64 f32 f64);

// SAFETY: an array is its items and nothing else.
unsafe impl<T: Zeroable, const N: usize> Zeroable for [T; N] {}

/// As `vec![0; len]`, which aborts where this gives `None`.
pub fn zeroed<T: Zeroable>(len: usize) -> Option<Vec<T>> {
    let layout = Layout::array::<T>(len).ok()?;
    if layout.size() == 0 {
        return Some(Vec::new());
    }
    // SAFETY: the size is not zero. The block is the global allocator's, with the layout of `len`
    // items, and zeros initialise them.
    unsafe {
        let start = alloc_zeroed(layout).cast::<T>();
        (!start.is_null()).then(|| Vec::from_raw_parts(start, len, len))
    }
}
