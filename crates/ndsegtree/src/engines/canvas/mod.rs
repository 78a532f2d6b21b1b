//! Plain arrays: the engine behind `Grid`, and behind batches that need no tree.
//!
//! A `Canvas` has a log of additions that are still to be made. When the cells are needed, the log is
//! *flushed*: painted box by box, or swept in one pass, whichever costs less. A batch is swept in the
//! same way.

mod bands;
mod costs;
mod differences;
mod edges;
mod engine;
mod in_place;
mod layout;
mod limbs;
mod log;
mod runs;
mod scatter;
mod steps;
mod summed;
mod sweep;
mod sweeper;
mod words;

pub use costs::Costs;
#[cfg(feature = "any")]
pub use engine::scan_sum;
pub use engine::{Canvas, Flushed};
pub use layout::{Layout, Plane};
pub use runs::change;
#[cfg(feature = "any")]
pub use summed::{box_sums, table_cost};
pub use sweep::{AddBatch, Additions, add_batch};
