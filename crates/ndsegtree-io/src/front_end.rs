//! What the pipeline needs of the program that runs it: somewhere to send notices, and a way to be stopped.

use std::sync::atomic::{AtomicBool, Ordering};

/// How much a notice matters, from the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Level {
    /// What was done, such as how many boxes were clipped.
    Info,
    /// A choice that the user may not expect.
    Note,
    /// Bad rows were left out, as the user allowed.
    Skipped,
    /// The result may not be the one that the user wants.
    Warning,
}

/// Something that the user should hear of, and that does not stop the work.
#[derive(Clone, Debug)]
pub struct Notice {
    pub level: Level,
    pub text: String,
}

pub trait FrontEnd: Sync {
    fn notify(&self, notice: Notice);

    /// So many bytes of an input have been read. `size` is known if the input is a regular file.
    fn progress(&self, _read: u64, _size: Option<u64>) {}

    /// A flag that another thread sets to stop the work.
    fn stop_flag(&self) -> Option<&AtomicBool> {
        None
    }
}

impl dyn FrontEnd + '_ {
    /// Fails if the work is to stop.
    pub fn check_stop(&self) -> anyhow::Result<()> {
        let is_stopped = self.stop_flag().is_some_and(|flag| flag.load(Ordering::Relaxed));
        anyhow::ensure!(!is_stopped, "the work was interrupted");
        Ok(())
    }
}

/// A front end for steps whose notices would mean nothing to the user.
pub struct Silent;

impl FrontEnd for Silent {
    fn notify(&self, _: Notice) {}
}

pub type Front<'a> = &'a dyn FrontEnd;

/// Sends a front end a notice of some level, with a text as `format!` makes it.
macro_rules! notify {
    ($front:expr, $level:expr, $($text:tt)*) => {
        $front.notify($crate::front_end::Notice { level: $level, text: format!($($text)*) })
    };
}

macro_rules! inform {
    ($front:expr, $($text:tt)*) => { notify!($front, $crate::front_end::Level::Info, $($text)*) };
}

macro_rules! note {
    ($front:expr, $($text:tt)*) => { notify!($front, $crate::front_end::Level::Note, $($text)*) };
}

macro_rules! warning {
    ($front:expr, $($text:tt)*) => { notify!($front, $crate::front_end::Level::Warning, $($text)*) };
}
