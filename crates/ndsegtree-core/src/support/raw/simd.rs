//! Run-time choice of instruction set.
//!
//! A kernel is plain Rust over small arrays, marked `#[inline(always)]`. [`SimdLevel::run`] inlines
//! it into one function for each instruction set, where the compiler vectorises it.

use std::fmt;
use std::sync::OnceLock;

/// Evaluates a kernel at a `SimdLevel` if a constant says that it gains by that. Otherwise the kernel is compiled once.
macro_rules! vectorised {
    ($gains:expr, $level:expr, $kernel:expr) => {
        if const { $gains } {
            $level.run(
                #[inline(always)]
                || $kernel,
            )
        } else {
            $kernel
        }
    };
}
pub(crate) use vectorised;

/// A set of vector instructions that this CPU is known to have.
///
/// Trees start at [`SimdLevel::detect`]. Every level gives the same bits.
///
/// ```
/// use ndsegtree::{SegTree, SimdLevel, op::Sum};
/// let mut grid = SegTree::<Sum<f64>, 2>::new([64, 64])?;
/// for level in SimdLevel::available() {
///     grid.set_simd_level(level);
///     grid.update((.., ..), 0.5);
/// }
/// assert_eq!(SimdLevel::available()[0].name(), "portable");
/// # Ok::<(), ndsegtree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SimdLevel(InstructionSet);

/// Invariant: a `SimdLevel` holds only a kind that `available` has detected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum InstructionSet {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
}

impl SimdLevel {
    /// The levels that this CPU has, slowest first.
    pub fn available() -> Vec<SimdLevel> {
        #[allow(unused_mut)]
        let mut levels = vec![SimdLevel(InstructionSet::Portable)];
        #[cfg(target_arch = "x86_64")]
        {
            macro_rules! has {
                ($($feature:tt),*) => { $(std::is_x86_feature_detected!($feature))&&* };
            }
            if has!("avx2", "bmi1", "bmi2", "lzcnt", "popcnt") {
                levels.push(SimdLevel(InstructionSet::Avx2));
            }
        }
        levels
    }

    /// The fastest level, or the one named by the environment variable `NDSEGTREE_SIMD` if the CPU
    /// has it. Decided once.
    pub fn detect() -> SimdLevel {
        static LEVEL: OnceLock<SimdLevel> = OnceLock::new();
        *LEVEL.get_or_init(|| {
            let levels = Self::available();
            let wanted = std::env::var("NDSEGTREE_SIMD").unwrap_or_default();
            *levels.iter().find(|level| level.name() == wanted).unwrap_or(&levels[levels.len() - 1])
        })
    }

    /// `"portable"` or `"avx2"`.
    pub fn name(self) -> &'static str {
        match self.0 {
            InstructionSet::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => "avx2",
        }
    }

    /// Runs a kernel compiled for this level. The closure and all that it calls on its hot path
    /// must be `#[inline(always)]`.
    #[inline(always)]
    pub fn run<T>(self, kernel: impl FnOnce() -> T) -> T {
        match self.0 {
            InstructionSet::Portable => portable(kernel),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: `available` found these features before it made this level.
            InstructionSet::Avx2 => unsafe { avx2(kernel) },
        }
    }

    /// Whether no level of this kind of CPU has wider vectors.
    #[inline(always)]
    pub(crate) fn is_widest(self) -> bool {
        cfg!(not(target_arch = "x86_64")) || self.0 != InstructionSet::Portable
    }

    /// As `run`, for a level that `is_widest`. The kernel is compiled only once.
    #[inline(always)]
    pub(crate) fn run_widest<T>(self, kernel: impl FnOnce() -> T) -> T {
        assert!(self.is_widest());
        #[cfg(target_arch = "x86_64")]
        // SAFETY: `available` found these features before it made this level.
        return unsafe { avx2(kernel) };
        #[cfg(not(target_arch = "x86_64"))]
        portable(kernel)
    }
}

#[inline(never)]
fn portable<T>(kernel: impl FnOnce() -> T) -> T {
    kernel()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
fn avx2<T>(kernel: impl FnOnce() -> T) -> T {
    kernel()
}

impl fmt::Display for SimdLevel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
