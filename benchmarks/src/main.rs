//! Times ndsegtree beside its rivals, and stops if any two sides give different answers.

mod race;
mod rivals;
mod suites;
mod table;
mod trees;

use std::path::PathBuf;

use clap::{Parser, ValueEnum};

#[derive(Clone, Copy, ValueEnum)]
enum Suite {
    /// Integer sums, single calls, against every rival.
    Sums,
    /// Other operations against the paper's tree.
    General,
    /// Small boxes, strips, cells and odd lengths.
    Boxes,
    /// Queries alone, against static tables.
    Static,
    /// One axis, against ac-library-rs.
    Line,
    /// A million updates and then a million queries.
    Batches,
    /// Batches of every size against a loop.
    Sizes,
    /// Building from cells and exporting them.
    Build,
    /// 10^9 x 10^9, against an R-tree.
    Sparse,
    /// Add with max.
    Lazy,
    /// The paper's experiment.
    Paper,
}

#[derive(Parser)]
struct Options {
    /// The suites to run [default: all]
    suites: Vec<Suite>,
    /// Use tiny sizes: checks the answers, and the times mean nothing
    #[arg(long)]
    toy: bool,
    /// Also write each table to this folder as CSV
    #[arg(long)]
    csv: Option<PathBuf>,
    /// The `ndsegtree` binary, to time `run` on the sparse script
    #[arg(long)]
    command: Option<PathBuf>,
}

impl Options {
    /// The first for a real run, the second for a toy one.
    fn pick<T>(&self, real: T, toy: T) -> T {
        if self.toy { toy } else { real }
    }
}

fn main() {
    let options = Options::parse();
    let all = Suite::value_variants();
    println!("Vector level: {}\n", ndsegtree::SimdLevel::detect());
    for suite in if options.suites.is_empty() { all } else { &options.suites } {
        let run = match suite {
            Suite::Sums => suites::single::sums,
            Suite::General => suites::single::general,
            Suite::Boxes => suites::single::boxes,
            Suite::Static => suites::single::static_tables,
            Suite::Line => suites::single::line,
            Suite::Batches => suites::bulk::batches,
            Suite::Sizes => suites::bulk::sizes,
            Suite::Build => suites::bulk::build,
            Suite::Sparse => suites::sparse::run,
            Suite::Lazy => suites::single::lazy,
            Suite::Paper => suites::paper::run,
        };
        run(&options);
    }
    println!("All sides gave the same answers.");
}
