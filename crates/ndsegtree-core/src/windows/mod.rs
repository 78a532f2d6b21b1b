//! Questions about every window of one size: where one is free, which are best, and the aggregate of each.

mod api;
mod best;

mod free;
mod free_skips;
mod free_slabs;
mod growing;
mod limits;
mod options;
mod rays;
mod slide;
mod sliding;

pub use api::Windows;

pub use best::{Candidate, WindowChoice};
pub use free::FreeSearch;
pub use free_skips::SkipSearch;
pub use growing::find_in_parts;
pub use limits::{Limits, greatest_up_to, offset_of};
pub use options::window_at;
pub use options::{Frame, moved_to};
pub use options::{Pick, Ranking, Score, Window};
