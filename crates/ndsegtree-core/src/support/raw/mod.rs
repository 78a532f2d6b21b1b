//! All of the crate's `unsafe`: calls into CPU-specific code, hints, memory that is filled late,
//! and a list on the stack.
#![allow(unsafe_code)]

mod parts;
mod simd;
mod stack;

pub use parts::{Part, append, in_parts};
pub use simd::SimdLevel;
pub(crate) use simd::vectorised;
pub use stack::StackVec;

/// An array of up to this size stays in the second-level cache, where prefetching gains nothing.
pub const CACHED_BYTES: usize = 1 << 20;

/// Starts loading the cache line of `items[index]`, as far as the second-level cache. That is the faster
/// way for the scores of lines that a tree's call touches. Any index is allowed.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    hint::<false>(items.as_ptr().wrapping_add(index).cast());
}

/// As `prefetch`, into the first-level cache: for a steady stream of lines.
#[inline(always)]
pub fn prefetch_near<T>(items: &[T], index: usize) {
    hint::<true>(items.as_ptr().wrapping_add(index).cast());
}

#[inline(always)]
fn hint<const NEAR: bool>(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that cannot fault, and every x86-64 CPU has SSE.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        if NEAR {
            _mm_prefetch::<_MM_HINT_T0>(address.cast());
        } else {
            _mm_prefetch::<_MM_HINT_T1>(address.cast());
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Starts loading every line of `count` items. Any range is allowed.
#[inline(always)]
pub fn prefetch_all<T>(items: &[T], first: usize, count: usize) {
    let (start, bytes) = (items.as_ptr().wrapping_add(first).cast::<u8>(), count * size_of::<T>());
    for line in 0..bytes.div_ceil(64) {
        hint::<false>(start.wrapping_add(64 * line));
    }
    hint::<false>(start.wrapping_add(bytes.saturating_sub(1)));
}

/// The top bit of each byte. Compilers do not find this instruction by themselves.
#[inline(always)]
pub fn top_bits(bytes: [u8; 16]) -> u16 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: any 16 bytes are a vector, and every x86-64 CPU has SSE2.
    unsafe {
        use std::arch::x86_64::{__m128i, _mm_movemask_epi8};
        _mm_movemask_epi8(std::mem::transmute::<[u8; 16], __m128i>(bytes)) as u16
    }
    #[cfg(not(target_arch = "x86_64"))]
    bytes.iter().rev().fold(0, |mask, byte| mask << 1 | u16::from(byte >> 7))
}

/// `*place = value`, as a plain store. Seeing that some lanes keep what was just loaded from there,
/// the compiler would use AVX2's masked store, which is several times slower on AMD.
#[inline(always)]
pub fn store<T>(place: &mut T, value: T) {
    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
    *place = value;
}

/// Stops the compiler from vectorising the enclosing loop across its turns. That suits a loop whose body
/// already fills whole vectors, which would otherwise be taken apart lane by lane.
#[inline(always)]
pub fn keep_loop() {
    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
}

/// Asks the kernel to back a vector's allocation with huge pages. Past the cache, an operation's
/// time goes with the pages that it touches.
pub fn advise_huge_pages<T>(items: &mut Vec<T>) {
    #[cfg(all(target_os = "linux", not(miri)))]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let (start, bytes) = (items.as_mut_ptr().cast::<u8>(), items.capacity() * size_of::<T>());
        if bytes < HUGE_PAGE {
            return;
        }
        // The advice takes in the first and the last page whole. Otherwise it would split the mapping, and the
        // allocator would have to copy a vector that grows.
        // SAFETY: every page in the range holds part of the allocation, and this advice changes no contents.
        unsafe {
            let before = start.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            libc::madvise(start.wrapping_sub(before).cast(), before + bytes, libc::MADV_HUGEPAGE);
        }
    }
    #[cfg(not(all(target_os = "linux", not(miri))))]
    let _ = items;
}

/// The bytes that `ulimit -v` and `ulimit -d` allow, if they are set. Known on Linux only.
pub fn memory_limits() -> [Option<u64>; 2] {
    #[cfg(all(target_os = "linux", not(miri)))]
    return [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the call only writes the limit.
        let is_known = unsafe { libc::getrlimit(resource, &mut limit) } == 0;
        (is_known && limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as _)
    });
    #[cfg(not(all(target_os = "linux", not(miri))))]
    [None; 2]
}

/// Makes new threads share the allocator's heap, for a process under a limit on memory. glibc would set 64 MiB aside
/// for each, and where that fails, give each small allocation a page of its own.
pub fn share_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu", not(miri)))]
    // SAFETY: this setting may be changed at any time.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1)
    };
}
