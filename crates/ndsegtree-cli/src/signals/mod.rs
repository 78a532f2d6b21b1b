//! Removing half-written files when the command is stopped.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub use unix::clean_up_when_stopped;
#[cfg(windows)]
pub use windows::clean_up_when_stopped;
