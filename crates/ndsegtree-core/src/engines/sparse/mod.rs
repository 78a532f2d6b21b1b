//! The engine for grids too large to allocate. It keeps the boxes, and never the cells.
//!
//! The newest few boxes are scanned. The rest lie in *runs* whose sizes at least double with age,
//! each with a static index. An index is built once queries need it, so a box is indexed
//! O(log boxes) times at most, and only once if all the updates come first. The first few
//! batches of queries may be answered by a pass over the boxes, if that is quicker than an index.

mod box_list;

mod dominance;
mod engine;
mod floats;
mod group;
mod kd;
mod line;
mod lines;

mod pool;

mod wavelet;

pub use box_list::SparseIndex;
pub use engine::Sparse;
pub use floats::FloatIndex;
pub use group::GroupIndex;
pub use kd::KdTree;
