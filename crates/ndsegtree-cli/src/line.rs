//! A command line that has been parsed.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};
use ndsegtree_io::front_end::Level;
use ndsegtree_io::options::{
    Arguments, BASE, BOXES, COVER, Dates, ENDS, Fit, Flag, Given, PNG, REPEATED_TIMES, UPDATE,
    WHERE,
};

use crate::help::{self, PICTURE, TABLE};
use crate::terminal::Terminal;

pub struct CommandLine {
    subcommand: Command,
    pub matches: ArgMatches,
    pub arguments: Arguments,
}

/// An option as the command spells it, such as `--cover overlap`.
pub fn spell(flag: &Flag, value: Option<&str>) -> String {
    match value {
        Some(value) => format!("--{} {value}", flag.name),
        None => format!("--{}", flag.name),
    }
}

/// Hides the sign of an argument such as `-90:90` behind a space, so that it is not taken for an
/// option. Every parser of values trims it again.
fn hide_sign(argument: OsString) -> OsString {
    match argument.as_encoded_bytes() {
        [b'-', b'0'..=b'9' | b'.', ..] => [" ".into(), argument].into_iter().collect(),
        _ => argument,
    }
}

/// What the user gave for an option.
fn given(option: &Arg, matches: &ArgMatches) -> Given {
    let of_word = |word: &OsStr| {
        word.to_str().map_or_else(|| Given::Path(word.into()), |text| Given::Text(text.into()))
    };
    let mut words = matches.get_raw(option.get_id().as_str()).into_iter().flatten().map(of_word);
    match option.get_action() {
        ArgAction::SetTrue => Given::Bool(true),
        ArgAction::Append => Given::List(words.collect()),
        _ => words.next().unwrap_or_default(),
    }
}

impl CommandLine {
    /// The first word is the program's name. The process ends if the words ask for help, or are no command.
    pub fn parse(words: impl IntoIterator<Item = OsString>) -> Self {
        let mut root = help::command();
        let parsed = root.try_get_matches_from_mut(words.into_iter().map(hide_sign));
        let (name, matches) = parsed
            .unwrap_or_else(|error| error.exit())
            .remove_subcommand()
            .expect("a subcommand is required");
        let subcommand = root.find_subcommand(name).expect("clap has found it").clone();
        let mut line = Self { subcommand, matches, arguments: Arguments::default() };
        let entry = |option: &Arg| (option.get_id().to_string(), given(option, &line.matches));
        line.arguments = Arguments(line.given_options().map(entry).collect());
        line
    }

    pub fn name(&self) -> &str {
        self.subcommand.get_name()
    }

    /// Whether the subcommand prints answers while it reads its input.
    pub fn prints_answers(&self) -> bool {
        matches!(self.name(), "query" | "find" | "run")
    }

    /// The files that an argument names.
    pub fn paths(&self, id: &str) -> Vec<PathBuf> {
        self.matches.get_many(id).into_iter().flatten().cloned().collect()
    }

    /// The file that a required argument names.
    pub fn path(&self, id: &str) -> &Path {
        self.matches.get_one::<PathBuf>(id).expect("the argument is required")
    }

    pub fn output(&self) -> Option<&Path> {
        self.matches.get_one::<PathBuf>("output").map(Path::new)
    }

    fn given_options(&self) -> impl Iterator<Item = &Arg> {
        let declared = self
            .subcommand
            .get_arguments()
            .filter(|arg| !matches!(arg.get_action(), ArgAction::Help));
        declared.filter(|arg| {
            self.matches.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine)
        })
    }

    /// Warns of the options that were given, but have nothing to act on.
    pub fn warn_of_unused_options(&self, terminal: &Terminal) {
        let warn_under = |heading: &str, used: &[Flag], why: &str| {
            for option in
                self.given_options().filter(|option| option.get_help_heading() == Some(heading))
            {
                if used.iter().all(|flag| option.get_id() != flag.name) {
                    terminal
                        .say(Level::Warning, format!("--{} has no effect {why}", option.get_id()));
                }
            }
        };
        let lacks = |id: &str| !self.arguments.0.contains_key(id);
        if matches!(self.name(), "build" | "update") && lacks(PNG.name) {
            warn_under(PICTURE, &[], "without --png");
        }
        if self.name() == "build" && lacks("BOXES") {
            let mut used = [Dates::FLAGS, &[COVER, UPDATE]].concat();
            used.retain(|flag| flag.name != REPEATED_TIMES.name);
            warn_under(TABLE, &used, "without a table of boxes");
        }
        if self.name() == "query" && lacks(BOXES.name) {
            // `query` refuses the last three, since they would change what an answer means.
            warn_under(
                TABLE,
                &[Dates::FLAGS, Fit::FLAGS, &[BASE, ENDS, WHERE]].concat(),
                "without --boxes",
            );
        }
    }
}
