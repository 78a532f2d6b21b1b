//! Options that were given, but have nothing to act on.

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command};

use crate::args::{PICTURE, TABLE};

/// Warns of the options under a heading that were given, apart from some that still count.
fn warn_of(command: &Command, matches: &ArgMatches, heading: &str, live: &[&str], why: &str) {
    let is_idle = |option: &&Arg| {
        let id = option.get_id().as_str();
        option.get_help_heading() == Some(heading)
            && matches.value_source(id) == Some(ValueSource::CommandLine)
            && !live.contains(&id)
    };
    for name in command.get_arguments().filter(is_idle).filter_map(Arg::get_long) {
        note!("warning: --{name} has no effect {why}");
    }
}

pub fn warn(root: &Command, matches: &ArgMatches) {
    let Some((name, matches)) = matches.subcommand() else { return };
    let Some(command) = root.find_subcommand(name) else { return };
    let lacks = |id| matches.value_source(id).is_none();
    if matches!(name, "build" | "update") && lacks("png") {
        warn_of(command, matches, PICTURE, &[], "without --png");
    }
    if name == "build" && lacks("boxes") {
        warn_of(
            command,
            matches,
            TABLE,
            &["date_order", "time_format", "zone", "update"],
            "without a table of boxes",
        );
    }
    if name == "query" && lacks("boxes") {
        // `query` has a warning of its own for --base and --ends.
        let live = ["date_order", "time_format", "zone", "cover", "clip", "base", "ends"];
        warn_of(command, matches, TABLE, &live, "without --boxes");
    }
}
