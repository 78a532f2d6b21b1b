//! One module for each subcommand, and what they share.

mod build;
mod export;
mod files;
mod images;
mod info;
mod other_op;
mod outputs;
mod pour;
mod query;
mod questions;
mod render;
mod results;
pub mod run;
pub mod tables;
mod update;

use std::io::Write;

use anyhow::Result;
use clap::CommandFactory;

use crate::args::{Arguments, Command};

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Build(options) => build::build(&options),
        Command::Update(options) => update::update(&options),
        Command::Query(options) => query::query(&options),
        Command::Run(options) => run::run(&options),
        Command::Render(options) => render::render(&options),
        Command::Export(options) => export::export(&options),
        Command::Info { grid } => info::info(&grid),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "ndsegtree", &mut script);
            Ok(std::io::stdout().write_all(&script)?)
        }
    }
}
