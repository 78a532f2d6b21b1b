//! Plain arrays: the engine behind `Grid`, and behind batches that need no tree.
//!
//! A `Canvas` has a log of updates that are still to be made. When the cells are needed, the log is
//! *flushed*. A long stretch of additions is *swept* in one pass, as a batch is. Other updates are
//! *painted*, a band of the array at a time. A small box can be read without a flush, by a *peek*.

mod band_sums;
mod bands;
mod bordered;
mod costs;
mod differences;
mod engine;
mod flush;
mod hidden;
mod in_place;
mod limbs;
mod log;
mod marks;
mod paint;
mod replay;
mod runs;
mod search;
mod summed;
mod sweep;
mod sweeper;
mod view;

pub use bordered::{Bordered, add_bordered};
pub use costs::{BAND_GAIN, Costs, SMALL_BOX, bands_pay};
pub use engine::Canvas;
pub use hidden::Trimmer;
pub use log::{LoggedAction, LoggedOperand};
pub use marks::Mark;
pub use paint::Surface;
pub use replay::Replay;
pub use runs::change;
pub use search::{CellSummary, CellTest, ExtremeKind, Goal, Nans};
pub use summed::{box_sums, table_cost};
pub use sweep::{AddBatch, Additions, add_batch};
pub use view::{Index, View};
