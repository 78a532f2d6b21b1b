//! Grids whose kind, operation and type are chosen at run time, and their saved form.
//!
//! The command and the Python package are built on this module, and share its files.
//!
//! ```
//! use ndsegtree::any::{AnyGrid, DType, OpKind, Scalar, Spec, Storage};
//!
//! let mut grid = AnyGrid::new(Spec::new(Storage::Dense, OpKind::Sum, DType::I64, vec![48, 64]))?;
//! grid.update((0..10, 0..10), 3.into())?;
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("grid.npz");
//! grid.save(&path)?;
//! assert_eq!(AnyGrid::load(&path)?.query((.., ..5))?, Scalar::Int(150));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod overflow;
mod places;
mod runtime;
mod safe_write;
mod saved;
mod survey;

pub use overflow::SizeBound;
pub use places::Search;
pub use runtime::any_grid::AnyGrid;
pub use runtime::corners::Corners;
pub use runtime::kinds::{Change, DType, OpKind, Storage};
pub use runtime::spec::Spec;
#[doc(hidden)]
pub use runtime::sums::add_overlapping;
pub use runtime::sums::{query_sums, rasterize_sum};
#[doc(hidden)]
pub use runtime::tile_pieces::{TilePieces, cut_at_tiles};
pub use runtime::values::Array;
pub use safe_write::{WriteLock, write_atomically};
#[doc(hidden)]
pub use safe_write::{abandon_writes, final_path, other_format};
pub use saved::file_error::{FORMAT_VERSION, FileError};
pub use saved::npy::{Npy, read_npy, write_npy};
pub use saved::npz::Saved;
pub use saved::runs::Run;
pub use survey::{Extreme, Survey};

pub use crate::algebra::{Arithmetic, Scalar};
pub use crate::axis::{AxisInfo, Scale};

// What `ndsegtree-io` needs to allocate as this crate does.
#[doc(hidden)]
pub mod memory {
    pub use crate::support::available::{check_room, check_room_for_threads, keep_free};
    pub use crate::support::memory::{collect, extend, push, reserve};
}

/// The bytes that this process can still allocate, where the system says. On Linux, that is the
/// least that free memory, the control groups and `ulimit -v` allow.
pub fn available_memory() -> Option<u64> {
    crate::support::available::bytes()
}
