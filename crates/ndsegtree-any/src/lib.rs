//! Grids whose storage, operation and type are chosen at run time, and their saved form.
//!
//! This crate has no stable interface. `ndsegtree::any` exports the part of it that is stable.

mod admit;
mod box_index;
mod grid;
mod overflow;
mod overlapping;
mod runs;
mod safe_write;
mod saved;
mod search;
mod spec;
mod survey;
mod tile_pieces;

pub use grid::AnyGrid;
pub use ndsegtree_core::any_tree::kinds::{Change, DType, OpKind, Storage};
pub use ndsegtree_core::any_tree::values::Array;
pub use ndsegtree_core::engines::corners::Corners;
pub use ndsegtree_core::{query_sums, rasterize_sum};
pub use overflow::SizeBound;
pub use overlapping::add_overlapping;
pub use runs::pieces::Run;
pub use runs::tiles::IndexedBoxes;
pub use safe_write::{WriteLock, write_atomically};
pub use safe_write::{abandon_writes, final_path, other_format};
pub use saved::contents::Saved;
pub use saved::file_error::{FORMAT_VERSION, FileError};
pub use saved::marks::NodataMark;
pub use saved::npy::{Npy, read_npy, write_npy};
pub use saved::values::{CellMemory, StoredValues};
pub use search::Search;
pub use search::copied::CopyingSearch;
pub use spec::Spec;
#[doc(hidden)]
pub use survey::rows::{PlaneRows, RowAnswers};
pub use survey::{Extreme, Survey};
pub use tile_pieces::{TilePieces, cut_at_tiles};

pub use ndsegtree_core::algebra::Scalar;
