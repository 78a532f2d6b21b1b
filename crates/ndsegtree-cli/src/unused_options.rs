//! Options that were given, but have nothing to act on.

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command};
use ndsegtree_io::front_end::Level;

use crate::args::{PICTURE, TABLE};
use crate::terminal::Terminal;

pub fn warn(root: &Command, matches: &ArgMatches, terminal: &Terminal) {
    let Some((name, matches)) = matches.subcommand() else { return };
    let Some(command) = root.find_subcommand(name) else { return };
    // Warns of the options under a heading that were given, apart from those that are still used.
    let warn_of = |heading: &str, used: &[&str], why: &str| {
        let is_unused = |option: &&Arg| {
            let id = option.get_id().as_str();
            option.get_help_heading() == Some(heading)
                && matches.value_source(id) == Some(ValueSource::CommandLine)
                && !used.contains(&id)
        };
        for name in command.get_arguments().filter(is_unused).filter_map(Arg::get_long) {
            terminal.say(Level::Warning, format!("--{name} has no effect {why}"));
        }
    };
    let lacks = |id| matches.value_source(id).is_none();
    if matches!(name, "build" | "update") && lacks("png") {
        warn_of(PICTURE, &[], "without --png");
    }
    if name == "build" && lacks("boxes") {
        warn_of(
            TABLE,
            &["date_order", "time_format", "zone", "cover", "update"],
            "without a table of boxes",
        );
    }
    if name == "query" && lacks("boxes") {
        // `query` refuses --base, --ends and --where, since they would change what an answer means.
        let used = [
            "date_order",
            "time_format",
            "zone",
            "repeated_times",
            "cover",
            "clip",
            "base",
            "ends",
            "filters",
        ];
        warn_of(TABLE, &used, "without --boxes");
    }
}
