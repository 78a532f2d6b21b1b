//! The other ways to do the job, each written for speed.

pub mod acl;
pub mod fenwick;
pub mod nested;
pub mod paper;
pub mod paper3;
pub mod plain;
pub mod quadtree;
pub mod sqrt;
pub mod tables;

use std::ops::Range;

/// How an update changes a cell, and how cells are folded.
pub trait Fold: 'static {
    type Value: Copy + PartialEq;
    const IDENTITY: Self::Value;
    const ROUNDS: bool = false;

    fn combine(a: Self::Value, b: Self::Value) -> Self::Value;

    /// The paper's scaling by a size or a fraction. Idempotent operations need none.
    fn scale(value: Self::Value, _: f64) -> Self::Value {
        value
    }
}

macro_rules! folds {
    ($($name:ident: $value:ty, $identity:expr, $combine:expr $(, $scale:expr)?;)*) => {$(
        pub struct $name;

        impl Fold for $name {
            type Value = $value;
            const IDENTITY: $value = $identity;

            #[inline(always)]
            fn combine(a: $value, b: $value) -> $value {
                $combine(a, b)
            }
            $(
                // Only the float sum is scaled.
                const ROUNDS: bool = true;

                #[inline(always)]
                fn scale(value: $value, by: f64) -> $value {
                    $scale(value, by)
                }
            )?
        }
    )*};
}

folds! {
    IntSum: i64, 0, i64::wrapping_add;
    FloatSum: f64, 0.0, std::ops::Add::add, std::ops::Mul::mul;
    IntMax: i64, i64::MIN, i64::max;
    BitOr: u64, 0, std::ops::BitOr::bitor;
}

#[inline(always)]
pub fn overlap(a: &Range<usize>, b: &Range<usize>) -> usize {
    a.end.min(b.end).saturating_sub(a.start.max(b.start))
}

/// A vector whose pages have all been written, so that no page fault is timed.
#[allow(unsafe_code)]
pub fn filled<T: Copy>(len: usize, value: T, huge_pages: bool) -> Vec<T> {
    let mut items = Vec::<T>::with_capacity(len);
    let (skip, bytes) = (items.as_ptr().cast::<u8>().align_offset(4096), len * size_of::<T>());
    if huge_pages && bytes > skip {
        #[cfg(target_os = "linux")]
        // SAFETY: the range lies in the allocation, and the advice changes no contents.
        unsafe {
            libc::madvise(
                items.as_mut_ptr().byte_add(skip).cast(),
                bytes - skip,
                libc::MADV_HUGEPAGE,
            );
        }
    }
    items.resize(len, std::hint::black_box(value));
    items
}
