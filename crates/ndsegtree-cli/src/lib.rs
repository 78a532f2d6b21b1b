//! The inside of the `ndsegtree` command. It is a library only so that the Python package and the fuzz
//! targets can reach it, and nothing here is a stable interface.
#![doc(hidden)]

mod building;
pub mod fuzz;
mod help;
mod line;
mod reports;
#[cfg(any(unix, windows))]
mod signals;
mod terminal;

use std::ffi::OsString;
use std::io::{self, ErrorKind, Write};

use anyhow::Result;
use ndsegtree_io::options::BadOption;

use crate::line::CommandLine;
use crate::terminal::{Terminal, print_message};

/// The status of a command that has failed; of one that is wrongly written, as clap has it; and of one that has met a
/// bug, which is Rust's for a panic.
const FAILURE: u8 = 1;
const USAGE: u8 = 2;
const BUG: u8 = 101;

fn print_completions(line: &CommandLine) -> Result<()> {
    let shell: clap_complete::Shell =
        *line.matches.get_one("SHELL").expect("the argument is required");
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut help::command(), "ndsegtree", &mut script);
    Ok(io::stdout().write_all(&script)?)
}

fn run(line: &CommandLine, terminal: &Terminal) -> Result<()> {
    match line.name() {
        "build" => building::build(line, terminal),
        "update" => building::update(line, terminal),
        "query" => reports::query(line, terminal),
        "reduce" => reports::reduce(line, terminal),
        "find" => reports::find(line, terminal),
        "run" => reports::run(line, terminal),
        "render" => reports::render(line, terminal),
        "export" => reports::export(line, terminal),
        "info" => reports::info(line.path("GRID"), terminal),
        _ => print_completions(line),
    }
}

fn parse_and_run(words: Vec<OsString>) -> u8 {
    ndsegtree_io::options::set_spelling(line::spell);
    let line = CommandLine::parse(words);
    let terminal = Terminal::new(line.prints_answers());
    line.warn_of_unused_options(&terminal);
    #[cfg(any(unix, windows))]
    if !line.prints_answers() {
        signals::clean_up_when_stopped();
    }
    let result = run(&line, &terminal);
    terminal.clear_progress();
    let Err(error) = result else { return 0 };
    if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
    {
        return 0;
    }
    print_message(&format!("error: {error:#}"));
    if error.is::<BadOption>() { USAGE } else { FAILURE }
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
