//! Questions about every window of one size: where one is free, which are best, and the aggregate of each.

mod api;
mod best;

mod free;
mod free_slabs;
mod options;
mod slide;
mod sliding;

pub use api::Windows;

#[cfg(feature = "any")]
pub(crate) use best::{Candidate, Scores};
pub(crate) use free::FreeSearch;
#[cfg(feature = "any")]
pub(crate) use free::squared_distance;
#[cfg(feature = "any")]
pub(crate) use options::window_at;
pub(crate) use options::{Frame, moved_to};
pub use options::{Pick, Ranking, Score, Window};
