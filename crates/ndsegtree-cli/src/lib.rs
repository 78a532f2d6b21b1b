//! The inside of the `ndsegtree` command. It is a library only so that the Python package and the fuzz
//! targets can reach it, and nothing here is a stable interface.
#![doc(hidden)]

mod args;
mod commands;
pub mod fuzz;
#[cfg(any(unix, windows))]
mod signals;
mod terminal;
mod unused_options;

use std::ffi::OsString;
use std::io::{self, ErrorKind, Write};

use clap::{CommandFactory, FromArgMatches};

use crate::terminal::{Terminal, print_message};

/// Hides the sign of an argument such as `-90:90` behind a space, so that it is not taken for an
/// option. Every parser of values trims it again.
fn hide_sign(argument: OsString) -> OsString {
    match argument.as_encoded_bytes() {
        [b'-', b'0'..=b'9' | b'.', ..] => [" ".into(), argument].into_iter().collect(),
        _ => argument,
    }
}

/// The status of a command that has failed, and of one that has met a bug, which is Rust's for a panic.
const FAILURE: u8 = 1;
const BUG: u8 = 101;

fn parse_and_run(words: Vec<OsString>) -> u8 {
    let mut parser = args::Arguments::command();
    let parsed = parser.try_get_matches_from_mut(words.into_iter().map(hide_sign));
    let matches = parsed.unwrap_or_else(|error| error.exit());
    let arguments =
        args::Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let terminal = Terminal::new(arguments.command.prints_answers());
    unused_options::warn(&parser, &matches, &terminal);
    #[cfg(any(unix, windows))]
    if !arguments.command.prints_answers() {
        signals::clean_up_when_stopped();
    }
    let result = commands::run(arguments.command, &terminal);
    terminal.clear_progress();
    let Err(error) = result else { return 0 };
    if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
    {
        return 0;
    }
    print_message(&format!("error: {error:#}"));
    FAILURE
}

/// Runs a command line, whose first word is the program's name, and returns its status. It takes the process
/// for its own, and may end it.
pub fn main(words: Vec<OsString>) -> u8 {
    std::panic::set_hook(Box::new(|panic| {
        let place = panic.location().map(ToString::to_string).unwrap_or_default();
        print_message(&format!(
            "error: a bug in ndsegtree, at {place}: {}",
            panic.payload_as_str().unwrap_or_default()
        ));
    }));
    let status = std::panic::catch_unwind(|| parse_and_run(words)).unwrap_or(BUG);
    // A Rust program flushes standard output as it ends, but Python does not flush Rust's.
    let _ = io::stdout().flush();
    status
}
