//! What each subcommand does with its arguments.

mod answers;
mod build;
mod inputs;
mod saved;

use std::io::Write;

use anyhow::Result;
use clap::CommandFactory;

use crate::args::{Arguments, Command};
use crate::terminal::Terminal;

pub fn run(command: Command, terminal: &Terminal) -> Result<()> {
    match command {
        Command::Build(args) => build::build(&args, terminal),
        Command::Update(args) => build::update(&args, terminal),
        Command::Query(args) => answers::query(&args, terminal),
        Command::Reduce(args) => saved::reduce(&args, terminal),
        Command::Find(args) => answers::find(&args, terminal),
        Command::Run(args) => answers::run(&args, terminal),
        Command::Render(args) => saved::render(&args, terminal),
        Command::Export(args) => saved::export(&args, terminal),
        Command::Info { grid } => saved::info(&grid),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "ndsegtree", &mut script);
            Ok(std::io::stdout().write_all(&script)?)
        }
    }
}
