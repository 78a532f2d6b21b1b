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

pub use ndsegtree_any::{
    AnyGrid, Array, Change, Corners, DType, Extreme, FileError, OpKind, Saved, Scalar, Search,
    Spec, Storage, StoredValues, Survey, query_sums, rasterize_sum,
};
