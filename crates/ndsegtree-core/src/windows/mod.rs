//! Questions about every window of one size: where one is free, which are best, and the aggregate of each.

mod api;
mod best;

mod free;
mod free_slabs;
mod options;
mod slide;
mod sliding;

pub use api::Windows;

pub use best::{Candidate, Scores};
pub use free::FreeSearch;
pub use free::squared_distance;
pub use options::window_at;
pub use options::{Frame, moved_to};
pub use options::{Pick, Ranking, Score, Window};
