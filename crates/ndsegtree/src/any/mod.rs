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

mod adaptive;
mod admit;
mod any_grid;
mod corners;
mod erased;
mod file_error;
mod kinds;
mod lazy_trees;
mod line;
mod muffled;
mod npy;
mod one_op_trees;
mod overflow;
mod replace;
mod reshape;
mod runs;
mod saved;
mod spec;
mod sums;
mod survey;
mod values;

pub use any_grid::AnyGrid;
pub use corners::Corners;
pub use file_error::{FORMAT_VERSION, FileError};
pub use kinds::{Change, DType, OpKind, Storage};
pub use npy::{Npy, read_npy, write_npy};
pub use overflow::SizeBound;
pub use replace::{WriteLock, final_path, other_format, write_atomically};
pub use runs::Run;
pub use saved::Saved;
pub use spec::Spec;
pub use sums::{query_sums, rasterize_sum};
pub use survey::{Extreme, Survey};
pub use values::Array;

pub use crate::algebra::Scalar;
pub use crate::axis::{AxisInfo, Scale};

/// The bytes that this process can still allocate, where the system says. On Linux, that is the
/// least that free memory, the control groups and `ulimit -v` allow.
pub fn available_memory() -> Option<u64> {
    crate::support::available::bytes()
}
